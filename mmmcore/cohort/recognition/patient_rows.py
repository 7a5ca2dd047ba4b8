"""Whether a table has one row a patient."""

from mmmcore.tables.table import Column, Table

_NEARLY_ALL = 0.9  # an export may hold a few rows twice


def has_one_row_a_patient(table: Table, id_name: str | None) -> bool:
    """Whether nearly every row that has an id is the first with that id.

    Rows are counted and not patients, because a few long histories among many of one record make
    a long table. A row with no id, such as a total, is nobody's and does not count. Without a
    column of ids, each row is a patient.
    """
    if id_name is None:
        return True
    rows_each = table.column(id_name).tally()
    return bool(len(rows_each) > _NEARLY_ALL * rows_each.sum())


def no_id_repeats(ids: Column) -> bool:
    """Whether the column is a key: no id at all is in two rows."""
    return bool(ids.tally().max(initial=0) <= 1)
