"""The report: one HTML file that works offline.

The template receives only text, numbers, and lists and dictionaries of them, so it cannot reach a
patient. Whatever counts or describes patients comes through `Disclosure`. The rest is the user's
own notes and the sentences on evidence and methods, which count no part of the cohort.
"""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.recommendation import models_table, recommendation
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.commands import command
from mmmcore.analysis.reporting.comparison import Comparison
from mmmcore.analysis.reporting.course_exhibits import (
    history_exhibits,
    persistence_exhibits,
    switching_exhibits,
)
from mmmcore.analysis.reporting.exhibits import (
    Exhibit,
    characteristics_exhibit,
    group_names,
    odds_exhibits,
    rate_exhibits,
    what_is_hidden,
)
from mmmcore.analysis.reporting.methods_text import methods_paragraph
from mmmcore.analysis.reporting.outcome_section import on_landmark, outcome_section
from mmmcore.analysis.storage.files import write_file
from mmmcore.choices import MIN_CELL
from mmmcore.evidence.selection import AnySelection
from mmmcore.execution.overlap import working_ahead
from mmmcore.figures.colours import using_colours
from mmmcore.figures.style import cluster_colour
from mmmcore.models.fitted import Fitted
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT
from mmmcore.summaries.descriptions import PATHS_SHOWN
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.leaving import describes_leaving, family_table, pace_in_words
from mmmcore.summaries.pathways import path_names
from mmmcore.summaries.persistence_disclosure import persistence_curves

_TEMPLATE = Path(__file__).with_name("report.html")
_PAGE_WIDTH = 900  # pixels, as in the template

_Section = dict[str, Any]  # empty where the report has no such part


def write_report(
    result: Analysis | AnySelection | Fitted,
    path: str | os.PathLike[str],
    *,
    min_cell: int = MIN_CELL,
) -> None:
    """Write one HTML file that works offline, and holds no id, patient's row or small count.

    Args:
        result: an analysis, a selection (its suggested fit is shown) or a fit.
        path: the file to write.
        min_cell: counts under this are hidden, with others from which they could be worked out.
            A smaller cluster is shown together with the next smallest.

    Example:
        >>> mmmcore.write_report(fit, "report.html", min_cell=11)
    """
    write_file(Path(path), report_bytes(Analysis.of(result), min_cell))


def report_bytes(analysis: Analysis, min_cell: int = MIN_CELL) -> bytes:
    """The file that `write_report` writes."""
    public = Disclosure.of(analysis.fit, min_cell)
    with using_colours(analysis.colours), working_ahead([partial(persistence_curves, public)]):
        return _page(analysis, public, what_is_hidden(min_cell))


def _page(analysis: Analysis, public: Disclosure, on_hiding: str) -> bytes:
    # Strict, so that asking for a value that was not passed is an error and not a blank.
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(_TEMPLATE.read_text("utf-8"))
    names = group_names(analysis, public)
    page = template.render(
        plotly=Markup(get_plotlyjs()),
        n_patients=int(public.sizes[-1]),
        what_is_hidden=on_hiding,
        synthetic=bool(analysis.cohort.synthetic),
        notes=analysis.notes,
        recommendation=_recommendation(analysis),
        verdict=_verdict(analysis),
        cards=_cards(public, names),
        histories=_exhibits(history_exhibits(public)),
        pace=_pace(analysis.fit),
        switching=_exhibits(switching_exhibits(public)),
        covariates=_exhibits(odds_exhibits(analysis, public)),
        persistence=_exhibits(persistence_exhibits(public)),
        characteristics=_exhibits([characteristics_exhibit(analysis, public)]),
        rates=_exhibits(rate_exhibits(public)),
        on_landmark=on_landmark(public),
        outcomes=_outcomes(analysis, public, names),
        no_treatment_effect=NO_TREATMENT_EFFECT,
        resampling=_resampling(analysis),
        comparison=_comparison(analysis, public),
        one_population=_one_population(analysis),
        attrition=public.attrition(),
        methods=methods_paragraph(analysis),
        command=command(analysis),
    )
    return page.encode()


