"""Each model's result side by side, under the question that it answers."""

import html
from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.fit_page.models import ANSWERS, MODELS, choices_of, title_of
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note, say
from dashboard.verdict_view import verdict_markup
from dashboard.widgets import show_fit_button, span_in_words, step_markup
from mmmcore import Analysis, figures
from mmmcore.analysis.entries import Entry
from mmmcore.analysis.recommendation import Recommendation
from mmmcore.evidence.findings import n_coming_back
from mmmcore.figures.sequences import PLOT_STEPS, thumbnail_plot
from mmmcore.figures.style import legend_order, treatment_colours
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.settings import FitKey
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.clock import usual_steps


@dataclass(frozen=True, eq=False)
class Results:
    """What the cards show.

    Attributes:
        fits: by family, the fit on show, or else the family's best, or else its latest.
    """

    space: Workspace
    analysis: Analysis
    advice: Recommendation
    fits: dict[str, Fitted]

    @classmethod
    def of(cls, space: Workspace, analysis: Analysis) -> "Results":
        advice = space.cached(mmmcore.recommendation, analysis)
        entries = analysis.entries
        fits = {key.family: entry.fit for key, entry in entries.items()}
        for candidate in advice.candidates:
            fits[candidate.key.family] = entries[candidate.key].fit
        if analysis.chosen is not None:
            fits[analysis.fit.family] = analysis.fit
        return cls(space=space, analysis=analysis, advice=advice, fits=fits)

    def showing(self, fit: Fitted) -> Analysis:
        """The analysis as it would be with this fit on show."""
        if fit is self.analysis.fit:
            return self.analysis
        return self.space.cached(_showing, self.analysis, fit)


def _showing(analysis: Analysis, fit: Fitted) -> Analysis:
    return analysis.with_shown(fit.key)


def show_cards(results: Results, fit_alone: Callable[[str], None]) -> None:
    """`fit_alone` starts the work on one family."""
    families = {
        question: [name for name, model in MODELS.items() if model.question == question]
        for question in ANSWERS
    }
    widths = [len(names) for names in families.values()]
    for column, question in zip(st.columns(widths), ANSWERS, strict=True):
        column.html(
            f'<h2 class="pathmix-question">{question}</h2>'
            f'<p class="pathmix-note">{ANSWERS[question]}</p>'
        )
    for column, family in zip(st.columns(len(MODELS)), MODELS, strict=True):
        with column.container(border=True, height="stretch", gap="xsmall"):
            if family in results.fits:
                _card(results, results.fits[family])
            else:
                _empty_card(results.space, family, fit_alone)
    if results.fits:
        _legend(results.analysis.cohort)


def _heading(family: str, *, is_recommended: bool = False) -> None:
    badge = '<span class="pathmix-badge">Recommended</span>' if is_recommended else ""
    st.html(f'<div class="pathmix-model"><h3>{html.escape(title_of(family))}</h3>{badge}</div>')


def _empty_card(space: Workspace, family: str, fit_alone: Callable[[str], None]) -> None:
    _heading(family)
    note(MODELS[family].about)
    st.space("stretch")
    if space.busy or not session.may_analyse():
        note("No result yet.")
    elif st.button("Run only this model", key=f"only {family}"):
        fit_alone(family)


def _card(results: Results, fit: Fitted) -> None:
    analysis = results.showing(fit)
    _heading(fit.family, is_recommended=fit.key == results.advice.key)
    n_steps = usual_steps(fit.cohort, otherwise=PLOT_STEPS)
    figure = results.space.cached(thumbnail_plot, fit, n_steps)
    chart(figure, f"{title_of(fit.family)}: histories by cluster", still=True)
    st.html(verdict_markup(fit, analysis.verdict.level, _coming_back(analysis)))
    st.space("stretch")
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        _pick_fit(results, fit)
        label = "On show" if fit is results.analysis.fit else "Show"
        show_fit_button(results.space, results.analysis, fit.key, label, place="card")


