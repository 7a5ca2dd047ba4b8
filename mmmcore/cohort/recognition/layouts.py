"""Which layout the treatments' table has, and which column is what."""

from dataclasses import replace

from mmmcore.cohort.options import ROLES, TIME_ROLES, CohortOptions
from mmmcore.cohort.recognition.extras import with_extras
from mmmcore.cohort.recognition.finder import Finder
from mmmcore.cohort.recognition.joined_cells import perhaps_joined, refuse_counted_pathways
from mmmcore.cohort.recognition.layout import ARROWS
from mmmcore.cohort.recognition.layout import Layout as Layout
from mmmcore.cohort.recognition.patient_rows import has_one_row_a_patient
from mmmcore.cohort.recognition.schemas import Schema, known_schema
from mmmcore.cohort.recognition.step_columns import named_steps, recognised_steps
from mmmcore.cohort.recognition.timing import find_timing, question_file_order
from mmmcore.cohort.recognition.vocabulary import suits
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Table, name_key


def recognise(table: Table, options: CohortOptions) -> Layout:
    """The layout: by the options, then by a known schema, then by weighing each column."""
    finder = Finder(table, _given_columns(table, options), _schema(table, options))
    layout = _wide_layout(finder, options) or _long_layout(finder, options)
    return replace(
        layout,
        schema=finder.schema.name if finder.schema else None,
        reasons=tuple(item for item in finder.reasons.items() if item[0] in layout.columns),
        warnings=tuple(finder.warnings),
    )


def _schema(table: Table, options: CohortOptions) -> Schema | None:
    if options.layout in ("wide", "joined") or options.step_columns or options.split:
        return None
    return known_schema(table)


def _given_columns(table: Table, options: CohortOptions) -> dict[str, str]:
    given = {}
    for role in (*ROLES, "status", "treatment_fallback"):
        wanted = getattr(options, role)
        if wanted:
            given[role] = table.require(wanted, role)
    if len(set(given.values())) < len(given):
        raise InputError(
            f"{table.name}: one column was named for two roles. Give each of them its own."
        )
    return given


def _is_told_long(finder: Finder, options: CohortOptions) -> bool:
    time_is_given = any(role in finder.given for role in TIME_ROLES)
    return time_is_given or options.layout in ("ordered", "dated", "episodes")


def _wide_layout(finder: Finder, options: CohortOptions) -> Layout | None:
    """Beside its steps, a wide table may have a column such as `current_dmt` or `state`."""
    told_wide = options.layout == "wide" or options.step_columns
    told_otherwise = options.layout or options.split or options.treatment
    is_known_long = finder.schema is not None and finder.schema.start
    if not told_wide and (told_otherwise or is_known_long or _is_told_long(finder, options)):
        return None

    roles = ("treatment", "treatment_code")
    treatments = [name for name in finder.free() if any(suits(name, role) for role in roles)]
    if treatments and not told_wide:
        if not has_one_row_a_patient(finder.table, finder.id):
            return None
        cells = (finder.profile.sample.column(name).values for name in treatments)
        if any(values.str.contains(ARROWS).any() for values in cells):
            return None

    named_id = finder.id
    if named_id is None:
        finder.guess_unique_id()
    could_be_long = bool(treatments) and not told_wide
    steps = _step_columns(finder.table, options, finder.id, strictly=could_be_long)
    if not steps:
        if finder.id and named_id is None:  # a long table's id is judged by other evidence
            del finder.reasons[finder.id]
            finder.profile.id = None
        return None
    if not told_wide:
        _question_wide(finder, steps, has_id=named_id is not None)
    for number, name in enumerate(steps, start=1):
        finder.take(name, f"Step {number} of {len(steps)}, read from left to right.")
    return Layout("wide", id=finder.id, steps=steps)


def _question_wide(finder: Finder, steps: tuple[str, ...], *, has_id: bool) -> None:
    """Ask if the rows may be counted pathways, or if each step has a start that would go unused."""
    others = [name for name in finder.table.names if name not in steps]
    counts = [name for name in others if suits(name, "patient_count")]
    if counts and not has_id:
        raise InputError(
            f"{finder.table.name} seems to count patients in {quoted(counts[0])} for each pathway. "
            "Give one row a patient, or --layout wide if each row is one.",
            option="layout",
        )
    starts = [name for name in others if suits(name, "start") and finder.profile.is_date(name)]
    own_starts = [
        name for name in starts if any(name_key(name).startswith(name_key(step)) for step in steps)
    ]
    if len(own_starts) > 1:
        raise InputError(
            f"{finder.table.name}: {listed(own_starts)} seem to date the steps. To use them, "
            "number the columns like drug_1 and start_1. To read from left to right, give "
            "--layout wide.",
            option="layout",
        )


def _long_layout(finder: Finder, options: CohortOptions) -> Layout:
    if finder.id is None:
        refuse_counted_pathways(finder)
        finder.guess_repeating_id()
    if finder.id is None:
        finder.ask_for("id", "patient id")

    if options.layout == "joined" or options.split:
        layout = Layout("ordered", id=finder.id)
    else:
        layout = find_timing(finder, options)
    treatment = finder.treatment() or finder.ask_for("treatment", "treatment")
    layout = replace(layout, treatment=treatment)

    in_file_order = layout.kind == "ordered" and not layout.step
    if in_file_order and not _is_told_long(finder, options):
        layout = perhaps_joined(finder.table, layout, options)
        if layout.kind == "joined":
            return layout
        question_file_order(finder)
    _question_row_counter(finder)
    return with_extras(finder, layout, options)


def _question_row_counter(finder: Finder) -> None:
    """A plain `id` that never repeats may number the rows, while another column has the patient."""
    name = finder.id or ""
    if "id" in finder.given or not suits(name, "row_id") or not finder.profile.all_differ(name):
        return
    rivals = [other for other in finder.free() if finder.could_be_id(other)]
    if rivals:
        raise InputError(
            f"{finder.table.name}: {quoted(name)} differs in every row, so it may number the rows, "
            f"and the patient may be in {listed(rivals)}. Name the patients' column with --id.",
            option="id",
        )


def _step_columns(
    table: Table, options: CohortOptions, id_name: str | None, *, strictly: bool
) -> tuple[str, ...]:
    if options.step_columns:
        return named_steps(table, options.step_columns, id_name)
    insist = options.layout == "wide"
    steps = recognised_steps(table, id_name, insist=insist, strictly=strictly)
    if insist and not steps:
        raise InputError(
            f"{table.name}: the columns of the steps were not recognised. "
            "Name them with --step-columns FIRST:LAST.",
            option="step_columns",
        )
    return steps
