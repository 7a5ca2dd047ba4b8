"""A paper's set: one zip of figures, tables, captions and methods, under the report's rules."""

import io
import os
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.commands import command
from mmmcore.analysis.reporting.comparison import MODEL_NAMES, Comparison
from mmmcore.analysis.reporting.course_exhibits import (
    history_exhibits,
    persistence_exhibits,
    switching_exhibits,
)
from mmmcore.analysis.reporting.display import NO_ADVICE, SYNTHETIC
from mmmcore.analysis.reporting.exhibits import (
    Exhibit,
    characteristics_exhibit,
    group_names,
    odds_exhibits,
    rate_exhibits,
    what_is_hidden,
)
from mmmcore.analysis.reporting.methods_text import methods_by_subject, methods_paragraph
from mmmcore.analysis.reporting.outcome_section import on_landmark, outcome_section
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.analysis.storage.files import write_file
from mmmcore.choices import MIN_CELL
from mmmcore.evidence.selection import AnySelection
from mmmcore.figures.colours import using_colours
from mmmcore.figures.printing import FORMATS, figure_bytes, file_name
from mmmcore.figures.published import coarse_attrition_plot
from mmmcore.models.fitted import Fitted
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT
from mmmcore.summaries.disclosure import HIDDEN, Disclosure

_COLUMNS = 2  # of a journal's page
_CONTENTS = """\
paper.docx: the methods, and every table and figure with its caption.
figures/: each figure as PDF and SVG, which are vector, and as PNG at 300 dpi.
tables/: each table as CSV.
captions.txt and methods.txt: the same words as plain text.

Curves here are read only at round times, so that no patient can be told from them.
For exact curves and the sequence plot, which hide nothing, run `pathmix figures`."""


def write_paper(
    result: Analysis | AnySelection | Fitted,
    path: str | os.PathLike[str],
    *,
    min_cell: int = MIN_CELL,
) -> None:
    """Write a zip of a paper's figures, tables, captions and methods, also as a Word document.

    Like the report, it holds no id, no patient's row and no medoid.

    Args:
        result: an analysis, a selection (its suggested fit is shown) or a fit.
        path: the file to write.
        min_cell: counts under this are hidden, as in `write_report`. With 1, no count is small.

    Example:
        >>> mmmcore.write_paper(mmmcore.open_analysis("analysis.pathmix"), "paper.zip")
    """
    write_file(Path(path), paper_bytes(Analysis.of(result), min_cell))


def paper_bytes(analysis: Analysis, min_cell: int = MIN_CELL) -> bytes:
    """The file that `write_paper` writes."""
    with using_colours(analysis.colours):
        files = _files(analysis, Disclosure.of(analysis.fit, min_cell))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return archive.getvalue()


def _files(analysis: Analysis, public: Disclosure) -> dict[str, bytes]:
    from mmmcore.analysis.reporting.word import WordFile  # slow to import, and seldom wanted

    cohort = analysis.cohort
    names = group_names(analysis, public)
    exhibits = _exhibits(analysis, public, names)
    title = f"Treatment histories of {cohort.n_patients:,} patients"
    preface = _preface(analysis, public, names)
    methods = methods_paragraph(analysis)

    word = WordFile(title)
    for paragraph in preface:
        word.paragraph(paragraph)
    word.heading("Methods")
    for paragraph in methods_by_subject(analysis):
        word.paragraph(paragraph)
    for each in exhibits:
        if each.findings:
            word.heading(each.title)
            word.paragraph(" ".join(each.findings))

    files = {}
    captions = []
    tables = [(each, each.table) for each in exhibits if each.table is not None]
    for number, (each, table) in enumerate(tables, start=1):
        heading = f"Table {number}. {each.title}."
        caption = f"{each.caption} {what_is_hidden(public.min_cell)}"
        word.table(heading, table, caption)
        captions.append(f"{heading} {caption}")
        files[f"tables/table-{number}-{each.name}.csv"] = csv_bytes(table)

    note = SYNTHETIC if cohort.synthetic else ""
    figures = [(each, each.figure) for each in exhibits if each.figure is not None]
    for number, (each, figure) in enumerate(figures, start=1):
        heading = f"Figure {number}. {each.title}."
        drawn = {
            format: figure_bytes(figure, format, _COLUMNS, note=note, names=cohort.states)
            for format in FORMATS
        }
        word.picture(heading, drawn["png"], each.caption)
        captions.append(f"{heading} {each.caption}")
        for format, content in drawn.items():
            name = file_name(f"figure {number} {each.name}", format, _COLUMNS)
            files[f"figures/{name}"] = content

    to_repeat = f"To reproduce this, in the folder of the input files:\n{command(analysis)}"
    return {
        "README.txt": _text([title, *preface, _CONTENTS]),
        "paper.docx": word.content(),
        "methods.txt": _text([methods, to_repeat]),
        "captions.txt": _text(captions),
        **files,
    }


