from dataclasses import replace
from pathlib import Path

import pytest

import demo_data
import mmmcore
from mmmcore.cohort.recut import can_recut, criterion_fields
from tests.analysis.test_archive import RELEASED, assert_same
from tests.cohort.test_criteria import PATIENTS, TREATMENTS, load
from tests.support import outside, upload


def reopened(cohort, folder):
    mmmcore.save_analysis(mmmcore.Analysis(cohort), folder / "a.pathmix")
    return mmmcore.open_analysis(folder / "a.pathmix").cohort


@pytest.mark.parametrize(
    "changes",
    [
        {"keep": []},
        {"keep": ["ever=Natalizumab", "age_at_diagnosis<40"], "covariates": ["race"]},
        {"window": 6, "gaps": "state", "max_states": 4, "drugs": "ms", "washout": 0},
        {"calendar": True, "lasts": 60, "horizon": 24, "min_follow_up": 24},
    ],
)
def test_a_recut_is_a_load_with_those_options(changes, tmp_path):
    first = {"drugs": "ms-paper", "keep": ["sex=Female"], "covariates": ["age_at_diagnosis"]}
    cohort = mmmcore.load_cohort(*demo_data.FILES.values(), **first)
    expected = mmmcore.load_cohort(*demo_data.FILES.values(), **{**first, **changes})
    assert_same(expected, mmmcore.recut(cohort, **changes))
    assert_same(expected, mmmcore.recut(reopened(cohort, tmp_path), **changes))


def test_omop_tables_keep_their_observation_periods(tmp_path):
    cohort = reopened(mmmcore.load_cohort(outside("omop")), tmp_path)
    changes = {"calendar": True, "window": 12, "washout": 365}
    assert_same(mmmcore.load_cohort(outside("omop"), **changes), mmmcore.recut(cohort, **changes))


def test_a_wide_table_is_cut_again(tmp_path):
    wide = upload("id,t1,t2,t3,age\n1,A,A,B,30\n2,B,,A,50\n3,A,B,,60\n")
    cohort = reopened(mmmcore.load_cohort(wide, keep=["age<40"]), tmp_path)
    assert_same(mmmcore.load_cohort(wide, keep=["age>40"]), mmmcore.recut(cohort, keep=["age>40"]))


def test_a_drug_map_is_kept_and_can_be_replaced(tmp_path):
    path = Path(tmp_path / "map.csv")
    path.write_text("name,class,lasts\nA,X,400\nB,X,\nC,Y,\n")
    cohort = reopened(load(drugs=path), tmp_path)
    assert_same(load(drugs=path, calendar=True), mmmcore.recut(cohort, calendar=True))
    assert_same(load(), mmmcore.recut(cohort, drugs=None))
    assert_same(cohort, mmmcore.recut(load(), drugs=path))


def test_a_reference_level_goes_with_its_covariate():
    cohort = load(covariates=["sex"], reference={"sex": "Female"})
    assert mmmcore.recut(cohort, covariates=["age"]).terms == ("intercept", "age")


def test_the_fields_are_of_everybody_before_the_criteria():
    found = criterion_fields(load(keep=["age<40"]))
    assert found["switches"].to_dict() == {"1": 0, "2": 1, "3": 1, "4": 0}
    assert sorted(found["ever"]["3"]) == ["B", "B + C", "C"]
    assert found["diagnosed"]["2"].isoformat() == "2018-03-02T00:00:00"
    assert found["age"].max() == 100 and found["first_date"].dtype.kind == "M"


def test_what_needs_the_export_says_so():
    old = mmmcore.open_analysis(RELEASED / "analysis-1.pathmix").cohort
    assert not can_recut(old) and can_recut(load())
    with pytest.raises(mmmcore.InputError, match="needs the export again"):
        mmmcore.recut(old, window=6)
    with pytest.raises(mmmcore.InputError, match=r"--date-order .* needs the export again"):
        mmmcore.recut(load(), date_order="dmy")
    with pytest.raises(mmmcore.InputError, match="no option 'widow'"):
        mmmcore.recut(load(), widow=6)


def test_a_damaged_copy_of_a_table_gets_a_message():
    cohort = mmmcore.load_cohort(upload(TREATMENTS), upload(PATIENTS))
    table = cohort.export.tables["treatments"]
    tables = {"treatments": replace(table, parquet=table.parquet[:-20])}
    with pytest.raises(mmmcore.InputError, match="damaged"):
        mmmcore.recut(replace(cohort, export=replace(cohort.export, tables=tables)))
