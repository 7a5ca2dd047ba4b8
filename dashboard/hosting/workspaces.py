"""People's work, held in memory under unguessable tokens so that it outlives a page or a refresh."""

import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, cast

from dashboard.hosting.jobs import Job
from mmmcore import Analysis, Cohort, Upload
from mmmcore.cohort.recognition.reading import Export

MOST_EACH = (
    16  # workspaces of one person; opening another drops an empty one, or else the one idle longest
)
_MOST_RESULTS = 48

_Result = TypeVar("_Result")


@dataclass
class Form:
    """The Cohort page's files and choices. A new `epoch` gives its widgets a fresh start."""

    files: dict[str, Upload] = field(default_factory=dict)
    choices: dict[str, Any] = field(default_factory=dict)
    drug_edits: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    # Outlives a run of the page: the drug editor starts reruns by itself, and each drops a button's press.
    stage: Literal["editing", "pressed", "loaded"] = "editing"
    epoch: str = field(default_factory=lambda: secrets.token_hex(4))

    def renew(self) -> None:
        self.epoch = secrets.token_hex(4)


@dataclass(eq=False)
class Workspace:
    owner: str
    analysis: Analysis | None = None
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))
    used: float = field(default_factory=time.monotonic)
    form: Form = field(default_factory=Form)
    export: Export | None = None  # what the cohort was made from
    entry: str | None = None  # where it came from in the library
    earlier: tuple[Analysis, str | None] | None = (
        None  # the fitted analysis that this one replaced, and its entry
    )
    job: Job | None = None
    patient: str | None = None
    _results: OrderedDict[Any, Any] = field(default_factory=OrderedDict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def busy(self) -> bool:
        return self.job is not None and self.job.running

    def use(
        self, analysis: Analysis | None, export: Export | None = None, entry: str | None = None
    ) -> None:
        if self.job is not None:
            self.job.cancel()
        with self._lock:
            if self.analysis is not None and self.analysis.fits:
                self.earlier = (self.analysis, self.entry)
            self.analysis, self.export, self.entry, self.job, self.patient = (
                analysis,
                export,
                entry,
                None,
                None,
            )
            self._results = OrderedDict()

    def update(self, cohort: Cohort, change: Callable[[Analysis], Analysis]) -> None:
        """Change the analysis as it is now, unless another cohort has taken its place meanwhile."""
        with self._lock:
            if self.analysis is not None and self.analysis.cohort is cohort:
                self.analysis = change(self.analysis)

    def cached(self, function: Callable[..., _Result], *args: Any, **kwargs: Any) -> _Result:
        """Results are this workspace's alone, and arguments count by identity or by their whole value."""
        key, results = (function, _key(args), _key(kwargs)), self._results
        found = results.pop(key, None) or (
            function(*args, **kwargs),
            args,
            kwargs,
        )  # holding them keeps ids unique
        results[key] = found
        while len(results) > _MOST_RESULTS:
            results.popitem(last=False)
        return cast(_Result, found[0])


def _key(value: Any) -> Any:
    if isinstance(value, dict):
        return _key(tuple(value.items()))
    if isinstance(value, list | tuple):
        return tuple(map(_key, value))
    return value if isinstance(value, str | int | float | None) else ("id", id(value))


class Workspaces:
    def __init__(self, idle_seconds: float) -> None:
        self.idle_seconds, self._lock = idle_seconds, threading.Lock()
        self._by_token: dict[str, Workspace] = {}

    def find(self, token: str | None, owner: str) -> Workspace | None:
        """Another person's token finds nothing."""
        self.expire()
        found = self._by_token.get(token or "")
        return found if found is not None and found.owner == owner else None

    def create(self, owner: str, analysis: Analysis | None) -> Workspace:
        with self._lock:
            own = [each for each in self._by_token.values() if each.owner == owner]
            own.sort(
                key=lambda each: (
                    each.busy,
                    each.analysis is not analysis or bool(each.form.files),
                    each.used,
                )
            )
            for each in own[: max(len(own) + 1 - MOST_EACH, 0)]:
                self._by_token.pop(each.token).use(None)
            made = Workspace(owner, analysis)
            self._by_token[made.token] = made
            return made

    def seconds_left(self, space: Workspace) -> float:
        return self.idle_seconds - (time.monotonic() - space.used)

    def expire(self) -> None:
        with self._lock:
            for space in list(self._by_token.values()):
                if space.busy:
                    space.used = time.monotonic()
                elif self.seconds_left(space) <= 0:
                    del self._by_token[space.token]
