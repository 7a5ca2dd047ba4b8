"""Dates, labels, encodings and members in SAS, SPSS, Stata, Parquet and R files."""

import datetime as dt
import gzip
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

import mmmcore
from mmmcore.tables.sources import Reader
from tests.support import joined, upload

R_FILES = Path(__file__).parent / "r_files"
DAYS = (dt.date(2019, 4, 15) - dt.date(1960, 1, 1)).days
SPSS_SECONDS = (dt.date(2019, 4, 1) - dt.date(1582, 10, 14)).days * 86_400


def read(source, encoding=None):
    return Reader(encoding=encoding).open(source, "t").choose(lambda table: 0)


def values(table, name):
    return table.column(name).text().fillna("-").tolist()


def written(tmp_path, kind, columns, **options):
    getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), tmp_path / "t", **options)
    return (tmp_path / "t").read_bytes()


@pytest.mark.parametrize(
    ("kind", "shown", "stored", "expected"),
    [
        *[("dta", shown, DAYS, "2019-04-15") for shown in ("%td", "%tdDD/NN/CCYY", "%-td", "%dD_m_Y")],
        ("dta", "%tcDDmonCCYY_HH:MM", DAYS * 86_400_000 + 86_399_000, "2019-04-15"),
        ("dta", "%tcHH:MM", 3_660_000, "01:01:00"),
        ("dta", "%tw", 59 * 52 + 2, "2019-01-15"),
        ("dta", "%tmCCYY-NN", 59 * 12 + 3, "2019-04"),
        ("dta", "%tq", 59 * 4 + 1, "2019-04-01"),
        ("dta", "%th", -1, "1959-07-01"),
        ("dta", "%ty", 2019, "2019"),
        ("dta", "%td", 1e12, "1000000000000"),
        *[("xport", shown, DAYS, "2019-04-15") for shown in ("MONYY7.", "YYQ6.", "WORDDATE18.", "E8601DA10.", "DDMMYYP10.")],
        *[("xport", shown, DAYS * 86_400 + 7, "2019-04-15") for shown in ("DTDATE9.", "DATETIME22.3", "E8601DN10.")],
        ("xport", "TIME8.", 3661, "01:01:01"),
        ("xport", "BEST12.", DAYS, str(DAYS)),
        *[("sav", shown, SPSS_SECONDS, "2019-04-01") for shown in ("MOYR8", "QYR8", "WKYR10", "EDATE10")],
    ],
)  # fmt: skip
def test_date_formats(tmp_path, kind, shown, stored, expected):
    columns = {"id": ["a", "b"], "x": [float(stored), None]}
    table = read(upload(written(tmp_path, kind, columns, variable_format={"x": shown})))
    assert values(table, "x") == [expected, "-"]
    assert table.column("x").date_origin == (None if kind == "sav" else "1960-01-01")


@pytest.mark.parametrize(
    ("word", "stored_as", "option"),
    [("Bêta", "latin-1", None), ("Bêta", "latin-1", "latin-1"), ("Bêta", "mac_roman", "mac roman"), ("Бета", "cp1251", "windows_1251"), ("Bêta", "utf-8", "L1")],
)  # fmt: skip
def test_encodings_of_a_transport_file(tmp_path, word, stored_as, option):
    data = written(tmp_path, "xport", {"drug": ["12345678", "A"]})
    data = data.replace(b"12345678", word.encode(stored_as).ljust(8))
    assert values(read(upload(data), option), "drug") == [word, "A"]


