"""Step 1: drop the files."""

import streamlit as st

from dashboard.downloads import download
from dashboard.hosting.workspaces import Workspace
from dashboard.templates import templates_zip
from dashboard.text import note
from mmmcore import Upload
from mmmcore.cohort.options import READING

FILES = {
    "treatments": "Treatments",
    "patients": "Patients (optional)",
    "events": "Events (optional)",
}
SHEETS = {"treatments": "sheet", "patients": "patients_sheet", "events": "events_sheet"}


def drop_files(space: Workspace) -> None:
    st.subheader("1. Drop your files", anchor=False)
    note(
        "CSV, Excel, Parquet, SAS, SPSS, Stata, R, FHIR NDJSON, or a zip of OMOP or FHIR files, "
        "as they come. They go no further than Pathmix."
    )
    for column, (role, label) in zip(st.columns(len(FILES)), FILES.items(), strict=True):
        with column:
            drop_file(space, role, label)
    if "treatments" not in space.form.files:
        download("Download template files", "templates.zip", templates_zip, patient_rows=False)


def drop_file(space: Workspace, role: str, label: str) -> None:
    form = space.form
    key = f"file {role} {form.uploader_epoch}"

    def keep() -> None:
        file = st.session_state[key]
        upload = None if file is None else Upload(file.name, file.getvalue())
        _set_file(space, role, upload)

    in_uploader = st.file_uploader(label, key=key, on_change=keep)
    if in_uploader is None and role in form.files:
        with st.container(horizontal=True, vertical_alignment="center"):
            note(f"Using {form.files[role].name}")
            st.button(
                "Remove",
                key=f"remove {role}",
                type="tertiary",
                on_click=_set_file,
                args=(space, role, None),
            )


def _set_file(space: Workspace, role: str, upload: Upload | None) -> None:
    """Put a file in its place, or remove it, and forget the choices that were about the last."""
    form = space.form
    had_file = role in form.files
    if had_file:
        space.remember("removing the file" if upload is None else "replacing the file")
        del form.files[role]
    if role == "treatments" and form.synthetic:  # the demo's other files and choices go with it
        form.files = {}
        form.choices = {}
        form.synthetic = False
    if role == "treatments" and had_file:
        for name in READING:
            form.choices.pop(name, None)
    if role == "drugs":
        form.forget_drug_edits()
    if role in SHEETS:
        form.choices.pop(SHEETS[role], None)
    if upload is not None:
        form.files[role] = upload
    form.renew()
