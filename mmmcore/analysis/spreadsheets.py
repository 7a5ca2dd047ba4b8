"""Tables for spreadsheets, in which text stays text."""

import pandas as pd

from mmmcore.tables.table import FORMULA

_PLAIN_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?(?: [(\[][-0-9., ]+[)\]]| \(no SD\))?"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV. Text that a spreadsheet would run gets an apostrophe, which Pathmix's readers take off."""
    safe = table.set_axis(_guarded(pd.Series(table.columns)).tolist(), axis=1)
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(i, _guarded(table.iloc[:, i]).array)
        elif dtype.kind == "b":
            safe.isetitem(i, table.iloc[:, i].map({True: "true", False: "false"}).array)
    return safe.to_csv(index=False, lineterminator="\n").encode()


def _guarded(values: pd.Series) -> pd.Series:
    text = values.astype("str")
    risky = text.str.match(rf"\s*{FORMULA}") & ~text.str.fullmatch(_PLAIN_NUMBER)
    return text.mask(risky, "'" + text) if risky.any() else text
