"""The square table of `pathmix distances`, written a few rows at a time."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mmmcore.analysis.reporting.spreadsheets import guarded
from mmmcore.analysis.storage.files import check_file, write_files
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.distance.costs import CostSpec, costs_for
from mmmcore.models.distance.matrix import SAMPLED_SEARCH
from mmmcore.models.distance.patients import cohort_matrix
from mmmcore.models.distance.text_kernels import write_numbers
from mmmcore.models.distance.tiles import Distances, decimals_kept

MAX_PATIENTS = 25_000  # 625 million cells, and 2 to 6 GB of text

_ROWS_A_TASK = 64
_WHOLE_BYTES = 22  # the most that a comma, a whole number and a point can take
_MEASURING = 0.5  # of the progress; the rest is writing


@dataclass(frozen=True, kw_only=True)
class _Rows:
    ids: list[bytes]
    matrix: Distances
    decimals: int


def write_distances(cohort: Cohort, spec: CostSpec, path: Path, runner: Runner) -> None:
    """Write `patient_id`, then a column for each patient. A failure leaves what was there."""
    check_file(path)
    size = cohort.n_patients
    if size > MAX_PATIENTS:
        raise InputError(
            f"The distances among {size:,} patients would be a file of {size**2:,} cells, and the "
            f"limit is {MAX_PATIENTS:,} patients. {SAMPLED_SEARCH}"
        )
    costs = costs_for(cohort, spec)
    rows = _Rows(
        ids=[_cell(text) for text in guarded(pd.Series(cohort.ids))],
        matrix=cohort_matrix(cohort, costs, runner.part(0, _MEASURING)),
        decimals=decimals_kept(costs),
    )
    writer = replace(runner, executor=None).part(_MEASURING, 1)
    write_files(path.parent, {path.name: _pieces(rows, writer)})


def _cell(text: str) -> bytes:
    line = io.StringIO()
    csv.writer(line).writerow([text])
    return line.getvalue().removesuffix("\r\n").encode()


def _pieces(rows: _Rows, runner: Runner) -> Iterator[bytes]:
    yield b",".join([b"patient_id", *rows.ids]) + b"\n"
    yield from runner.map(_lines, rows, range(0, len(rows.ids), _ROWS_A_TASK), "Writing, part")


def _lines(rows: _Rows, first: int) -> bytes:
    text = np.empty(len(rows.ids) * (_WHOLE_BYTES + rows.decimals), np.uint8)
    parts = []
    for row in range(first, min(first + _ROWS_A_TASK, len(rows.ids))):
        end = write_numbers(rows.matrix[row], rows.decimals, text)
        parts += [rows.ids[row], text[:end].tobytes(), b"\n"]
    return b"".join(parts)
