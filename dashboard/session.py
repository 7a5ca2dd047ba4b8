"""Who is visiting, and which workspace is theirs."""

import math
import time
from typing import cast

import streamlit as st

from dashboard.hosting import site
from dashboard.hosting.config import Person
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape
from mmmcore import InputError

_TOKEN = "work"
_WARN_SECONDS = 600


def person() -> Person | None:
    """None unless the visitor has signed in, not too long ago, and is on the server's lists."""
    here = site.current
    if here.sign_in is None:
        return Person("local", may_analyse=not here.read_only)
    return here.sign_in.person(st.user.to_dict()) if _signed_in() else None


def may_analyse() -> bool:
    visitor = person()
    return visitor is not None and visitor.may_analyse


def _signed_in() -> bool:
    issued = cast(float, st.user.get("iat") or 0)
    return (
        bool(st.user.get("is_logged_in"))
        and time.time() - issued < 3600 * site.current.limits.sign_in_hours
    )


def sign_in_page() -> None:
    st.title("Pathmix")
    if _signed_in():
        st.error(
            escape(
                f"{st.user.get('email', 'This account')} has no access. Ask the administrator to add it."
            )
        )
        st.button("Sign out", on_click=st.logout)
    elif site.current.sign_in is not None and st.button("Sign in", type="primary"):
        try:
            site.current.sign_in.check_provider()
            st.login()
        except InputError as fault:
            st.error(escape(fault))


def workspace() -> Workspace:
    """The session's workspace; after a refresh, the one that the address names; else a new one."""
    here, visitor = site.current, person()
    if visitor is None:
        st.stop()
    token = st.session_state.get("token") or st.query_params.get(_TOKEN)
    space = here.workspaces.find(token, visitor.name)
    if space is None:
        space = here.workspaces.create(visitor.name, here.opened)
        st.session_state["notice"] = (
            token
            and "The work at this address has expired, or is not yours. This is a fresh start."
        )
    st.session_state["token"] = space.token
    return space


def enter() -> Workspace:
    """Once a run: count the visit as use, keep the token in the address, and honour a withdrawn share."""
    space, library = workspace(), site.current.library
    space.used = time.monotonic()
    if st.query_params.get(_TOKEN) != space.token:
        st.query_params[_TOKEN] = space.token
    if library is not None and space.earlier and library.withdrawn(space.owner, space.earlier[1]):
        space.earlier = None
    if library is not None and library.withdrawn(space.owner, space.entry):
        space.use(None)
        space.earlier, st.session_state["notice"] = (
            None,
            "This analysis is no longer shared with you.",
        )
    if notice := st.session_state.pop("notice", None):
        st.info(notice)
    return space


def warn_of_expiry() -> None:
    spaces = site.current.workspaces
    if math.isinf(spaces.idle_seconds):
        return

    @st.fragment(run_every=min(30, spaces.idle_seconds / 10))
    def watch() -> None:
        visitor = person()
        space = spaces.find(st.session_state.get("token"), visitor.name) if visitor else None
        if space is None:
            st.rerun()
        left = spaces.seconds_left(space)
        if (space.analysis or space.form.files) and left < min(
            _WARN_SECONDS, spaces.idle_seconds / 2
        ):
            st.warning(
                f"Unsaved work expires within {math.ceil(left / 60)} min. Save it on the Share page."
            )
            if st.button("Keep working"):
                st.rerun()

    watch()
