"""Hand a file to the visitor, and to nobody else."""

import base64
import json
import secrets
from collections.abc import Callable
from typing import Literal

import streamlit as st

from dashboard import session
from dashboard.hosting import site

_SAVE = """{
const link = document.createElement("a");
const bytes = Uint8Array.from(atob("%s"), letter => letter.charCodeAt(0));
link.href = URL.createObjectURL(new Blob([bytes]));
link.download = %s;
link.click();
setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}"""


def download(
    label: str,
    name: str,
    make: Callable[[], bytes],
    *,
    patient_rows: bool,
    primary: bool = False,
    key: str = "",
    logged_as: str = "",
) -> None:
    """`name` goes into the log, so one that may hold a user's text needs a `logged_as`."""
    if patient_rows and not session.may_analyse():
        return
    key = f"download {key or name}"
    look: Literal["primary", "secondary"] = "primary" if primary else "secondary"
    if site.current.library is None:
        st.download_button(label, make, name, key=key, on_click="ignore", type=look)
    elif st.button(label, key=key, type=look):
        # Streamlit's own downloads come from a route that asks for no sign-in,
        # so these use the session's socket.
        with st.spinner("Preparing"):
            data = make()
        log_export(logged_as or name)
        run_script(_SAVE % (base64.b64encode(data).decode(), json.dumps(name)))


def log_export(name: str) -> None:
    if site.current.library is not None:
        space = session.workspace()
        entry_id = space.entry.id if space.entry else None
        site.current.library.log(space.owner, f"export {name}", entry_id)


def run_script(script: str) -> None:
    """The random comment makes a second click run it again."""
    st.html(
        f"<script>/* {secrets.token_hex(4)} */ {script}</script>",
        unsafe_allow_javascript=True,
        width="content",
    )
