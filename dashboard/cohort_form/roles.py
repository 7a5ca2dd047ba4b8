"""Which role each column has, and the options that giving it another one comes to."""

from typing import Any

from dashboard.cohort_form.controls import LABELS
from mmmcore.cohort.options import DATED_ROLES
from mmmcore.cohort.recognition.layouts import Layout

COLUMN_ROLES = ("id", "treatment", *DATED_ROLES, "step", "status", "treatment_fallback")
WIDE_STEP = "step_columns"
QUANTITY = "quantity"  # recognised only: no option names it
NO_ROLE = ""
ROLE_LABELS = {
    **{role: LABELS[role] for role in COLUMN_ROLES},
    WIDE_STEP: "One step (wide)",
    QUANTITY: "Quantity",
    NO_ROLE: "No role",
}
# The options that a role contradicts, and which therefore go back to being recognised.
_CONTRADICTS = {
    "treatment": (WIDE_STEP,),
    "step": (*DATED_ROLES, WIDE_STEP, "layout", "time_unit", "date_origin"),
    "start": ("step", WIDE_STEP, "layout"),
    "stop": ("step", WIDE_STEP, "layout"),
    "days_supply": ("step", WIDE_STEP, "layout"),
    WIDE_STEP: ("treatment", "step", *DATED_ROLES, "layout"),
}

Choices = dict[str, Any]


def roles_of_columns(layout: Layout | None, choices: Choices) -> dict[str, str]:
    """The role of each column that has one. Without a layout, only those given by hand."""
    if layout is None:
        roles = {choices[role]: role for role in COLUMN_ROLES if choices.get(role)}
    else:
        columns = {role: getattr(layout, role) for role in (*COLUMN_ROLES, QUANTITY)}
        roles = {column: role for role, column in columns.items() if column}
    return roles | dict.fromkeys(_wide_steps(layout, choices), WIDE_STEP)


def roles_on_offer(column: str, layout: Layout | None, choices: Choices) -> list[str]:
    """What a column could become. A role that every table needs can only pass to another."""
    now = roles_of_columns(layout, choices).get(column, NO_ROLE)
    offered = [*COLUMN_ROLES, WIDE_STEP]
    if layout and layout.row_is_patient:
        offered.remove("status")
        offered.remove("treatment_fallback")
    if now == QUANTITY:
        offered.append(QUANTITY)
    is_by_hand = choices.get(now) == column
    if is_by_hand or now in (NO_ROLE, WIDE_STEP) or _layout_without(now, layout):
        offered.insert(0, NO_ROLE)
    return offered


def with_role(
    choices: Choices, column: str, role: str, layout: Layout | None, names: list[str]
) -> Choices:
    """The choices once `column`, which is one of the table's `names`, has been given `role`."""
    earlier = roles_of_columns(layout, choices).get(column, NO_ROLE)
    steps = set(_wide_steps(layout, choices))
    dropped = {name for name in COLUMN_ROLES if choices.get(name) == column}
    was_by_hand = bool(dropped)
    dropped.update(_CONTRADICTS.get(role, ()))
    if role == "treatment" and choices.get("layout") == "wide":
        dropped.add("layout")
    changed = {name: value for name, value in choices.items() if name not in dropped}

    if role == WIDE_STEP:
        changed[WIDE_STEP] = ",".join(name for name in names if name in steps | {column})
    elif earlier == WIDE_STEP and WIDE_STEP not in dropped:
        changed[WIDE_STEP] = ",".join(name for name in names if name in steps - {column})
    if role in COLUMN_ROLES:
        changed[role] = column
    elif role == NO_ROLE and not was_by_hand and _layout_without(earlier, layout):
        changed["layout"] = _layout_without(earlier, layout)
    return changed


def _wide_steps(layout: Layout | None, choices: Choices) -> list[str]:
    if layout is not None:
        return list(layout.steps)
    return [name for name in (choices.get(WIDE_STEP) or "").split(",") if name]


def _layout_without(role: str, layout: Layout | None) -> str | None:
    """The layout that does without a recognised role and loses nothing else, if there is one."""
    if layout is None:
        return None
    lengths = [name for name in ("stop", "days_supply") if getattr(layout, name)]
    if lengths == [role]:
        return "dated"
    if role == "start":
        return "ordered"
    return None
