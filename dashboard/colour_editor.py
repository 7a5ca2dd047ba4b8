"""The sidebar's control for the colours of treatments."""

import streamlit as st

from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from mmmcore import Analysis
from mmmcore.figures.colours import (
    CLEARLY_APART,
    colours_by_name,
    is_editable,
    using_colours,
)
from mmmcore.figures.vision import least_distances


def colour_editor(space: Workspace, analysis: Analysis) -> None:
    """A menu with a picker for each treatment. The caller checks the visitor's role."""
    menu = st.popover(
        "Colours", icon=":material/palette:", type="tertiary", key="colours", on_change="rerun"
    )
    if not menu.open:
        return
    with using_colours(analysis.colours):
        colours = colours_by_name(analysis.cohort)
    with menu, st.container(gap="xsmall", key="pathmix_colours"):
        note("Click a colour to change it in every figure, download and report.")
        for name in filter(is_editable, colours):
            _picker(space, analysis, name, colours[name])
            if name in analysis.colours:
                _warn_of_look_alike(name, colours)
        st.button(
            "Use the usual colours",
            disabled=not analysis.colours,
            on_click=space.update,
            args=(analysis.cohort, lambda now: now.with_colours({}), "resetting the colours"),
        )


def _picker(space: Workspace, analysis: Analysis, name: str, colour: str) -> None:
    key = f"colour {colour} {name}"  # a new control after an undo, which then shows the old colour

    def change(now: Analysis) -> Analysis:
        kept = {each: now.colours[each] for each in now.cohort.states if each in now.colours}
        return now.with_colours({**kept, name: st.session_state[key]})

    st.color_picker(
        escape(name),
        colour,
        key=key,
        width="stretch",
        on_change=space.update,
        args=(analysis.cohort, change, "the change of colour"),
    )


def _warn_of_look_alike(name: str, colours: dict[str, str]) -> None:
    others = {other: colour for other, colour in colours.items() if other != name}
    if not others:
        return
    distances = least_distances(list(others.values()), [colours[name]])
    if distances.min() < CLEARLY_APART:
        note(f"Some readers will confuse {name} with {list(others)[distances.argmin()]}.")
