"""Fits that are made on one thread while `analyse` is still busy with other families.

That thread fills whatever the other work leaves idle. And one worker begins no search that turns
out not to be needed, as several do.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.overlap import working_ahead
from mmmcore.execution.runner import Runner
from mmmcore.models.fitted import Fitted
from mmmcore.models.fitting import fit_key
from mmmcore.models.mixture import SEARCH_SAMPLE
from mmmcore.models.settings import FitKey


class EarlyFits:
    """Make it with `fitting_early`."""

    def __init__(self, cohort: Cohort, keys: Sequence[FitKey], runner: Runner) -> None:
        self._cohort = cohort
        self._runner = replace(runner, workers=1, progress=None)
        self._taken = {key: threading.Event() for key in keys}
        self._made: dict[FitKey, Fitted] = {}

    def make(self, key: FitKey) -> None:
        runner = replace(self._runner, cancel=self._taken[key])
        self._made[key] = fit_key(self._cohort, key, runner)

    def take(self, key: FitKey) -> Fitted | None:
        """None if it is not ready. It is then given up, as the caller can use every core."""
        self._taken[key].set()
        return self._made.get(key)


@contextmanager
def fitting_early(cohort: Cohort, keys: Sequence[FitKey], runner: Runner) -> Iterator[EarlyFits]:
    """The `keys` will be wanted in order. They are made from the last, so few are given up.

    None is made for a large cohort, where a second fit at once would need much memory, or if the
    work goes to an executor.
    """
    early = EarlyFits(cohort, keys, runner)
    is_suited = cohort.n_patients <= SEARCH_SAMPLE and runner.executor is None
    steps = [partial(early.make, key) for key in reversed(keys)] if is_suited else []
    with working_ahead(steps, runner):
        yield early
