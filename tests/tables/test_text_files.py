"""Stray quotes, comments, rows of descriptions, marks for missing values, and merged cells."""

import csv
import io

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import mmmcore
from mmmcore.tables.sources import Reader, Upload

USUAL = {"id", "patientid", "patient", "drug", "start", "stop"}


def read(data):
    data = data.encode() if isinstance(data, str) else data
    return Reader(USUAL).open(Upload("t", data), "t").choose(lambda table: 0)


def rows(table):
    return [list(row.values()) for row in table.cells.to_pylist()]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("later", ['1/2" needle', 'needle 1/2"', '"again', "none"])
@pytest.mark.parametrize("gap", [0, 3])
def test_a_stray_quote_among_tabs_is_text(later, gap, line_end):
    body = [["1", "A", '"first'], *[["2", "B", "x, y"]] * gap, ["3", "C", later], ["4", "D", "z"]]
    table = read("".join("\t".join(row) + line_end for row in [["id", "drug", "note"], *body]))
    assert rows(table) == body
    assert "Stray quotation marks" in table.notes[0]


def test_a_stray_quote_among_commas_swallows_no_rows():
    table = read('id,drug,note\n1,A,"first\n2,B,x\n3,C,1/2" needle\n')
    assert rows(table) == [["1", "A", '"first'], ["2", "B", "x"], ["3", "C", '1/2" needle']]


@settings(max_examples=150, derandomize=True)
@given(
    st.lists(st.tuples(*[st.text('ab"\n,', min_size=1, max_size=5)] * 2), min_size=1, max_size=5),
    st.sampled_from("\t,"),
)
def test_properly_quoted_cells_stay_whole(cells, separator):
    body = [[str(i), *pair] for i, pair in enumerate(cells)]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["id", "drug", "note"], *body])
    assert rows(read(f"sep={separator}\n{text.getvalue()}")) == body


def test_a_quoted_file_cut_short_is_refused():
    with pytest.raises(mmmcore.InputError, match="cut short"):
        read('"id"\t"drug"\n"1"\t"A"\n"2"\t"B')


@pytest.mark.parametrize(
    ("above", "below", "note"),
    [
        ("#Patient\tDrug\tStart\n#STRING\tSTRING\tNUMBER\n", "", "as comments"),
        ("# made by a, b, c\n" * 250, "", "as comments"),
        ("", "barcode\tagent\tdays\nCDE_ID:1\tCDE_ID:\tCDE_ID:3\n", "row 2, 3"),
        ("", 'Who?\tWhich?\tWhen?\n{"ImportId":"a"}\t{"ImportId":"b"}\t{"ImportId":"c"}\n', "row 2, 3"),
        ("", "Record number\tName of the medicine\tFirst day\n", "row 2"),
        ("", "Patient\tDrug\tStart\n", "row 2"),
    ],
)  # fmt: skip
def test_comments_and_descriptions_are_no_data(above, below, note):
    table = read(f"{above}id\tdrug\tbegun\n{below}p1\tA\t3\np2\tB\t40\n")
    assert table.names == ["id", "drug", "begun"]
    assert rows(table) == [["p1", "A", "3"], ["p2", "B", "40"]]
    assert note in table.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "#id,drug,start\n1,A,3\n2,B,4\n",
        "#,id,drug\n1,p,A\n2,q,B\n",
        "id,drug,start,stop\np1,A,unknown,ongoing\np2,B,3,4\n",
        "id,drug,start,stop\nAnn,A,unknown,ongoing\nBob,B,3,4\n",
        "id,drug\nx,A\np2,B\n",
    ],
)
def test_rows_that_only_resemble_them_are_kept(text):
    assert len(read(text).rows) == 2


def test_marks_for_missing_values():
    marks = ["[Not Available]", "[not applicable]", "[Unknown]", "'--", "<NA>", "\\N"]
    table = read("id,drug\n" + "".join(f"1,{value}\n" for value in [*marks, "[A]", "Unknown"]))
    assert list(table.column("drug").values) == ["[A]", "Unknown"]


@pytest.mark.parametrize(("is_1904", "origin"), [(False, "1899-12-30"), (True, "1904-01-01")])
def test_merged_cells_and_the_origin_of_a_workbook(is_1904, origin):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"date_1904": is_1904}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:C1", "Our clinic")
        sheet.write_row("A2", ["id", "drug", "later"])
        sheet.merge_range("A3:A4", "p1")
        sheet.write_row("B3", ["A", "B"])
        sheet.merge_range("B4:C4", "C")
        sheet.write_row("A5", ["p2", "D"])
    table = read(data.getvalue())
    assert rows(table) == [["p1", "A", "B"], ["p1", "C", "C"], ["p2", "D", ""]]
    assert table.column("drug").date_origin == origin
