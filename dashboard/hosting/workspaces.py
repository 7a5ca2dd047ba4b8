"""People's work, held in memory under unguessable tokens so that it outlives a refresh."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dashboard.hosting.budget import Budget
from dashboard.hosting.cache import ResultCache
from dashboard.hosting.filtering import Conditions
from dashboard.hosting.form import Form
from dashboard.hosting.history import History, Snapshot, Step
from dashboard.hosting.jobs import Job
from dashboard.hosting.library import Entry, Library, SavedCopy
from mmmcore import Analysis, Cohort
from mmmcore.cohort.recognition.reading import Export
from mmmcore.summaries.filters import Filter

# Workspaces of one person. Opening another drops an empty one, or else the one idle longest.
MOST_EACH = 16
EVERY_PAGE = "filters"  # the key of the conditions that hold on every page

_Result = TypeVar("_Result")
Change = Callable[[Analysis], Analysis]


@dataclass(eq=False)
class Workspace:
    """One tab's work. Whatever could lose some of it names its `action`, and can be undone."""

    owner: str
    analysis: Analysis | None = None
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    used: float = field(default_factory=time.monotonic)
    form: Form = field(default_factory=Form)
    export: Export | None = None  # what the cohort was made from
    entry: Entry | None = None  # where the analysis came from in the library
    job: Job | None = None
    patient: str | None = None
    conditions: dict[str, Conditions] = field(default_factory=dict)  # also those of subgroups
    history: History = field(default_factory=History)
    budget: Budget | None = None
    _results: ResultCache = field(default_factory=ResultCache)
    _lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def busy(self) -> bool:
        return self.job is not None and self.job.running

    @property
    def filters(self) -> tuple[Filter, ...]:
        """Those that hold on every page."""
        conditions = self.conditions.get(EVERY_PAGE)
        return () if conditions is None else conditions.filters

    @property
    def colours(self) -> dict[str, str]:
        """The user's own, by treatment. They pass to the next cohort that is made here."""
        return {} if self.analysis is None else self.analysis.colours

    @property
    def has_work(self) -> bool:
        return self.analysis is not None or self.has_files_or_history

    @property
    def has_files_or_history(self) -> bool:
        return bool(self.form.files or self.history.done or self.history.undone)

    @property
    def contents(self) -> list[object]:
        """All that may be large, with what Undo would bring back."""
        return [self.analysis, self.export, self.form, self.history, self._results]

    def cached(self, function: Callable[..., _Result], *args: Any, **kwargs: Any) -> _Result:
        """`function(*args, **kwargs)`, computed once for this workspace."""
        return self._results.call(function, *args, **kwargs)

    def remember(self, action: str, saved: SavedCopy | None = None) -> None:
        """Keep what `action` is about to change: a library's entry if given, or else this work."""
        with self._lock:
            self.history.record(Step(action, saved or self._snapshot()))

    def use(
        self,
        analysis: Analysis,
        action: str,
        export: Export | None = None,
        entry: Entry | None = None,
    ) -> None:
        """Put another analysis in place of this one, if the server has memory for it."""
        if self.budget is not None:
            self.budget.admit(analysis, export)
        with self._lock:
            if self.has_work:
                self.remember(action)
            self._leave_cohort()
            self.analysis = analysis
            self.export = export
            self.entry = entry

    def use_form(self, analysis: Analysis, export: Export) -> None:
        """`use`, for the cohort that the form describes. The very first displaces nothing."""
        with self._lock:
            is_first = self.analysis is None and not (self.history.done or self.history.undone)
            self.use(analysis, "the new cohort", export)
            if is_first:
                self.history = History()

    def use_recut(
        self, cohort: Cohort, analysis: Analysis, action: str, options: tuple[str, ...]
    ) -> None:
        """`use`, for a job that changed these `options` of `cohort`, if that is still in use."""
        with self._lock:
            if self.analysis is None or self.analysis.cohort is not cohort:
                return
            job = self.job
            self.job = None  # or `use` would cancel the job that calls it
            try:
                self.use(analysis, action, self.export)
            finally:
                self.job = job
            if self.export is not None:  # the form of its files must not take the change back
                for name in options:
                    self.form.forget(name)
                    self.form.choices[name] = getattr(analysis.cohort.options, name)
                if "keep" in options:
                    self.form.choices["keep"] = tuple(
                        map(Filter.read, analysis.cohort.options.keep)
                    )
                self.form.renew()

    def show(self, cohort: Cohort, change: Change) -> None:
        """Change only what is on show. That loses nothing, so it is no step to undo."""
        with self._lock:
            if self.analysis is not None and self.analysis.cohort is cohort:
                self.analysis = change(self.analysis)

    def update(self, cohort: Cohort, change: Change, action: str) -> None:
        """Change the analysis as it is now, unless another cohort has taken its place."""
        self.updater(cohort, action)(change)

    def updater(self, cohort: Cohort, action: str) -> Callable[[Change], None]:
        """`update` for a job that delivers in parts. Parts in a row are undone together."""
        own_step: Step | None = None

        def update(change: Change) -> None:
            nonlocal own_step
            with self._lock:
                if self.analysis is None or self.analysis.cohort is not cohort:
                    return
                changed = change(self.analysis)
                if changed is self.analysis:
                    return
                continues = self.history.done[-1:] == [own_step] and not self.history.undone
                if not continues:
                    self.remember(action)
                    own_step = self.history.done[-1]
                self.analysis = changed

        return update

    def undo(self, library: Library | None = None) -> None:
        with self._lock:
            self._move(self.history.done, self.history.undone, library)

    def redo(self, library: Library | None = None) -> None:
        with self._lock:
            self._move(self.history.undone, self.history.done, library)

    def drop_withdrawn(self, library: Library) -> bool:
        """Let go of all that others have ceased to share. True if that took the open analysis."""

        def withdrawn(entry: Entry | None) -> bool:
            if entry is None or entry.owner == self.owner:
                return False
            return library.find(self.owner, entry.id) is None

        with self._lock:
            self.history.forget(
                lambda step: isinstance(step.state, Snapshot) and withdrawn(step.state.entry)
            )
            if not withdrawn(self.entry):
                return False
            self._leave_cohort()
            self.analysis = None
            self.export = None
            self.entry = None
            return True

    def _snapshot(self) -> Snapshot:
        return Snapshot(
            analysis=self.analysis,
            export=self.export,
            entry=self.entry,
            form=self.form.copy(),
            conditions=dict(self.conditions),
        )

    def _move(self, source: list[Step], target: list[Step], library: Library | None) -> None:
        """Bring back the last step of `source`, and put what it displaces on `target`."""
        if not source:
            return
        step = source[-1]
        displaced: Snapshot | SavedCopy
        if isinstance(step.state, Snapshot):
            displaced = self._snapshot()
            self._restore(step.state)
        else:
            assert library is not None
            displaced = library.copy_of(self.owner, step.state.entry)
            library.restore(self.owner, step.state)
        source.pop()
        target.append(Step(step.action, displaced))

    def _restore(self, snapshot: Snapshot) -> None:
        same_cohort = (
            self.analysis is not None
            and snapshot.analysis is not None
            and self.analysis.cohort is snapshot.analysis.cohort
        )
        if not same_cohort:
            self._leave_cohort()
            self.conditions = dict(snapshot.conditions)
        # Saving gave this work its entry. Undoing an earlier edit does not take that away.
        if not same_cohort or snapshot.entry is not None:
            self.entry = snapshot.entry
        self.analysis = snapshot.analysis
        self.export = snapshot.export
        self.form = snapshot.form.copy()

    def _leave_cohort(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = None
        self.patient = None
        self.conditions = {}
        self._results = ResultCache()


class Workspaces:
    """Everybody's workspaces. One that lies idle for `idle_seconds` is dropped."""

    def __init__(self, idle_seconds: float, memory_gb: float | None = None) -> None:
        self.budget = Budget(memory_gb, self._contents)
        self.idle_seconds = idle_seconds
        self._lock = threading.Lock()
        self._by_token: dict[str, Workspace] = {}

    def find(self, token: str | None, owner: str) -> Workspace | None:
        """Another person's token finds nothing."""
        self.expire()
        found = self._by_token.get(token or "")
        if found is None or found.owner != owner:
            return None
        return found

    def create(self, owner: str, analysis: Analysis | None) -> Workspace:
        def worth(space: Workspace) -> tuple[bool, bool, float]:
            touched = space.analysis is not analysis or space.has_files_or_history
            return (space.busy, touched, space.used)

        with self._lock:
            own = [space for space in self._by_token.values() if space.owner == owner]
            own.sort(key=worth)
            while len(own) >= MOST_EACH:
                dropped = self._by_token.pop(own.pop(0).token)
                if dropped.job is not None:
                    dropped.job.cancel()
            made = Workspace(owner, analysis, budget=self.budget)
            self._by_token[made.token] = made
            return made

    def has_other_work(self, kept: Workspace) -> bool:
        """Whether `close_other_work` would find any."""
        can_undo = bool(kept.history.done or kept.history.undone)
        return can_undo or any(space.has_work for space in self._idle_beside(kept))

    def close_other_work(self, kept: Workspace) -> None:
        """Free the memory of its owner's other tabs, unless a job runs there, and of its Undo."""
        with self._lock:
            for space in self._idle_beside(kept):
                del self._by_token[space.token]
        kept.history.forget(lambda _: True)
        self.budget.held_gb()  # so that the next page shows the gain

    def _idle_beside(self, kept: Workspace) -> list[Workspace]:
        own = [space for space in list(self._by_token.values()) if space.owner == kept.owner]
        return [space for space in own if space is not kept and not space.busy]

    def _contents(self) -> list[object]:
        self.expire()
        return [space.contents for space in list(self._by_token.values())]

    def seconds_left(self, space: Workspace) -> float:
        return self.idle_seconds - (time.monotonic() - space.used)

    def expire(self) -> None:
        with self._lock:
            for space in list(self._by_token.values()):
                if space.busy:
                    space.used = time.monotonic()
                elif self.seconds_left(space) <= 0:
                    del self._by_token[space.token]
