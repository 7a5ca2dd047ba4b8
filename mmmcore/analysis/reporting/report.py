"""The report: one HTML file that works offline, made only from what `Disclosure` lets through."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.provenance import command, methods_paragraph
from mmmcore.analysis.storage.files import write_file
from mmmcore.evidence.selection import Selection
from mmmcore.figures.characteristics import rate_plot
from mmmcore.figures.covariates import forest_plot
from mmmcore.figures.evidence import selection_plot
from mmmcore.figures.sequences import path_plot
from mmmcore.figures.style import cluster_colour
from mmmcore.models.partition import Partition
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.events import event_kinds
from mmmcore.summaries.pathways import path_names

MIN_CELL = 5
_TEMPLATE = Path(__file__).with_name("report.html")


def write_report(
    result: Analysis | Selection | Partition,
    path: str | os.PathLike[str],
    *,
    min_cell: int = MIN_CELL,
) -> None:
    """Write one offline HTML file, with no id, no patient's row and no count under `min_cell`."""
    write_file(Path(path), report_bytes(Analysis.of(result), min_cell))


def report_bytes(analysis: Analysis, min_cell: int = MIN_CELL) -> bytes:
    public, cohort, selection = (
        Disclosure.of(analysis.fit, min_cell),
        analysis.cohort,
        analysis.selection,
    )
    labels = [
        f"Cluster{'s' * (len(group) > 1)} {' + '.join(str(k + 1) for k in group)}"
        for group in public.groups
    ]
    paths, odds = public.paths(), public.coefficients(analysis.coefficients(), analysis.reference)
    columns = ["variable", "level", "statistic", *labels, "All patients"]
    described = pd.DataFrame(
        [(*row[:3], *row[3]) for row in public.characteristics()], columns=columns
    )
    parts: dict[str, Any] = {
        "cards": _cards(analysis, public, labels),
        "attrition": public.attrition(),
        "paths": _figure("paths", path_plot(cohort, paths, labels, public.sizes[:-1].tolist())),
        "characteristics": display.characteristics(described),
        "odds": display.coefficients(odds),
        "forest": _figure("forest", forest_plot(odds)) if len(odds) else "",
        "interval": odds["interval"].iloc[0] if len(odds) else "",
    }
    if selection is not None:
        table = selection.table().drop(columns="smallest_cluster")
        parts.update(
            selection=display.selection(table), comparison=_figure("counts", selection_plot(table))
        )
    for kind in event_kinds(cohort)[:1]:
        rates = public.yearly_rates(kind, "calendar")
        parts.update(
            kind=kind, rates=_figure("rates", rate_plot(rates, labels)) if len(rates) else ""
        )
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(
        _TEMPLATE.read_text("utf-8")
    )
    text = page.render(
        analysis=analysis,
        min_cell=min_cell,
        methods=methods_paragraph(analysis),
        command=command(analysis),
        plotly=Markup(get_plotlyjs()),
        **parts,
    )
    return text.encode()


def _cards(analysis: Analysis, public: Disclosure, labels: Sequence[str]) -> list[dict[str, Any]]:
    summaries, cards = analysis.clusters(), []
    for i, (group, (paths, tally)) in enumerate(zip(public.groups, public.paths(), strict=True)):
        cards.append(
            {
                "label": labels[i],
                "name": summaries[group[0]].name
                if len(group) == 1
                else "Shown together, because of small numbers",
                "colour": cluster_colour(i),
                "size": f"{public.sizes[i]:,} of {public.sizes[-1]:,} patients",
                "paths": [
                    (path_names(analysis.cohort, path), n)
                    for path, n in zip(paths[:3], tally, strict=False)
                ],
            }
        )
    return cards


def _figure(name: str, figure: go.Figure) -> Markup:
    config = {
        "displaylogo": False,
        "showSendToCloud": False,
        "toImageButtonOptions": {"format": "svg"},
    }
    figure.update_layout(template="plotly_white", width=900)
    return Markup(
        figure.to_html(full_html=False, include_plotlyjs=False, config=config, div_id=name)
    )
