"""Library: the analyses that this server keeps for the visitor, or that others share with them."""

import streamlit as st

from dashboard import session
from dashboard.hosting import site
from dashboard.hosting.library import EVERYBODY, Entry, Library
from dashboard.text import note, say
from dashboard.widgets import go_to, link

space, sign_in = session.workspace(), site.current.sign_in


def manage(library: Library, entry: Entry) -> None:
    listed = sign_in.analysts | sign_in.readers if sign_in else frozenset()
    people = sorted(
        {*(each for each in listed if not each.startswith("*@")), *entry.shared_with, EVERYBODY}
        - {space.owner}
    )
    key = f"share {entry.id}"
    st.multiselect(
        "Shared with",
        people,
        list(entry.shared_with),
        lambda name: "Everybody who can sign in" if name == EVERYBODY else name,
        key,
        on_change=lambda: library.share(space.owner, entry.id, st.session_state[key]),
        placeholder="Nobody: private",
        accept_new_options=True,
        select_all=False,
        width=340,
    )
    if st.popover("Delete", key=f"ask {entry.id}").button(
        "Delete for everybody", key=f"delete {entry.id}"
    ):
        library.delete(space.owner, entry.id)
        space.entry = None if space.entry == entry.id else space.entry
        st.rerun()


def show(library: Library) -> None:
    entries = library.entries(space.owner)
    if not entries:
        st.info("You have saved nothing yet, and nothing is shared with you.")
    for entry in entries:
        with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
            with st.container(gap=None):
                say("", entry.title)
                note(f"{entry.owner}, {entry.saved[:16].replace('T', ' ')} UTC")
            if entry.owner == space.owner and session.may_analyse():
                manage(library, entry)
            if st.button("Open", key=f"open {entry.id}", type="primary"):
                space.use(library.open(space.owner, entry.id), entry=entry.id)
                go_to("clusters")
    if session.may_analyse():
        link("cohort", "Start a new analysis")
    note(
        f"Work that is not saved here expires after {site.current.limits.idle_minutes:g} idle minutes."
    )


if site.current.library is not None:
    show(site.current.library)