def _preface(analysis: Analysis, public: Disclosure, names: list[str]) -> list[str]:
    verdict = analysis.verdict
    paragraphs = [
        f"{what_is_hidden(public.min_cell)} There is no id and no patient's row. {NO_ADVICE}",
        f"Verdict: {verdict.level}. {verdict.why}",
        *(f"{label}: {name}" for label, name in zip(public.labels, names, strict=True)),
    ]
    if analysis.cohort.synthetic:
        paragraphs.insert(0, f"{SYNTHETIC}.")
    return paragraphs


def _exhibits(analysis: Analysis, public: Disclosure, names: list[str]) -> list[Exhibit]:
    """In the order of a paper. Figures and tables are numbered apart."""
    attrition = Exhibit(
        name="attrition",
        title="From the file of treatments to the cohort",
        caption=_attrition_caption(public),
        figure=coarse_attrition_plot(public.attrition(), public.min_cell),
    )
    by_cluster = [
        characteristics_exhibit(analysis, public),
        *history_exhibits(public),
        *switching_exhibits(public),
        *persistence_exhibits(public),
        *odds_exhibits(analysis, public),
        *_outcome_exhibits(analysis, public, names),
        *rate_exhibits(public),
    ]
    # A journal wants each caption to stand alone.
    key = "; ".join(f"{label}: {name}" for label, name in zip(public.labels, names, strict=True))
    keyed = [
        replace(each, caption=f"{each.caption} {key}.") if each.needs_key else each
        for each in by_cluster
    ]
    return [attrition, *keyed, *_choice_exhibits(analysis, public), _evidence(analysis)]


def _attrition_caption(public: Disclosure) -> str:
    caption = "Steps that lost no patient are not drawn."
    if any(left == HIDDEN for _, _, left in public.attrition()):
        caption += (
            f" A range stands for a count under {public.min_cell}, or one that would tell it."
        )
    return caption


def _choice_exhibits(analysis: Analysis, public: Disclosure) -> list[Exhibit]:
    """Why there are so many clusters, if several numbers were compared."""
    selection = analysis.selection
    if selection is None:
        return []
    comparison = Comparison.of(analysis, selection)
    table = public.selection(comparison.table)
    if len(table) < 2:
        return []
    sentences = [selection.reason, comparison.recommendation, comparison.against_other]
    if MODEL_NAMES["chain"] in comparison.against_other:
        sentences.append(
            "“The paper's chain” is the mixture of Markov chains of Das et al. (2023)."
        )
    exhibit = Exhibit(
        name="numbers-of-clusters",
        title="The choice of the number of clusters",
        caption=" ".join(filter(None, sentences)),
        figure=replace(comparison, table=table).plot(),
        table=display.selection(table, comparison.other),
    )
    return [exhibit]


def _outcome_exhibits(analysis: Analysis, public: Disclosure, names: list[str]) -> list[Exhibit]:
    exhibits = []
    for number, result in enumerate(analysis.outcome_results(), start=1):
        found = outcome_section(public, result, names, analysis.column_labels)
        name = f"outcome-{number}"
        title = f"Outcome: {found.label}"
        design = f"{on_landmark(public)} {NO_TREATMENT_EFFECT}"
        if found.figure is not None:
            caption = f"{found.caption} {design}"
            exhibits.append(Exhibit(name=name, title=title, caption=caption, figure=found.figure))
        caption = " ".join([*found.remarks, design])
        for subject, table in found.tables.items():
            exhibit = Exhibit(
                name=f"{name}-{subject.replace(' ', '-')}",
                title=f"{found.label}: {subject}",
                caption=caption,
                table=table,
                needs_key=not table["Cluster"].str.contains(":").all(),
            )
            exhibits.append(exhibit)
    return exhibits


def _evidence(analysis: Analysis) -> Exhibit:
    verdict = analysis.verdict
    rows = [(each.question, each.status, each.text) for each in verdict.findings]
    return Exhibit(
        name="evidence",
        title="Evidence for the clusters",
        caption=f"Verdict: {verdict.level}. {verdict.why}",
        table=pd.DataFrame(rows, columns=["Question", "Result", "Why"]),
    )


def _text(paragraphs: list[str]) -> bytes:
    return ("\n\n".join(paragraphs) + "\n").encode()