def _coming_back(analysis: Analysis) -> str:
    count = analysis.fit.n_clusters
    n_stable = n_coming_back(analysis.bootstrap)
    if count == 1 or n_stable is None:
        return ""
    if n_stable == count:
        return "All come back when patients are resampled."
    verb = "come" if n_stable > 1 else "comes"
    return f"{n_stable or 'None'} of the {count} {verb} back when patients are resampled."


def _pick_fit(results: Results, fit: Fitted) -> None:
    """Choosing another of the family's fits puts it on show."""
    analysis = results.analysis
    keys = sorted((key for key in analysis.entries if key.family == fit.family), key=_listing_order)
    labels = [choices_of(key) for key in keys]
    if results.advice.key in keys:
        labels[keys.index(results.advice.key)] += " (recommended)"
    name = f"pick {fit.key} of {labels}"

    def choose() -> None:
        chosen = keys[st.session_state[name]]
        results.space.show(analysis.cohort, lambda now: now.with_shown(chosen))

    st.selectbox(
        f"{title_of(fit.family)}: number of clusters",
        range(len(keys)),
        index=keys.index(fit.key),
        format_func=labels.__getitem__,
        label_visibility="collapsed",
        key=name,
        on_change=choose,
    )


def _legend(cohort: mmmcore.Cohort) -> None:
    n_steps = usual_steps(cohort, otherwise=PLOT_STEPS)
    span = span_in_words(cohort, n_steps)
    colours = treatment_colours(cohort)
    states = " &ensp;".join(
        step_markup(cohort.states[state], colours[state]) for state in legend_order(cohort)
    )
    st.html(
        '<p class="pathmix-note">A panel is a cluster, under its number and its count of patients. '
        f"A row is one patient's first {span}.</p>"
        f'<p class="pathmix-legend">{states}</p>'
    )


def show_overlap(results: Results) -> None:
    """The fit on show, crossed with another family's."""
    fit = results.analysis.fit
    others = [each for each in results.fits.values() if each.family != fit.family]
    # The other question's answer comes first, since it differs most.
    others.sort(key=lambda each: isinstance(each, TypologyFit) == isinstance(fit, TypologyFit))
    other = others[0]
    if len(others) > 1:
        labels = [escape(title_of(each.family)) for each in others]
        other = others[labels.index(st.radio("Compare with", labels, horizontal=True))]
    found = results.space.cached(mmmcore.overlap, fit, other)
    say(found.sentence)
    figure = figures.overlap_plot(
        found,
        _names(results, fit),
        _names(results, other),
        titles=(title_of(fit.family), title_of(other.family)),
    )
    chart(figure, "Patients by their cluster in two results")
    note(
        "A cell counts the patients in both clusters. Results that answer different questions "
        f"need not agree. Adjusted Rand index: {found.rand:.2f}, where 1 is the same grouping "
        "and 0 is chance."
    )


def _names(results: Results, fit: Fitted) -> list[str]:
    summaries = results.space.cached(Analysis.clusters, results.showing(fit))
    return [f"{each.cluster}. {each.name}" for each in summaries]


def list_fits(space: Workspace, analysis: Analysis) -> None:
    entries = analysis.entries
    with st.expander(f"All {len(entries)} fits of this cohort", key="all fits"):
        for key in sorted(entries, key=_listing_order):
            text, button = st.columns([7, 1], vertical_alignment="center")
            with text:
                say(_about(entries[key]), f"{key}.")
            with button:
                on_show = key == analysis.fit.key
                show_fit_button(space, analysis, key, "On show" if on_show else "Show")


def _about(entry: Entry) -> str:
    """What tells one kept fit from another, beyond its label."""
    sentences = []
    if isinstance(entry.fit, MixtureFit | TypologyFit):
        sentences.append(entry.fit.summary)
    if entry.bootstrap is not None:
        sentences.append(f"Bootstrap of {entry.bootstrap.n_resamples:,} resamples.")
    names = [name for name in entry.names or () if name]
    if names:
        sentences.append(f"Named: {'; '.join(names)}.")
    return " ".join(sentences)


def _listing_order(key: FitKey) -> tuple[str, str, int]:
    return (key.family, str(key.settings.unusual() or ""), key.n_clusters)
