"""Compile the inner loops ahead of their use: `python -m dashboard.warm_up`.

`./run` does this as it installs, and the dashboard in the background. It is a process of its own
because compiling holds Python's lock and numba's, and would stall the pages.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

import demo_data
import mmmcore
from mmmcore.analysis.reporting.distance_file import write_distances
from mmmcore.choices import CHAIN, DISTANCE, HISTORY, WARD
from mmmcore.cohort.treatments.kernels import merge_episodes
from mmmcore.execution.compiled import cache_folder, sources_stamp
from mmmcore.execution.locks import locked
from mmmcore.execution.runner import available_cores
from mmmcore.models.distance.costs import NAMED_COSTS

_RECORD = "warmed-up.txt"  # beside the kernels; holds the stamp of the sources that were compiled
_WITH_PARENT = "--with-parent"
_ALL_CORES = "--all-cores"  # for a caller who waits
_FAMILIES = (DISTANCE, HISTORY, CHAIN)
_ROOT = Path(__file__).parent.parent
_NICENESS = 10
_PATIENTS = 60
_EFFORT = 0.01
_MANY_STEPS = 130


def in_another_process() -> None:
    """Return once all is compiled. The other process ends if this one does."""
    command = [sys.executable, "-m", "dashboard.warm_up", _WITH_PARENT]
    quiet = subprocess.DEVNULL
    with suppress(OSError):  # then each loop compiles at its first use
        if not _is_needed(_record()):
            return
        with subprocess.Popen(
            command, cwd=_ROOT, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
        ) as process:
            process.wait()


def compile_once(*, all_cores: bool = False) -> None:
    """Of several processes that call this, one compiles and the others wait for it."""
    record = _record()
    if record is None:
        return
    record.touch()
    with locked(record):
        if _is_needed(record):
            stamp = sources_stamp()
            if all_cores:
                _compile_families_side_by_side()
            _use_every_kernel()
            record.write_text(stamp)


def _record() -> Path | None:
    folder = cache_folder(merge_episodes)
    return None if folder is None else folder / _RECORD


def _is_needed(record: Path | None) -> bool:
    if record is None:  # nothing compiled could be kept
        return False
    return not record.exists() or record.read_text() != sources_stamp()


def _compile_families_side_by_side() -> None:
    n_processes = min(available_cores(), len(_FAMILIES))
    with ProcessPoolExecutor(n_processes, multiprocessing.get_context("spawn")) as processes:
        list(processes.map(_use_family, reversed(_FAMILIES)))  # the slowest first


def _use_family(family: str) -> None:
    runner = mmmcore.Runner(workers=1)
    cohort = _small_cohort(calendar=True)
    fit = mmmcore.fit(cohort, 2, model=family, searches=1, effort=_EFFORT, runner=runner)
    if family != HISTORY:  # whose standard errors need no further kernel
        mmmcore.coefficients(fit)


def _use_every_kernel() -> None:
    """In the order of a visit: loading, the families as `analyse` takes them, then the rest."""
    runner = mmmcore.Runner(workers=1)
    cohort = _small_cohort(calendar=True)
    in_windows = _small_cohort(calendar=False)
    for family in _FAMILIES:
        _use_family(family)
    mmmcore.analyse(cohort, [1, 2], runner=runner)
    mmmcore.fit(cohort, 2, model=DISTANCE, method=WARD, runner=runner)
    with tempfile.TemporaryDirectory() as folder:
        for costs in NAMED_COSTS:
            mmmcore.fit(cohort, 2, model=DISTANCE, costs=costs, runner=runner)
            write_distances(cohort, costs, Path(folder, "distances.csv"), runner)
    mmmcore.fit(in_windows, 2, model=DISTANCE, runner=runner)
    mmmcore.similar_patients(cohort, cohort.ids[0], runner=runner)
    weekly = _small_cohort(calendar=True, window="1w")  # its distances need a wider type
    mmmcore.fit(weekly, 2, model=DISTANCE, common_steps=_MANY_STEPS, runner=runner)


def _small_cohort(**options: Any) -> mmmcore.Cohort:
    patients = pd.read_csv(demo_data.FILES["patients"], dtype=str, nrows=_PATIENTS)
    records = pd.read_csv(demo_data.FILES["treatments"], dtype=str)
    records = records[records["patient_id"].isin(patients["patient_id"])]
    return mmmcore.load_cohort(
        records, patients, covariates=["age_at_diagnosis"], drugs="ms", **options
    )


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
    os._exit(0)


if __name__ == "__main__":
    if _WITH_PARENT in sys.argv:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    if sys.platform != "win32":
        os.nice(_NICENESS)
    compile_once(all_cores=_ALL_CORES in sys.argv)
