"""What a workspace held before each action, so that the action can be undone."""

from collections.abc import Callable
from dataclasses import dataclass

from dashboard.hosting.filtering import Conditions
from dashboard.hosting.form import Form
from dashboard.hosting.library import Entry, SavedCopy
from mmmcore import Analysis
from mmmcore.cohort.recognition.reading import Export

MOST_STEPS = 200
# Steps on one cohort share its arrays and cost little. Each other cohort or file costs its size.
MOST_DATA_SETS = 8


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A workspace's contents at one moment."""

    analysis: Analysis | None
    export: Export | None
    entry: Entry | None
    form: Form
    conditions: dict[str, Conditions]


@dataclass(frozen=True, eq=False)
class Step:
    """`action` finishes the words "Undo ...", and `state` is what that would bring back."""

    action: str
    state: Snapshot | SavedCopy

    @property
    def data_set(self) -> tuple[int, ...]:
        """Equal for steps that hold the same large objects."""
        if isinstance(self.state, SavedCopy):
            return (id(self.state),)
        analysis = self.state.analysis
        cohort = analysis.cohort if analysis is not None else None
        return (id(cohort), *map(id, self.state.form.files.values()))

    @property
    def holds_results(self) -> bool:
        if isinstance(self.state, SavedCopy):
            return True
        return self.state.analysis is not None and self.state.analysis.chosen is not None


class History:
    """Two stacks: the last of `done` is undone next, and the last of `undone` is redone next."""

    def __init__(self) -> None:
        self.done: list[Step] = []
        self.undone: list[Step] = []

    def record(self, step: Step) -> None:
        # An editor would forget what was undone. Here that may be an hour's bootstrap, so the
        # undoing becomes a step that can be undone in its turn.
        for undone in reversed(self.undone):
            if isinstance(undone.state, Snapshot):
                self.done.append(Step(f"taking back {undone.action}", undone.state))
        self.undone = []
        self.done.append(step)
        self._keep_within_limits()

    def forget(self, unwanted: Callable[[Step], bool]) -> None:
        self.done = [step for step in self.done if not unwanted(step)]
        self.undone = [step for step in self.undone if not unwanted(step)]

    def _keep_within_limits(self) -> None:
        """The oldest go first, but a cohort that was never fitted goes before any result."""
        del self.done[:-MOST_STEPS]
        while len({step.data_set for step in self.done}) > MOST_DATA_SETS:
            older = self.done[:-1]
            unfitted = [step for step in older if not step.holds_results]
            self.done.remove((unfitted or older)[0])