def _recommendation(analysis: Analysis) -> _Section:
    if analysis.request is None:
        return {}
    found = recommendation(analysis)
    sentence = found.sentence
    if found.key != analysis.fit.key:
        sentence += f" This report shows a result that is not recommended: {analysis.fit.key}."
    return {"sentence": sentence, "table": _table(display.models(models_table(analysis)))}


def _verdict(analysis: Analysis) -> _Section:
    verdict = analysis.verdict
    findings = [
        {"question": finding.question, "status": finding.status, "text": finding.text}
        for finding in verdict.findings
    ]
    return {
        "level": verdict.level,
        "colour": display.verdict_colour(verdict.level),
        "why": verdict.why,
        "findings": findings,
    }


def _cards(public: Disclosure, names: list[str]) -> list[_Section]:
    cohort = public.fit.cohort
    *sizes, n_patients = public.sizes.tolist()
    cards = []
    for i, (paths, tally) in enumerate(public.paths()):
        commonest = zip(paths[:PATHS_SHOWN], tally[:PATHS_SHOWN].tolist(), strict=True)
        card = {
            "label": public.labels[i],
            "name": names[i],
            "colour": cluster_colour(i),
            "size": f"{sizes[i]:,} of {n_patients:,} patients",
            "paths": [(path_names(cohort, path), count) for path, count in commonest],
        }
        cards.append(card)
    return cards


def _exhibits(exhibits: list[Exhibit]) -> list[_Section]:
    return [
        {
            "title": each.title,
            "caption": each.caption,
            "findings": list(each.findings),
            "figure": "" if each.figure is None else _figure(each.name, each.figure),
            "table": {} if each.table is None else _table(each.table),
        }
        for each in exhibits
    ]


def _outcomes(analysis: Analysis, public: Disclosure, names: list[str]) -> list[_Section]:
    sections = []
    for i, result in enumerate(analysis.outcome_results(), start=1):
        found = outcome_section(public, result, names, analysis.column_labels)
        section = {
            "label": found.label,
            "caption": found.caption,
            "figure": "" if found.figure is None else _figure(f"outcome{i}", found.figure),
            "tables": [_table(each) for each in found.tables.values()],
            "remarks": found.remarks,
        }
        sections.append(section)
    return sections


def _resampling(analysis: Analysis) -> str:
    bootstrap = analysis.bootstrap
    if bootstrap is None:
        return ""
    return f"{bootstrap.summary} {bootstrap.agreement}"


def _comparison(analysis: Analysis, public: Disclosure) -> _Section:
    selection = analysis.selection
    if selection is None:
        return {}
    comparison = Comparison.of(analysis, selection)
    table = public.selection(comparison.table)
    sentences = [*selection.warnings, comparison.recommendation, comparison.against_other]
    return {
        "reason": selection.reason,
        "warnings": [sentence for sentence in sentences if sentence],
        "figure": _figure("counts", replace(comparison, table=table).plot()),
        "table": _table(display.selection(table, comparison.other)),
    }


def _one_population(analysis: Analysis) -> _Section:
    found = analysis.one_population
    if found is None:
        return {}
    return {
        "n_cohorts": len(found.simulated),
        "table": _table(display.one_population(found.table())),
    }


def _pace(fit: Fitted) -> str:
    if not describes_leaving(fit):
        return ""
    return pace_in_words(family_table(fit, "pace"), fit.n_clusters)


def _table(table: pd.DataFrame) -> _Section:
    return {
        "headings": [str(heading) for heading in table.columns],
        "rows": [[str(cell) for cell in row] for row in table.to_numpy()],
    }


def _figure(name: str, figure: go.Figure) -> Markup:
    config = {
        "displaylogo": False,
        "showSendToCloud": False,
        "toImageButtonOptions": {"format": "svg"},
    }
    figure.update_layout(template="plotly_white", width=_PAGE_WIDTH)
    for trace in figure.select_traces(lambda trace: bool(trace["legendgroup"])):
        trace.legendgroup = str(Markup.escape(trace.legendgroup))  # may be a treatment's own name
    html = figure.to_html(full_html=False, include_plotlyjs=False, config=config, div_id=name)
    return Markup(html)
