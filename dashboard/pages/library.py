"""Library: the analyses that this server keeps for the visitor, or that others share."""

import datetime as dt

import streamlit as st

from dashboard import session
from dashboard.hosting import site
from dashboard.hosting.library import EVERYBODY, Entry, Library
from dashboard.text import note, say
from dashboard.widgets import go_to, link

space = session.workspace()


def people_to_offer(entry: Entry) -> list[str]:
    people = {EVERYBODY, *entry.shared_with}
    sign_in = site.current.sign_in
    if sign_in is not None:
        listed = sign_in.analysts | sign_in.readers
        people.update(address for address in listed if not address.startswith("*@"))
    people.discard(space.owner)
    return sorted(people)


def manage(library: Library, entry: Entry) -> None:
    key = f"share {entry.id}"
    st.multiselect(
        "Shared with",
        people_to_offer(entry),
        default=list(entry.shared_with),
        format_func=lambda name: "Everybody who can sign in" if name == EVERYBODY else name,
        key=key,
        on_change=lambda: library.share(space.owner, entry.id, st.session_state[key]),
        placeholder="Nobody: private",
        accept_new_options=True,
        select_all=False,
        width=340,
    )
    question = st.popover("Delete", key=f"ask {entry.id}")
    if question.button("Delete for everybody", key=f"delete {entry.id}"):
        copy = library.copy_of(space.owner, entry)
        library.delete(space.owner, entry.id)
        space.remember("deleting from the library", copy)
        st.rerun()


def show(library: Library) -> None:
    entries = library.entries(space.owner)
    if not entries:
        st.info("You have saved nothing yet, and nothing is shared with you.")
    for entry in entries:
        with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
            with st.container(gap=None):
                say("", entry.title)
                saved = dt.datetime.fromisoformat(entry.saved)
                note(f"{entry.owner}, {saved:%Y-%m-%d %H:%M} UTC")
            if entry.owner == space.owner and session.may_analyse():
                manage(library, entry)
            if st.button("Open", key=f"open {entry.id}", type="primary"):
                opened = library.open(space.owner, entry.id)
                space.use(opened, "opening the analysis", entry=entry)
                go_to("clusters")
    if session.may_analyse():
        link("cohort", "Start a new analysis")
    minutes = site.current.limits.idle_minutes
    note(f"Work that is not saved here expires after {minutes:g} idle minutes.")


if site.current.library is not None:
    show(site.current.library)
