"""Compare results with a release's. They may gain keys, and columns at the end, and be reworded."""

import json
import math

import numpy as np
import pandas as pd

# Another processor rounds differently, so a search stops at a slightly different point.
RELATIVE = 1e-4
ABSOLUTE = 1e-4

WORDING = {"name", "description", "text", "note", "interval", "warnings"}
# These must be there, but say how a result was reached or stored rather than what it is.
INCIDENTAL = {"format_version", "pathmix_version", "n_agreeing", "searches_agreeing"}


def as_data(value):
    """As JSON would hold it. A table becomes {"columns": {name: cells}}, with None where empty."""
    if isinstance(value, pd.DataFrame):
        return {"columns": {name: as_data(value[name].tolist()) for name in value}}
    if isinstance(value, dict):
        return {key: as_data(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return as_data(value.tolist())
    if isinstance(value, tuple | list):
        return [as_data(item) for item in value]
    return None if pd.isna(value) else value


def read_output(path):
    if path.suffix == ".json":
        return json.loads(path.read_text())
    table = pd.read_csv(path)
    if path.name == "verdict.csv":  # a later release may ask more questions
        return dict(zip(table["question"], table["status"].fillna(""), strict=True)) | {
            "columns": dict.fromkeys(table.columns)
        }
    return as_data(table)


def differences(released, today, place=""):
    """Yields a line for each thing that `today` has lost or changed."""
    if isinstance(released, dict) and isinstance(today, dict):
        yield from _differences_by_key(released, today, place)
    elif isinstance(released, list) and isinstance(today, list):
        if len(released) != len(today):
            yield f"{place} had {len(released)} entries and has {len(today)}"
            return
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif not _same_value(released, today):
        yield f"{place} was {released!r} and is {today!r}"


def _differences_by_key(released, today, place):
    if place.endswith("/columns") and list(today)[: len(released)] != list(released):
        yield f"{place} began {list(released)} and are {list(today)}"
        return
    for key, value in released.items():
        if key not in today:
            yield f"{place}/{key} is gone"
        elif key not in WORDING | INCIDENTAL:
            yield from differences(value, today[key], f"{place}/{key}")


def _same_value(released, today):
    if isinstance(released, float) and isinstance(today, float | int):
        return math.isclose(released, today, rel_tol=RELATIVE, abs_tol=ABSOLUTE)
    return released == today