@pytest.mark.parametrize("version", [5, 8])
def test_the_members_of_a_transport_file_are_like_sheets(tmp_path, version):
    def member(name, columns):
        return written(tmp_path, "xport", columns, table_name=name, file_format_version=version)

    people = member("DM", {"USUBJID": ["a", "b"], "AGE": [30, 40]})
    drugs = member("CM", {"USUBJID": ["a", "a", "b"], "CMTRT": ["A", "B", "B"]})
    both = upload(people + drugs[240:])
    cohort = mmmcore.load_cohort(both, both, patients_sheet="dm")
    assert joined(cohort) == {"a": "A|B", "b": "B"}
    assert cohort.patients["AGE"].tolist() == [30, 40]


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_codes_show_their_labels_and_measures_their_numbers(tmp_path, kind):
    columns = {"edss": [0, 2.5, 99], "score": [0, 3, 10], "sex": [1, 2, 1], "drug": [1, 2, 7]}
    labels = {
        "edss": {0: "Normal", 10: "Death", 99: "Unknown"},
        "score": {0: "None", 10: "Worst"},
        "sex": {1: "F", 2: "M"},
        "drug": {1: "A", 2: "B"},
    }
    table = read(upload(written(tmp_path, kind, columns, variable_value_labels=labels)))
    assert {name: values(table, name) for name in columns} == {
        "edss": ["0", "2.5", "-"],
        "score": ["0", "3", "10"],
        "sex": ["F", "M", "F"],
        "drug": ["A", "B", "7"],
    }
    assert any("99" in note and "missing" in note for note in table.notes)


def test_parquet_decimals():
    ids = [Decimal(text) for text in ("1.0000000000", "100", "0", "2.50")]
    data = pd.DataFrame({"id": ids}).to_parquet()
    assert values(read(upload(data)), "id") == ["1", "100", "0", "2.5"]


@pytest.mark.parametrize("file", ["tibble.rds", "tibble_xz_version2.rds"])
def test_the_classes_of_r(file):
    table = read(R_FILES / file)
    dates = ["2019-01-15", "2019-06-01", "-"]
    assert {name: values(table, name) for name in table.names} == {
        "patient_id": ["007", "007", "8"],
        "drug": ["Bêta", "Alpha", "-"],
        "start": dates,
        "seen": dates,
        "local": dates,
        "n": ["1", "2", "3"],
        "text": ["100000", "-", "2"],
        "flag": ["TRUE", "-", "FALSE"],
        "old": ["é", "a", "-"],
        "big": ["9007199254740993", "-", "1"],
        "sex": ["F", "M", "F"],
        "lasted": ["7", "14", "-"],
    }
    assert "nested" in table.notes[-1]
    assert table.date_origin == "1970-01-01"


def test_the_data_frames_of_a_workspace_are_like_sheets():
    cohort = mmmcore.load_cohort(R_FILES / "workspace.RData", R_FILES / "workspace.RData")
    assert joined(cohort) == {"1": "A|B", "2": "B"}
    assert cohort.patients["age"].tolist() == [30.5, 41]


@pytest.mark.parametrize(
    ("file", "words"),
    [("vector.rds", "no data frame"), ("long.rds", "limit"), ("raw.rds", "kind of R object")],
)
def test_r_files_that_are_refused(file, words):
    with pytest.raises(mmmcore.InputError, match=words):
        read(R_FILES / file)


def test_an_r_file_cut_short_is_refused():
    data = gzip.decompress((R_FILES / "tibble.rds").read_bytes())
    for length in range(20, len(data), 97):
        with pytest.raises(mmmcore.InputError, match="cut short"):
            read(upload(data[:length]))


@pytest.mark.parametrize(
    ("kind", "origin"),
    [
        ("xport", "1960-01-01"),
        ("dta", "1960-01-01"),
        ("1900", "1899-12-30"),
        ("1904", "1904-01-01"),
    ],
)
def test_dates_with_no_format_count_from_the_origin_of_the_file(tmp_path, kind, origin):
    days = (dt.date(2019, 4, 15) - dt.date.fromisoformat(origin)).days
    columns = {"patid": ["a", "a"], "drug": ["A", "B"], "filldate": [days, days + 200]}
    if kind.isdigit():
        options = {"options": {"date_1904": kind == "1904"}}
        with pd.ExcelWriter(tmp_path / "t.xlsx", "xlsxwriter", engine_kwargs=options) as book:
            pd.DataFrame(columns).to_excel(book, index=False)
        data = (tmp_path / "t.xlsx").read_bytes()
    else:
        data = written(tmp_path, kind, columns)
    assert str(mmmcore.load_cohort(upload(data)).step_dates[0])[:10] == "2019-04-15"
