"""One person's work, which outlives the pages that show it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import streamlit as st

from dashboard.jobs import Job
from mmmcore import Cohort, Fit, Upload

_Result = TypeVar("_Result")


@dataclass
class Workspace:
    files: dict[str, Upload] = field(default_factory=dict)
    cohort: Cohort | None = None
    fits: dict[int, Fit] = field(default_factory=dict)
    chosen: int | None = None
    job: Job | None = None
    _results: dict[Any, Any] = field(default_factory=dict)

    def use(self, cohort: Cohort) -> None:
        if self.job is not None:
            self.job.cancel()
        self.cohort, self.fits, self.chosen, self.job, self._results = cohort, {}, None, None, {}

    def cached(self, function: Callable[..., _Result], *args: Any) -> _Result:
        """Cohorts and fits are keys by identity, so that no two can share a result."""
        if (function, args) not in self._results:
            self._results[function, args] = function(*args)
        return cast(_Result, self._results[function, args])


def current() -> Workspace:
    return cast(Workspace, st.session_state.setdefault("workspace", Workspace()))
