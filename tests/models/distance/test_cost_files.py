import io
import json

import pandas as pd
import pytest

import mmmcore
from mmmcore.models.distance.cost_files import read_costs
from mmmcore.models.distance.costs import CostTable, costs_for
from mmmcore.models.settings import FitKey, FitSettings
from tests.support import cohort_of, upload

STATES = ("A", "B", "C")
VALUES = ((0, 0.5, 3), (0.5, 0, 1), (3, 1, 0))
TABLE = CostTable(states=STATES, values=VALUES, indel=1.5)
PLAIN = ",A,B,C\nA,0,0.5,3\nB,0.5,0,1\nC,3,1,0\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "treatment" + PLAIN,
        "A,B,C\n0,0.5,3\n0.5,0,1\n3,1,0\n",
        "".join(f",{line}\n" for line in PLAIN.splitlines()),
        "Costs by tier\n\n" + PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        ",c,a,b\nA,3,0,0.5\nB,1,0.5,0\nC,0,3,1\n",
        ",A,B,C\nA,,,\nB,0.5,,\nC,3,1,\n",
        ",A,B,C\nA,-,0.5,3\nB,,-,1\nC,,,-\n",
        '"A","B","C"\n"A",0,0.5,3\n"B",0.5,0,1\n"C",3,1,0\n',
        ",A->,B->,C->\nA->,0,0.5,3\nB->,0.5,0,1\nC->,3,1,0\n",
    ],
)
def test_a_table_is_read_as_people_save_it(text):
    assert read_costs(upload(text)) == TABLE


def test_frames_and_workbooks():
    frame = pd.DataFrame(VALUES, index=STATES, columns=STATES)
    book = io.BytesIO()
    frame.to_excel(book, engine="xlsxwriter")
    for source in (frame, frame.reset_index(), upload(book.getvalue(), "c.xlsx")):
        assert read_costs(source) == TABLE


def test_states_may_be_numbers():
    assert read_costs(upload(",1,2\n1,0,4\n2,4,0\n")).states == ("1", "2")
    assert read_costs(upload("state,0,1\n0,0,1\n1,1,0\n")).states == ("0", "1")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "indel,0.75\n",
        PLAIN + "Insertion,0.75,0.75,0.75\n",
        ",A,B,indel\nA,0,1,0.75\nB,1,0,0.75\n",
        ",A,B,indel\nA,0,1,0.75\nB,1,0,0.75\nindel,0.75,0.75,0\n",
    ],
)
def test_the_cost_of_an_insertion(text):
    assert read_costs(upload(text)).indel == 0.75


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("C,3,", "C,2,", "row 'A', column 'C' is 3, but row 'C', column 'A' is 2.*symmetric"),
        ("C,3,", "C,-3,", "row 'C', column 'A' is -3.*negative"),
        ("C,3,", "C,high,", "row 'C', column 'A': 'high' is not a number"),
        ("1,0\n", "1,2\n", "row 'C', column 'C' is 2"),
        (",A,B,C", "indel:,3\n,A,B,C", "insertions outside its table"),
        ("0.5", "", "row 'A', column 'B' is empty"),
        ("C,3,1,0\n", "", "a column but no row for 'C'"),
        ("C,3,", "D,3,", "a row but no column for 'D'"),
        ("C,3,", "b,3,", "more than one row 'B'"),
        ("1,0\n", "1,0\nindel,1,2,1\n", "'indel' holds '1', '2'"),
        ("1,0\n", "1,0\nindel,0\n", "insertion is 0"),
    ],
)
def test_a_faulty_table_is_refused_by_its_cell(old, new, message):
    with pytest.raises(mmmcore.InputError, match=f"t.csv.*{message}"):
        read_costs(upload(PLAIN.replace(old, new)))


def test_own_costs_follow_the_cohorts_states():
    cohort = cohort_of(["CC", "CA", "CB", "C", "C B"])
    table = mmmcore.distances(cohort, upload(PLAIN.lower()))
    assert table.loc["p000"].tolist() == [0, 3, 1, 1.5, 2.5]
    with pytest.raises(mmmcore.InputError, match="no row and column for 'D'"):
        costs_for(cohort_of(["AD"]), TABLE)


def test_costs_are_saved_and_shown_only_where_they_were_chosen():
    settings = FitSettings(costs=read_costs(upload(PLAIN, "tiers.csv")))
    reopened = FitSettings.from_record(json.loads(json.dumps(settings.record())))
    assert reopened == settings
    assert str(FitKey("distance", 2, reopened)).endswith("costs tiers.csv")
    assert "costs" not in FitSettings().record()
    with pytest.raises(mmmcore.InputError, match="chain model has no --costs"):
        mmmcore.fit(cohort_of(["AB", "BA"]), 1, costs="hamming")
