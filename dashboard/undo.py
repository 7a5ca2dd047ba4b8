"""The Undo and Redo buttons, which stand beside the title of every page."""

from collections.abc import Callable

import streamlit as st

from dashboard import session
from dashboard.hosting import site
from dashboard.hosting.library import Library
from dashboard.hosting.workspaces import Workspace
from mmmcore import InputError


def undo_buttons(space: Workspace) -> None:
    """Each says what it would do. An action's words are Pathmix's own, never a user's text."""
    if space.history.done:
        label = f"Undo {space.history.done[-1].action}"
        st.button(label, key="undo", on_click=_press, args=(Workspace.undo,))
    if space.history.undone:
        label = f"Redo {space.history.undone[-1].action}"
        st.button(label, key="redo", on_click=_press, args=(Workspace.redo,))


def _press(move: Callable[[Workspace, Library | None], None]) -> None:
    try:
        move(session.workspace(), site.current.library)
    except InputError as fault:
        session.leave_notice(str(fault))
