"""What the report and a paper's set show of treatments: paths, shares, switches and persistence."""

import pandas as pd

from mmmcore.analysis.reporting.exhibits import Exhibit, on_readings
from mmmcore.figures.published import coarse_persistence_plot, coarse_share_plot
from mmmcore.figures.sequences import path_plot
from mmmcore.figures.style import cluster_colour, colours_by_name
from mmmcore.summaries.course_disclosure import (
    UNNAMED,
    public_shares,
    public_switches,
)
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.persistence_disclosure import persistence_curves
from mmmcore.summaries.stays import stay_rule
from mmmcore.wording import in_words

_ENOUGH_ON_PATHS = 0.25  # of all patients; the paths of fewer would not stand for the cohort


def history_exhibits(public: Disclosure) -> list[Exhibit]:
    """The common paths, unless too few patients are on one, and the shares over time."""
    cohort = public.fit.cohort
    *sizes, n_patients = public.sizes.tolist()
    paths = public.paths()
    n_on_paths = sum(tally.sum() for _, tally in paths)
    has_paths = n_on_paths >= _ENOUGH_ON_PATHS * n_patients
    exhibits = []
    if has_paths:
        caption = (
            f"Only paths shared by at least {public.min_cell} patients of a cluster are drawn, "
            "each as tall as its number of patients. A band is blank where no further line was "
            "recorded. Untreated time and death are not lines."
        )
        figure = path_plot(cohort, paths, public.labels, sizes)
        title = "The first three lines of therapy"
        exhibits.append(Exhibit(name="paths", title=title, caption=caption, figure=figure))
    shares = public_shares(public)
    if not shares.table.empty:
        caption = _shares_caption(public, shares.spacing)
        caption += _on_unnamed(public, shares.table)
        if not has_paths:
            caption += " Paths of treatment are not drawn, because too few patients share one."
        figure = coarse_share_plot(shares, cohort, public.labels, sizes)
        title = "Treatment share by step" if cohort.period is None else "Treatment share over time"
        exhibits.append(Exhibit(name="shares", title=title, caption=caption, figure=figure))
    return exhibits


def _shares_caption(public: Disclosure, spacing: int) -> str:
    in_time = public.fit.cohort.period is not None
    who = "are alive and observed then" if in_time else "have that step"
    sentences = [f"Shares are of the patients who {who}. There is no bar where few do."]
    if spacing > 1:
        sentences.append(f"A bar spans {spacing} steps, and shows the first of them.")
    if public.min_cell > 1:
        sentences.append(
            f"Treatments of about {public.min_cell} patients or fewer are pooled as “{UNNAMED}”, "
            f"which is drawn as at least {public.min_cell}. {_rounding(public, 'Counts')}"
        )
    return " ".join(sentences)


def _on_unnamed(public: Disclosure, shares: pd.DataFrame) -> str:
    """Why a panel is all grey, if one is."""
    named = set(shares.loc[shares["treatment"] != UNNAMED, "group"])
    unnamed = [label for group, label in enumerate(public.labels) if group not in named]
    return f" In {in_words(unnamed)}, no treatment is common enough to name." if unnamed else ""


def _rounding(public: Disclosure, what: str) -> str:
    if not public.hides_counts:
        return ""
    return (
        f"{what} are rounded to the nearest {public.min_cell}. So that they cannot be solved for a "
        "small count, they are estimated without one patient of each common path and one of the "
        "rest."
    )


def switching_exhibits(public: Disclosure) -> list[Exhibit]:
    """The commonest first changes of treatment, unless too few patients made any."""
    table = public_switches(public)
    if table.empty:
        return []
    caption = (
        "Patients who went from a first treatment to a second, with their share of the whole "
        "cluster. An add-on counts, and so does a change after time untreated. The shares do not "
        f"allow for the length of follow-up. {_rounding(public, 'Counts')}"
    )
    title = "The commonest first changes of treatment"
    return [Exhibit(name="switching", title=title, caption=caption.strip(), table=table)]


def persistence_exhibits(public: Disclosure) -> list[Exhibit]:
    """Time on the first treatment, by treatment and, if there are several, by cluster."""
    cohort = public.fit.cohort
    colours = {
        "treatment": colours_by_name(cohort),
        "cluster": {label: cluster_colour(i) for i, label in enumerate(public.labels)},
    }
    exhibits: list[Exhibit] = []
    for by, shown in persistence_curves(public).items():
        if not shown.curves:
            continue
        which = "the commonest first treatments" if by == "treatment" else "each cluster"
        sentences = [
            f"Kaplan-Meier curves with 95% intervals, for {which}. A stay ends with a stop, a "
            f"switch, an add-on or death. How time is counted: {stay_rule(cohort)}",
            on_readings(public.min_cell, "ended their stay", "were no longer followed"),
            _rounding(public, "Numbers at risk"),
            "There is no curve where no stay ended, or where it would rest on small counts.",
            *shown.warnings,
        ]
        exhibit = Exhibit(
            name=f"persistence-by-{by}",
            title=f"Time on the first treatment, by {by}",
            caption=" ".join(filter(None, sentences)),
            figure=coarse_persistence_plot(shown, colours[by]),
            needs_key=by == "cluster",
        )
        exhibits.append(exhibit)
    return exhibits
