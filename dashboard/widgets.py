"""What several pages share."""

import html
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import streamlit as st

from dashboard import session
from dashboard.colour_editor import colour_editor
from dashboard.fit_page.models import choices_of, title_of
from dashboard.hosting import site
from dashboard.hosting.workspaces import Workspace
from dashboard.messages import naming_controls
from dashboard.text import escape, note
from dashboard.verdict_view import show_verdict
from mmmcore import Analysis, Cohort, Runner
from mmmcore.errors import counted
from mmmcore.models.settings import FitKey, clusters_in_words
from mmmcore.summaries.clock import steps_in_words

PAGES = Path(__file__).parent / "pages"
_MOST_LISTED = 3_000
_POLL_SECONDS = 0.4


def link(page: str, label: str) -> None:
    st.page_link(PAGES / f"{page}.py", label=f"{label} →")


def go_to(page: str) -> None:
    st.switch_page(PAGES / f"{page}.py")


def tabs(key: str, *titles: str) -> Any:
    """Only the open one needs computing: test `.open`."""
    return st.tabs(titles, key=key, on_change="rerun")


def show_views(key: str, views: dict[str, Callable[[], None]]) -> None:
    """A tab for each view, of which only the open one is drawn."""
    all_tabs = tabs(f"{key} tab {len(views)}", *views)
    for tab, view in zip(all_tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                view()


def kept(key: str) -> dict[str, Any]:
    """The arguments that make a widget keep its value when the page changes."""
    return {"key": key, "persist_state": "session"}


def grid(across: int) -> Iterator[Any]:
    """Cells from left to right, with a new row whenever one is full."""
    while True:
        yield from st.columns(across)


def _pick_count(space: Workspace, analysis: Analysis) -> None:
    counts = list(analysis.fits)
    key = f"shown {counts} {analysis.chosen}"

    def choose() -> None:
        space.show(analysis.cohort, lambda now: now.with_chosen(st.session_state[key]))

    st.selectbox(
        "Result on show",
        counts,
        index=counts.index(analysis.fit.n_clusters),
        format_func=lambda count: clusters_in_words(count).capitalize(),
        key=key,
        help="Each is a separate result, which divides all the patients anew, on every page. "
        "To look at one cluster of this result, use Filter.",
        on_change=choose,
    )


def show_fit_button(
    space: Workspace, analysis: Analysis, key: FitKey, label: str, place: str = "show"
) -> None:
    """Puts another of the analysis's fits on show. `place` tells two such buttons apart."""

    def show() -> None:
        space.show(analysis.cohort, lambda now: now.with_shown(key))

    st.button(label, key=f"{place} {key}", on_click=show, disabled=key == analysis.fit.key)


def sidebar(space: Workspace) -> None:
    analysis = space.analysis
    with st.sidebar:
        if analysis is not None:
            _name_the_selection(analysis.cohort)
        if analysis is not None and len(analysis.fits) > 1:
            _pick_count(space, analysis)
        if analysis is not None and len(analysis.entries) > len(analysis.fits):
            key = analysis.fit.key  # the count alone no longer says which
            note(f"{title_of(key.family)}, {choices_of(key)}.")
        if analysis is not None and session.may_analyse():
            colour_editor(space, analysis)
        if not session.may_analyse():
            note("Read-only: you can browse, but not change or export patient rows.")
        if site.current.sign_in is not None:
            note(space.owner)
            st.button("Sign out", on_click=st.logout)


def _name_the_selection(cohort: Cohort) -> None:
    """So that a cohort narrowed by criteria or filters is not taken for everybody."""
    criteria = list(cohort.options.keep)
    if cohort.picks:
        criteria.append("a choice made with filters")
    if criteria:
        note(f"Narrowed to {counted(cohort.n_patients, 'patient')} by {'; '.join(criteria)}.")


def require_cohort(space: Workspace) -> Analysis:
    analysis = space.analysis
    if analysis is None:
        if session.may_analyse() or site.current.library is None:
            st.info("Load a cohort first.")
            link("cohort", "Go to Cohort")
        else:
            st.info("Open an analysis from the library first.")
            link("library", "Go to Library")
        st.stop()
    return analysis


def require_fit(space: Workspace) -> Analysis:
    """The analysis, below the verdict on its chosen fit."""
    analysis = require_cohort(space)
    if analysis.chosen is None:
        st.info("Find the clusters first.")
        link("fit", "Go to Fit")
        st.stop()
    show_verdict(analysis)
    return analysis


def step_markup(treatment: str, colour: str) -> str:
    """A treatment's name, after a dot of its colour."""
    dot = f'<span class="pathmix-dot" style="background: {colour}"></span>'
    return f'<span class="pathmix-step">{dot}{html.escape(treatment)}</span>'


def open_patient(space: Workspace, patient_id: str) -> None:
    space.patient = patient_id
    go_to("patient")


def span_in_words(cohort: Cohort, n_steps: int) -> str:
    """So many steps, as a time if they are one."""
    if cohort.period is None:
        return counted(n_steps, "step")
    return steps_in_words(cohort.period, n_steps)


def cluster_names(space: Workspace, analysis: Analysis) -> list[str]:
    summaries = space.cached(Analysis.clusters, analysis)
    return [f"{each.cluster}. {each.name}" for each in summaries]


def pick_cluster(label: str, names: list[str], key: str, index: int = 0) -> int:
    """The place in `names` of the one chosen, counting from 1."""
    return st.selectbox(
        label,
        range(1, len(names) + 1),
        index=index,
        format_func=lambda number: names[number - 1],
        key=f"{key} of {len(names)}",
        persist_state="session",
    )


def pick_patient(space: Workspace, analysis: Analysis, among: Cohort | None = None) -> str:
    """The list is of the patients `among`, with whoever else has been opened."""
    ids = analysis.cohort.ids
    listed = ids if among is None else among.ids
    now = listed[0]
    if space.patient is not None and space.patient in ids:
        now = space.patient
    key = f"patient {space.token} {now}"

    def remember() -> None:
        if st.session_state[key] in ids:
            space.patient = st.session_state[key]

    if len(listed) > _MOST_LISTED:
        return st.text_input("Patient id", now, key=key, on_change=remember, width=320)
    options = listed.tolist() if now in listed else [now, *listed]
    position = options.index(now)
    return str(
        st.selectbox("Patient id", options, position, key=key, on_change=remember, width=320)
    )


def start_job(space: Workspace, title: str, work: Callable[[Runner], None]) -> None:
    if session.may_analyse() and not space.busy:
        space.job = site.current.queue.submit(space.owner, title, work)
        st.rerun()


def job_status(space: Workspace, drawn: Analysis | None = None) -> None:
    """With the analysis that the page has `drawn`, it is drawn again as each result arrives."""
    job = space.job
    if job is None:
        return

    @st.fragment(run_every=_POLL_SECONDS)
    def watch() -> None:
        has_news = drawn is not None and space.analysis is not drawn
        if has_news or not job.running:
            st.rerun()
        bar, button = st.columns([6, 1], vertical_alignment="bottom")
        fraction, stage = job.progress
        bar.progress(fraction, f"{job.title}. {stage}")
        button.button("Cancel", on_click=job.cancel, width="stretch")

    if job.running:
        watch()
    elif job.error:
        st.error(escape(naming_controls(job.error)))
    elif job.cancelled:
        st.info("Cancelled. What had finished is kept.")
