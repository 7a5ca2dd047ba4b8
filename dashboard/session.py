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
_WATCH_SECONDS = 30
_SECONDS_AN_HOUR = 3600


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
    if not st.user.get("is_logged_in"):
        return False
    issued = cast(float, st.user.get("iat") or 0)
    hours_since = (time.time() - issued) / _SECONDS_AN_HOUR
    return hours_since < site.current.limits.sign_in_hours


def sign_in_page() -> None:
    st.title("Pathmix")
    if _signed_in():
        account = st.user.get("email", "This account")
        st.error(escape(f"{account} has no access. Ask the administrator to add it."))
        st.button("Sign out", on_click=st.logout)
    elif site.current.sign_in is not None and st.button("Sign in", type="primary"):
        try:
            site.current.sign_in.check_provider()
            st.login()
        except InputError as fault:
            st.error(escape(fault))


def workspace() -> Workspace:
    """The session's workspace; after a refresh, the one that the address names; else a new one."""
    here = site.current
    visitor = person()
    if visitor is None:
        st.stop()
    token = st.session_state.get("token") or st.query_params.get(_TOKEN)
    space = here.workspaces.find(token, visitor.name)
    if space is None:
        space = here.workspaces.create(visitor.name, here.opened)
        if token:
            leave_notice(
                "The work at this address has expired, or is not yours. This is a fresh start."
            )
    st.session_state["token"] = space.token
    return space


def leave_notice(text: str) -> None:
    """Shown once, at the top of the next page drawn."""
    st.session_state["notice"] = text


def enter() -> Workspace:
    """Once a run: count the visit as use, keep the token in the address, and check shares."""
    space = workspace()
    space.used = time.monotonic()
    if st.query_params.get(_TOKEN) != space.token:
        st.query_params[_TOKEN] = space.token
    library = site.current.library
    if library is not None and space.drop_withdrawn(library):
        leave_notice("This analysis is no longer shared with you.")
    notice = st.session_state.pop("notice", None)
    if notice:
        st.info(escape(notice))
    return space


def warn_of_expiry() -> None:
    spaces = site.current.workspaces
    if math.isinf(spaces.idle_seconds):
        return

    @st.fragment(run_every=min(_WATCH_SECONDS, spaces.idle_seconds / 10))
    def watch() -> None:
        visitor = person()
        space = spaces.find(st.session_state.get("token"), visitor.name) if visitor else None
        if space is None:
            st.rerun()
        seconds_left = spaces.seconds_left(space)
        warn_from = min(_WARN_SECONDS, spaces.idle_seconds / 2)
        if space.has_work and seconds_left < warn_from:
            minutes = math.ceil(seconds_left / 60)
            st.warning(f"Unsaved work expires within {minutes} min. Save it on the Share page.")
            if st.button("Keep working"):
                st.rerun()

    watch()
