import numpy as np
import pandas as pd

from mmmcore.analysis.reporting import spreadsheets
from mmmcore.analysis.reporting.spreadsheets import csv_bytes


def by_pandas(table):
    return table.to_csv(index=False, lineterminator="\n").encode()


def test_numbers_are_spelled_as_pandas_spells_them():
    powers = np.array([float(f"1e{exponent}") for exponent in range(-20, 25)])
    near = [powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf), 1.5 * powers]
    anywhere = 10 ** np.random.default_rng(0).uniform(-15, 20, 2_000)
    sizes = np.concatenate([*near, anywhere, [0, np.inf, np.nan, 5e-324, 1.7e308]])
    table = pd.DataFrame({"positive": sizes, "negative": -sizes})
    assert csv_bytes(table) == by_pandas(table)


def test_batches_of_any_kind_of_column_join_up(monkeypatch):
    monkeypatch.setattr(spreadsheets, "_BATCH_ROWS", 2)
    columns = {
        'a "name", quoted': ["plain", "a,b", 'say "no"', "two\nlines", None],
        "count": pd.array([1, None, -3, 4, 5], dtype="Int64"),
        "mixed": [1, "é", 2.5, None, -1],
        "when": pd.to_datetime(["2020-01-01 00:00"] * 3 + ["2020-01-02 10:30", None]),
        "level": pd.Categorical(["x", "y", None, "x", "y"]),
    }
    table = pd.DataFrame(columns)
    for part in (table, table.iloc[:0], table[["count"]]):
        assert csv_bytes(part) == by_pandas(part)


def test_only_what_a_spreadsheet_would_run_is_guarded():
    table = pd.DataFrame({"=a": ["b-1", "=1", " @x", "-1.5 (0.2)"], "flag": [True] * 3 + [False]})
    assert csv_bytes(table) == b"'=a,flag\nb-1,true\n'=1,true\n' @x,true\n-1.5 (0.2),false\n"
