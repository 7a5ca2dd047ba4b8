"""The guided path from files to a cohort. Every cohort option of the command line has a control here."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from dashboard.downloads import download
from dashboard.hosting import site
from dashboard.hosting.workspaces import Form, Workspace
from dashboard.templates import templates_zip
from dashboard.text import escape, note, say
from mmmcore import Analysis, InputError, Upload
from mmmcore.cohort import preview
from mmmcore.cohort.loading import build_cohort
from mmmcore.cohort.options import CHOICES, RANGES, READING, ROLES, CohortOptions, flag
from mmmcore.cohort.recognition.layouts import Layout, recognise
from mmmcore.cohort.recognition.reading import Export, read_export
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_maps import read_drug_map
from mmmcore.errors import listed
from mmmcore.execution.memory import check_memory, loading_memory
from mmmcore.tables.sources import Reader

LABELS = {
    "layout": "Layout",
    "id": "Patient id",
    "treatment": "Treatment",
    "step": "Step",
    "start": "Date or start",
    "stop": "Stop",
    "days_supply": "Days' supply",
    "step_columns": "Step columns (FIRST:LAST)",
    "split": "Separator in a cell",
    "encoding": "Text encoding",
    "decimal": "Decimal mark",
    "date_order": "Order of dates",
    "sheet": "Treatments' sheet",
    "patients_sheet": "Patients' sheet",
    "events_sheet": "Events' sheet",
    "drugs": "Drug classes",
    "covariates": "Covariates",
    "categorical": "Numbers that are categories",
    "missing": "Patients who lack a covariate",
    "window": "Window, in months",
    "gaps": "An empty window",
    "start_from": "First treated from",
    "gap_days": "Merge gaps up to, days",
    "combination_days": "Combination from, days",
    "max_states": "Most treatments",
    "reference": "Reference",
}
_WORDS = {
    "dmy": "Day first",
    "mdy": "Month first",
    "ymd": "Two-digit year first",
    "point": "Point (1.5)",
    "comma": "Comma (1,5)",
    "skip": "Gives no step",
    "state": "Is 'No treatment'",
    "drop": "Leave out",
    "keep": "Keep",
    "ms": "MS therapies of today",
    "ms-paper": "MS classes of Das et al.",
    "file": "My own map (a file)",
    "none": "None: a step for each change",
}
_FILES = {
    "treatments": "Treatments",
    "patients": "Patients (optional)",
    "events": "Events (optional)",
}
_SHEETS = {"treatments": "sheet", "patients": "patients_sheet", "events": "events_sheet"}
_DEFAULTS = CohortOptions()


def cohort_form(space: Workspace) -> None:
    form = space.form
    _files(form)
    if "treatments" not in form.files:
        return
    st.subheader("2. Check what was recognised", anchor=False)
    export, layout, fault = _recognised(space)
    if layout is not None:
        say(f"{form.files['treatments'].name}: {layout}.")
    else:
        _show_fault(space, fault)
    asked = st.session_state.get("fault_option") in (*READING, "events_sheet")
    with st.expander("Correct how the files are read", expanded=layout is None or asked):
        _reading(space, export, layout)
    if export is None or layout is None:
        return
    st.subheader("3. Choose treatments and covariates", anchor=False)
    try:
        drugs = _choose(space, export, layout)
        st.button(
            "Use this cohort", type="primary", on_click=setattr, args=(form, "stage", "pressed")
        )
        if form.stage == "pressed":
            with st.spinner("Building the cohort"):
                form.stage = "editing"
                cohort = build_cohort(export, _options(form, drugs=drugs))
                space.use(Analysis(replace(cohort, synthetic=form.synthetic)), export)
                form.stage = "loaded"
            st.session_state["fault_option"] = None
            st.rerun()
    except InputError as error:
        form.stage, st.session_state["fault_option"] = "editing", error.option
        _show_fault(space, error)


def _show_fault(space: Workspace, fault: InputError | None) -> None:
    option = fault.option if fault else None
    st.error(escape(fault))
    where = " under 'Correct how the files are read'" * (option in (*READING, "events_sheet"))
    hint = (
        f"On this page, {flag(option)} is '{LABELS[option]}'{where}. " if option in LABELS else ""
    )
    note(hint + "The earlier cohort is still in use." * (space.analysis is not None))


def _options(form: Form, *only: str, **more: Any) -> CohortOptions:
    chosen = {
        name: value
        for name, value in form.choices.items()
        if value not in (None, "") and name != "drugs"
    }
    return CohortOptions(
        **{name: value for name, value in chosen.items() if not only or name in only}, **more
    )


def _control(form: Form, name: str, widget: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    key = f"{name} {form.epoch}"

    def keep() -> None:
        form.choices[name] = st.session_state[key]

    return widget(
        LABELS[name],
        *args,
        key=key,
        on_change=keep,
        help=f"`{flag(name)}` on the command line",
        **kwargs,
    )


def _select(
    form: Form, name: str, options: Sequence[Any], unset: str = "", own_words: bool = False
) -> Any:
    """`unset` is the words for leaving the option out, where that can be chosen."""
    options, now = [*[""] * bool(unset), *options], form.choices.get(name, getattr(_DEFAULTS, name))

    def words(option: Any) -> str:
        return (
            unset
            if option == ""
            else str(option)
            if own_words
            else _WORDS.get(option, str(option).capitalize())
        )

    return _control(
        form,
        name,
        st.selectbox,
        options,
        options.index(now) if now in options else 0,
        format_func=words,
    )


def _file(form: Form, role: str, label: str) -> None:
    key = f"file {role}"

    def keep(removed: bool = False) -> None:
        file = None if removed else st.session_state[key]
        earlier = form.files.pop(role, None)
        if file is not None:
            form.files[role] = Upload(file.name, file.getvalue())
        if form.synthetic and role == "treatments":  # the demo's other files and choices go with it
            form.files, form.choices = {k: v for k, v in form.files.items() if k == role}, {}
        if role == "treatments" and earlier is not None:
            form.choices = {
                name: value for name, value in form.choices.items() if name not in READING
            }
        form.synthetic &= role != "treatments"
        form.choices.pop(_SHEETS.get(role, ""), None)
        form.renew()

    if st.file_uploader(label, key=key, on_change=keep) is None and role in form.files:
        with st.container(horizontal=True, vertical_alignment="center"):
            note(f"Using {form.files[role].name}")
            st.button("Remove", key=f"remove {role}", type="tertiary", on_click=keep, args=(True,))


def _files(form: Form) -> None:
    st.subheader("1. Drop your files", anchor=False)
    note(
        "CSV, Excel, Parquet, SAS, SPSS, Stata, or a zip of OMOP tables, as they come. They go no further than Pathmix."
    )
    for column, (role, label) in zip(st.columns(3), _FILES.items(), strict=True):
        with column:
            _file(form, role, label)
    if "treatments" not in form.files:
        download("Download template files", "templates.zip", templates_zip, patient_rows=False)


def _read(files: list[Upload | None], choices: dict[str, Any]) -> Export:
    check_memory(
        loading_memory(sum(len(each.data) for each in files if each)),
        "Reading",
        site.current.runner.memory,
    )
    return read_export(files[0] or "", files[1], files[2], CohortOptions(**choices))


def _recognised(space: Workspace) -> tuple[Export | None, Layout | None, InputError | None]:
    form, export = space.form, None
    choices = {
        name: form.choices.get(name) or None
        for name in (*_SHEETS.values(), "encoding", "date_order")
    }
    try:
        export = space.cached(_read, [form.files.get(role) for role in _FILES], choices)
        return export, recognise(export.treatments, _options(form, *READING)), None
    except InputError as fault:
        return export, None, fault


def _sheet_names(file: Upload) -> list[str]:
    try:
        return list(Reader().open(file, "").parts)
    except InputError:
        return []


def _reading(space: Workspace, export: Export | None, layout: Layout | None) -> None:
    form, cells = space.form, (cell for _ in range(4) for cell in st.columns(4))
    for role, option in _SHEETS.items():
        if role in form.files and len(names := space.cached(_sheet_names, form.files[role])) > 1:
            with next(cells):
                _select(form, option, names, "Automatic", own_words=True)
    for name in ("date_order", "decimal", "layout"):
        with next(cells):
            _select(
                form,
                name,
                CHOICES[name],
                "Automatic" + (f": {layout.kind}" if layout and name == "layout" else ""),
            )
    for role in ROLES if export is not None else ():
        with next(cells):
            found = "Automatic" + (
                f": {getattr(layout, role) or 'none'}"
                if layout and not form.choices.get(role)
                else ""
            )
            _select(form, role, export.treatments.names if export else [], found, own_words=True)
    for name in ("encoding", "step_columns", "split"):
        with next(cells):
            _control(form, name, st.text_input, form.choices.get(name, ""), placeholder="Automatic")


def _choose(space: Workspace, export: Export, layout: Layout) -> str | dict[str, str] | None:
    """The controls of step 3. Returns the drug map that they describe."""
    form, (left, right) = space.form, st.columns([1, 2])
    with left:
        _select(form, "drugs", [*BUILT_IN, "file"], "None: names as they are")
    candidates = preview.covariate_candidates(export, _options(form, *READING, "categorical"))
    for name in ("covariates", "categorical"):
        form.choices[name] = [each for each in form.choices.get(name, ()) if each in candidates]
    with right:
        hint = "Columns that help to form the clusters; the rest only describe them"
        chosen = _control(
            form,
            "covariates",
            st.multiselect,
            list(candidates),
            form.choices["covariates"],
            placeholder=hint,
        )
    drugs = _drug_map(space, export)
    with st.expander("References, windows and other rules"):
        cells, earlier = (
            (cell for _ in range(60) for cell in st.columns(4)),
            form.choices.get("reference", {}),
        )
        form.choices["reference"] = {}
        for name in (name for name in chosen if candidates[name]):
            levels, now = candidates[name], earlier.get(name)
            index, label = (
                levels.index(now) if now in levels else None,
                f"Reference of {escape(name)}",
            )
            if level := next(cells).selectbox(
                label, levels, index, placeholder="Commonest", key=f"{label} {form.epoch}"
            ):
                form.choices["reference"][name] = level
        with next(cells):
            _control(
                form, "categorical", st.multiselect, list(candidates), form.choices["categorical"]
            )
        _rules(form, layout, cells)
    return drugs


def _rules(form: Form, layout: Layout, cells: Any) -> None:
    with next(cells):
        _select(form, "missing", CHOICES["missing"])
    for name in ["max_states"] + ["gap_days", "combination_days"] * (layout.kind == "episodes"):
        with next(cells):
            _control(
                form,
                name,
                st.number_input,
                *RANGES[name],
                form.choices.get(name, getattr(_DEFAULTS, name)),
            )
    if layout.start is None:
        form.choices.pop("start_from", None)
        return
    for name, options in (("window", [*range(1, 13), 18, 24, "none"]), ("gaps", CHOICES["gaps"])):
        with next(cells):
            _select(form, name, options)
    with next(cells):
        now, earliest = form.choices.get("start_from"), dt.date(1901, 1, 1)
        _control(form, "start_from", st.date_input, now, earliest, "today", format="YYYY-MM-DD")


def _drug_table(export: Export, reading: dict[str, Any], drugs: str | dict[str, str] | None) -> Any:
    return preview.drug_table(export, CohortOptions(**reading, drugs=drugs))


def _drug_map(space: Workspace, export: Export) -> str | dict[str, str] | None:
    form, base = space.form, space.form.choices.get("drugs") or None
    if base == "file":
        _file(form, "drugs", "Two columns: a name, then its class")
        base = (
            read_drug_map(form.files["drugs"], form.choices.get("encoding") or None)
            if "drugs" in form.files
            else {}
        )
    reading = {name: form.choices.get(name) or None for name in READING}
    table = space.cached(_drug_table, export, reading, base)
    classes = table["name"].map(form.drug_edits).astype("str").fillna(table["class"])
    key = f"drug map {form.epoch} {form.choices.get('drugs')}"

    def keep() -> None:
        for row, cells in st.session_state[key]["edited_rows"].items():
            form.drug_edits[table["name"][int(row)]] = (cells.get("class") or "").strip()

    editor = st.expander("Edit the drug map", key="drug editor", on_change="rerun")
    with editor:
        note("Double-click a class to change it. A name with no class is left out.")
        if editor.open:
            shown = table.assign(**{"class": classes})
            st.data_editor(
                shown,
                hide_index=True,
                disabled=["name", "records"],
                key=key,
                on_change=keep,
                height=280,
            )
    if len(left_out := table["name"][classes == ""]):
        note(
            f"{len(left_out):,} of {len(table):,} names have no class, and will be left out: {listed(left_out, 6)}."
        )
    if classes.tolist() == table["class"].tolist():
        return base
    return {
        **(BUILT_IN[base] if isinstance(base, str) else base or {}),
        **dict(zip(table["name"], classes, strict=True)),
    }
