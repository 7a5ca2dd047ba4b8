"""Who is visiting, and which workspace is theirs."""

import logging
import math
import time
from typing import Any

import streamlit as st

from dashboard.hosting import site
from dashboard.hosting.config import Person, SignIn
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape
from mmmcore import InputError
from mmmcore.errors import quoted

_TOKEN = "work"
_WARN_SECONDS = 600
_WATCH_SECONDS = 30


def person() -> Person | None:
    """None unless the visitor has signed in, not too long ago, and is on the server's lists."""
    return site.current.person(st.user.to_dict())


def may_analyse() -> bool:
    visitor = person()
    return visitor is not None and visitor.may_analyse


def sign_in_page() -> None:
    st.title("Pathmix")
    sign_in = site.current.sign_in
    if sign_in is None:
        return
    claims = st.user.to_dict()
    if site.current.is_signed_in(claims):
        _explain_refusal(sign_in, claims)
        st.button("Sign out", on_click=st.logout)
    elif st.button("Sign in", type="primary"):
        try:
            sign_in.check_provider()
            st.login()
        except InputError as fault:
            st.error(escape(fault))


def _explain_refusal(sign_in: SignIn, claims: dict[str, Any]) -> None:
    fault = sign_in.fault_in(claims)
    if fault is None:
        reason = f"The claim {quoted(sign_in.claim)} names nobody on the lists under [access]."
        st.error(escape(f"{claims[sign_in.claim]} has no access. Ask the administrator to add it."))
    else:
        reason = fault
        st.error(escape(f"This account has no access. Tell the administrator: {fault}"))
    if not st.session_state.get("refusal logged"):
        st.session_state["refusal logged"] = True
        logging.getLogger("pathmix").warning("A sign-in was refused. %s", reason)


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
    _warn_of_memory(space)
    return space


def check_memory(needed: float, work: str) -> None:
    """Raise `InputError`, naming `work`, if `needed` bytes do not fit beside the open cohorts."""
    budget = site.current.budget
    try:
        budget.check(needed, work)
    except InputError:
        if budget.is_tight() and st.session_state.get("warned of memory") is False:
            st.rerun()  # to offer freeing memory, at the top of the page
        raise


def _warn_of_memory(space: Workspace) -> None:
    budget = site.current.budget
    st.session_state["warned of memory"] = budget.is_tight()
    if not st.session_state["warned of memory"]:
        return
    spaces = site.current.workspaces
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(f"{budget.in_words()} Large uploads and jobs may be refused.")
        if spaces.has_other_work(space):
            question = st.popover("Free memory")
            question.write(
                "This closes the unsaved work in your other tabs, and empties Undo in this one. "
                "It cannot be undone."
            )
            question.button("Close my other work", on_click=spaces.close_other_work, args=(space,))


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
