"""Figures as files for a journal."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

import plotly.graph_objects as go

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.reporting.display import SYNTHETIC
from mmmcore.analysis.reporting.results import result_figures
from mmmcore.analysis.storage.files import write_file
from mmmcore.errors import InputError, quoted
from mmmcore.figures.printing import check_choices, figure_bytes, file_name
from mmmcore.figures.printing.formats import file_stem
from mmmcore.figures.printing.marks import mark

_Maker = Callable[[], go.Figure]


def save_figure(figure: go.Figure, path: str | os.PathLike[str], columns: int = 2) -> None:
    """Write one of our figures for a journal. It needs no browser and no network.

    Args:
        figure: from `mmmcore.figures` or `analysis_figures`.
        path: ends in .pdf or .svg, which are vector with real text, or in .png for 300 dpi.
        columns: 1 for a width of 89 mm, or 2 for 183 mm.

    Example:
        >>> mmmcore.save_figure(figures.sequence_plot(fit), "figure-1.pdf", columns=1)
    """
    path = Path(path)
    format = path.suffix.removeprefix(".").lower()
    write_file(path, figure_bytes(figure, format or path.name, columns))


def analysis_figures(analysis: Analysis) -> dict[str, go.Figure]:
    """Every figure of an analysis's chosen fit, under the names that `pathmix figures` uses.

    Some show single patients, and none hides small counts.

    Example:
        >>> found = mmmcore.analysis_figures(mmmcore.open_analysis("analysis.pathmix"))
        >>> mmmcore.save_figure(found["lines-of-therapy"], "lines.svg")
    """
    return {name: make() for name, make in _makers(Analysis.of(analysis)).items()}


def figure_files(
    analysis: Analysis, formats: Sequence[str], columns: int, only: Sequence[str] = ()
) -> dict[str, bytes]:
    """By name, the files of `pathmix figures`."""
    for format in formats:
        check_choices(format, columns)
    makers = _makers(analysis)
    files = {}
    for name in _chosen(makers, only):
        figure = makers[name]()
        for format in formats:
            files[file_name(name, format, columns)] = figure_bytes(figure, format, columns)
    return files


def _makers(analysis: Analysis) -> dict[str, _Maker]:
    cohort = analysis.cohort
    names = [f"{each.cluster}. {each.name}" for each in analysis.clusters()]
    note = SYNTHETIC if cohort.synthetic else ""

    def marked(make: _Maker) -> go.Figure:
        return mark(make(), note=note, names=[*names, *cohort.states])

    makers: dict[str, _Maker] = {}
    for title, make in result_figures(analysis, names, patient_rows=True).items():
        name = file_stem(title)
        if name in makers:  # as the rates of "ER+" and "ER-" would be
            name = file_stem(f"{len(makers)} {title}")
        makers[name] = partial(marked, make)
    return makers


def _chosen(names: Iterable[str], only: Sequence[str]) -> list[str]:
    """A wish means the figure of that name, or else all whose names hold its words."""
    names = list(names)
    chosen = []
    for wish in only:
        stem = file_stem(wish)
        found = [stem] if stem in names else [name for name in names if stem in name]
        if not found:
            raise InputError(
                f"This analysis has no figure named {quoted(wish)}. "
                f"Give --only one of: {', '.join(names)}."
            )
        chosen += found
    return list(dict.fromkeys(chosen)) or names
