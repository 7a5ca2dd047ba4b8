import contextlib
import gzip
import io
import zipfile

import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmmcore
from mmmcore.tables import limits
from tests.support import joined, upload

EXPECTED = {"007": "Alpha|Bêta|Bêta", "08": "None|Alpha", "7": "Bêta"}
ORDERED = pd.DataFrame(
    [
        (id_, i + 1, drug)
        for id_, steps in EXPECTED.items()
        for i, drug in enumerate(steps.split("|"))
    ],
    columns=["patid", "step", "drug"],
)
DATES = pd.to_datetime(ORDERED["step"].map({1: "2019-01-25", 2: "2019-05-03", 3: "2019-08-04"}))
DATED = ORDERED.drop(columns="step").assign(date=DATES)
LAYOUTS = {
    "ordered": ORDERED[::-1],
    "file order": ORDERED.drop(columns="step"),
    "wide": ORDERED.pivot(index="patid", columns="step", values="drug")
    .add_prefix("t")
    .reset_index(),
    "joined": ORDERED.groupby("patid", as_index=False)["drug"].agg(" > ".join),
    "dated": DATED,
    "episodes": DATED.rename(columns={"date": "start"}).assign(stop=DATES + pd.Timedelta(days=9)),
}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def workbook(table, path):
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        pd.DataFrame({"Exported on Monday": ["by the registry"]}).to_excel(
            book, sheet_name="Notes", index=False
        )
        table.to_excel(book, sheet_name="Data", index=False, startrow=2)
        book.sheets["Data"].write(0, 0, "Prescriptions")


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "tsv": lambda table, path: table.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "txt": lambda table, path: table.to_csv(
        path, index=False, sep=";", encoding="cp1252", date_format="%d.%m.%Y", lineterminator="\r\n"
    ),
    "gz": lambda table, path: table.to_csv(path, index=False),
    "zip": lambda table, path: path.write_bytes(
        zipped({"a/t.csv": table.to_csv(index=False), "__MACOSX/t": "x"})
    ),
    "xlsx": workbook,
    "parquet": lambda table, path: table.to_parquet(path, index=False),
    "sav": lambda table, path: pyreadstat.write_sav(table.fillna(""), path),
    "dta": lambda table, path: pyreadstat.write_dta(table.fillna(""), path),
    "xpt": lambda table, path: pyreadstat.write_xport(table.fillna(""), path),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_and_layout_gives_the_same_sequences(tmp_path, suffix, layout):
    WRITERS[suffix](LAYOUTS[layout], path := tmp_path / f"t.{suffix}")
    assert joined(mmmcore.load_cohort(path)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2019-03-25",
            "2019-03-25T23:30:00-08:00",
            "2019-03-25 00:10:00Z",
            "25/03/2019",
            "3/25/19 4:05 PM",
        ),
        *("25MAR2019", "March 25th, 2019", "25. März 2019", "43549", "20190325", "2019/3/25"),
        *(
            "25 Mar 2019",
            "Mon, 25 Mar 2019 10:00:00 +0100",
            "25 03 2019",
            "20190325T1030",
            "20190325T103000Z",
        ),
    ],
)
def test_spellings_of_a_date(text):
    cohort = mmmcore.load_cohort(upload(f"patient_id;drug;date\np;A;{text}\n"))
    assert str(cohort.step_dates[0])[:10] == "2019-03-25"


def test_a_month_alone_is_its_first_day_and_is_noted():
    cohort = mmmcore.load_cohort(upload("patient_id,drug,date\np,A,2019-03\n"))
    assert str(cohort.step_dates[0])[:10] == "2019-03-01" and "first of the month" in str(
        cohort.ledger
    )


def test_decimal_commas_and_their_ambiguity():
    steps = upload("id,drug\n1,A\n2,B\n")
    assert mmmcore.load_cohort(steps, upload("id;x\n1;1,5\n2;1.234,5\n")).patients[
        "x"
    ].tolist() == [1.5, 1234.5]
    with pytest.raises(mmmcore.InputError, match="--decimal"):
        mmmcore.load_cohort(steps, upload("id;x\n1;1,500\n2;2,250\n"), covariates=["x"])


@pytest.mark.parametrize("suffix", ["gz", "zip", "xlsx", "parquet", "sav", "dta", "xpt"])
def test_a_file_cut_short_is_refused(tmp_path, suffix):
    WRITERS[suffix](ORDERED, path := tmp_path / f"t.{suffix}")
    with pytest.raises(mmmcore.InputError, match="cut short"):
        mmmcore.load_cohort(upload(path.read_bytes()[: int(path.stat().st_size * 0.7)]))


def test_protected_and_wrong_files():
    locked = bytearray(zipped({"t.csv": "id,drug\n1,A\n"}))
    locked[locked.index(b"PK\x01\x02") + 8] |= 1
    for data, words in (
        (bytes(locked), "password"),
        (b"%PDF-1.7\n", "not a table"),
        (bytes(range(256)), "binary"),
    ):
        with pytest.raises(mmmcore.InputError, match=words):
            mmmcore.load_cohort(upload(data))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"t.csv": data})])
def test_too_much_data_is_refused(monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(mmmcore.InputError, match="limit"):
        mmmcore.load_cohort(upload(pack(b"id,drug\n" + b"1,A\n" * 3000)))


def test_too_many_columns():
    with pytest.raises(mmmcore.InputError, match="5,001 columns"):
        mmmcore.load_cohort(upload(("a," * 5000 + "a\n") * 2))


PIECES = [
    *(
        b"patient_id",
        b"drug",
        b"start",
        b"stop",
        b"step",
        b"days_supply",
        b"t1",
        b"t2",
        b"A",
        b"A > B",
        b"1",
        b"NA",
    ),
    *(
        b"2019-03-25",
        b"01/02/2019",
        b'"',
        b"\r",
        b"\xe9",
        b"\0",
        b"\xff\xfe",
        b"PK\x03\x04",
        b"\x1f\x8b",
        b" ",
        b";",
    ),
    *[b",", b",", b"\n"] * 4,
]


@settings(max_examples=300)
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map(b"".join))
def test_any_bytes_give_a_cohort_or_our_own_error(data):
    with contextlib.suppress(mmmcore.InputError):
        assert mmmcore.load_cohort(upload(data)).lengths.min() >= 1


def test_wide_columns_numbered_out_of_order_are_noted():
    cohort = mmmcore.load_cohort(upload("id,t1,t10,t2\np,A,B,C\n"))
    assert joined(cohort) == {"p": "A|B|C"} and "numbered otherwise" in str(cohort.ledger)
