import pytest

from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.cohort.map_edits import Entry, classes_of_names, edited_map, map_table, own_map
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_maps import read_drug_map
from tests.support import upload

MS_NAMES = ["Tysabri", "Inj. Rebif 44", "10 ML ocrelizumab", "Copaxone + Avonex", "Aspirin"]


def classes(base, edits, names):
    return classes_of_names(names, edited_map(base, edits, names))["class"].tolist()


def test_without_a_map_only_what_an_edit_reaches_changes():
    names = ["C09AA02", "C09CA01", "C07AB02", "C09AA02 + Aspirin", "Vitamin D"]
    edits = {"C09*": Entry("RAS"), "Vitamin D": Entry("")}
    assert classes(None, edits, names) == ["RAS", "RAS", "C07AB02", "Aspirin + RAS", ""]


@pytest.mark.parametrize("base", BUILT_IN)
def test_one_edit_of_a_built_in_map_changes_no_other_name(base):
    drugs = edited_map(base, {"Aspirin": Entry("Pain", 7)}, MS_NAMES)
    before = classes_of_names(MS_NAMES, base)
    after = classes_of_names(MS_NAMES, drugs)
    assert after[:-1].equals(before[:-1])
    assert after.iloc[-1].tolist() == ["Pain", 7]
    assert "Aspirin" not in BUILT_IN[base]


def test_a_loosely_matched_name_follows_its_entry():
    assert classes("ms", {"rebif": Entry("Old")}, ["Inj. Rebif 44"]) == ["Old"]
    assert classes("ms", {"rebif": None}, ["Inj. Rebif 44"]) == [""]


def test_the_map_as_a_file_reads_back_whole():
    drugs = own_map("ms", {"C09*": Entry("RAS", 100), "=A": Entry("")}, MS_NAMES)
    read = read_drug_map(upload(csv_bytes(map_table(drugs)).decode()))
    assert classes_of_names([*MS_NAMES, "C09AA"], read).equals(
        classes_of_names([*MS_NAMES, "C09AA"], drugs)
    )
    assert read.lasts["C09*"] == 100
    assert read["=A"] == ""
