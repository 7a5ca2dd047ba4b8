"""What several pages share."""

import html
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from dashboard import session
from dashboard.hosting import site
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from mmmcore import Analysis, Runner
from mmmcore.evidence.selection import clusters_in_words

PAGES = Path(__file__).parent / "pages"
_VERDICT_COLOURS = {"well supported": "#1a9850", "tentative": "#e69f00", "not supported": "#d73027"}
_MOST_LISTED = 3_000


def link(page: str, label: str) -> None:
    st.page_link(PAGES / f"{page}.py", label=f"{label} →")


def go_to(page: str) -> None:
    st.switch_page(PAGES / f"{page}.py")


def tabs(key: str, *titles: str) -> Any:
    """Only the open one needs computing: test `.open`."""
    return st.tabs(titles, key=key, on_change="rerun")


def show_views(key: str, views: dict[str, Callable[[], None]]) -> None:
    for tab, view in zip(tabs(f"{key} tab {len(views)}", *views), views.values(), strict=True):
        if tab.open:
            with tab:
                view()


def chart(figure: go.Figure, description: str, image_format: str = "svg", **more: Any) -> Any:
    config = {
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
        "toImageButtonOptions": {
            "format": image_format,
            "filename": "pathmix",
            "scale": 3 if image_format == "png" else 1,
        },
    }
    return st.plotly_chart(
        figure, width="stretch", config=config, alt=description, **{"key": description, **more}
    )


def sidebar(space: Workspace) -> None:
    analysis = space.analysis
    with st.sidebar:
        if analysis is not None and len(analysis.fits) > 1:
            counts, key = list(analysis.fits), f"shown {list(analysis.fits)} {analysis.chosen}"

            def choose() -> None:
                space.update(analysis.cohort, lambda now: now.with_chosen(st.session_state[key]))

            st.pills(
                "Clusters shown",
                counts,
                default=analysis.chosen,
                required=True,
                key=key,
                on_change=choose,
            )
        if not session.may_analyse():
            note("Read-only: you can browse, but not change or export patient rows.")
        if site.current.sign_in is not None:
            note(space.owner)
            st.button("Sign out", on_click=st.logout)


def require_cohort(space: Workspace) -> Analysis:
    analysis = space.analysis
    if analysis is None:
        first = "cohort" if session.may_analyse() or site.current.library is None else "library"
        st.info(
            "Load a cohort first."
            if first == "cohort"
            else "Open an analysis from the library first."
        )
        link(first, f"Go to {first.title()}")
        st.stop()
    return analysis


def require_fit(space: Workspace) -> Analysis:
    """The analysis, below the verdict on its chosen fit."""
    analysis = require_cohort(space)
    if analysis.chosen is None:
        st.info("Fit the clusters first.")
        link("fit", "Go to Fit")
        st.stop()
    show_verdict(analysis)
    return analysis


def show_verdict(analysis: Analysis) -> str:
    """Returns the reasons that it showed."""
    verdict, count = analysis.verdict, analysis.fit.n_clusters
    why = re.sub(r" \([^()]*\)", "", verdict.why)  # the figures are on the Fit page
    if verdict.level == "not checked":
        why = " ".join(
            [
                why,
                *["Check them under 'How sure?' on the Fit page."] * session.may_analyse(),
                *verdict.cautions,
            ]
        )
    st.html(
        f'<div class="pathmix-verdict" style="--colour: {_VERDICT_COLOURS.get(verdict.level, "#8a8f98")}">'
        f"<strong>{clusters_in_words(count).capitalize()}: {verdict.level}.</strong> {html.escape(why)}</div>"
    )
    return why


def cluster_names(space: Workspace, analysis: Analysis) -> list[str]:
    return [f"{each.cluster}. {each.name}" for each in space.cached(Analysis.clusters, analysis)]


def pick_cluster(label: str, names: list[str], key: str, index: int = 0) -> int:
    numbers, key = range(1, len(names) + 1), f"{key} of {len(names)}"
    return st.selectbox(
        label, numbers, index, format_func=lambda k: names[k - 1], key=key, persist_state="session"
    )


def pick_patient(space: Workspace, analysis: Analysis) -> str:
    ids = analysis.cohort.ids
    now = space.patient if space.patient is not None and space.patient in ids else ids[0]
    key = f"patient {space.token} {now}"

    def remember() -> None:
        if st.session_state[key] in ids:
            space.patient = st.session_state[key]

    if len(ids) > _MOST_LISTED:
        return st.text_input("Patient id", now, key=key, on_change=remember, width=320)
    position = analysis.cohort.position_of(now)
    return str(
        st.selectbox("Patient id", ids.tolist(), position, key=key, on_change=remember, width=320)
    )


def start_job(space: Workspace, title: str, work: Callable[[Runner], None]) -> None:
    if session.may_analyse() and not space.busy:
        space.job = site.current.queue.submit(space.owner, title, work)
        st.rerun()


def job_status(space: Workspace) -> None:
    job = space.job
    if job is None:
        return

    @st.fragment(run_every=0.4)
    def watch() -> None:
        if not job.running:
            st.rerun()
        bar, button = st.columns([6, 1], vertical_alignment="bottom")
        bar.progress(job.progress[0], f"{job.title}. {job.progress[1]}")
        button.button("Cancel", on_click=job.cancel, width="stretch")

    if job.running:
        watch()
    elif job.error:
        st.error(escape(job.error))
    elif job.cancelled:
        st.info("Cancelled. What had finished is kept.")
