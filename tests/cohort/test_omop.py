import io
import zipfile

import pandas as pd
import pytest

import mmmcore
from mmmcore.summaries.characteristics import history_measures
from mmmcore.summaries.stays import treatment_stays
from tests.support import outside, upload

EXPOSURES = "person_id,drug_concept_id,drug_exposure_start_date,drug_exposure_end_date\n"
ERAS = "drug_era_id,person_id,drug_concept_id,drug_era_start_date,drug_era_end_date,gap_days\n"
PERIODS = "person_id,observation_period_start_date,observation_period_end_date\n"
CONCEPT = (
    "concept_id\tconcept_name\tconcept_class_id\n"
    "1\tA\tIngredient\n2\tB\tIngredient\n11\tA 5 MG\tClinical Drug\n12\tA 10 MG\tClinical Drug\n"
    "13\tA / B Tablet\tClinical Drug\n14\tHerbal tea\tClinical Drug\n90\tAgents\tATC 2nd\n"
)
# Observed for all of 2015 and all of 2020.
TWO_YEARS = PERIODS + "1,2020-01-01,2020-12-31\n1,2015-01-01,2015-12-31\n2,2015-01-01,2015-12-31\n"
A_THEN_B = (
    EXPOSURES + "1,1,2015-01-01,2015-12-31\n1,2,2020-01-01,2020-12-31\n2,1,2015-01-01,2015-03-01\n"
)


def omop(**tables):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in {"concept": CONCEPT, **tables}.items():
            archive.writestr(f"cdm/{name.upper()}.csv", text)
    return mmmcore.Upload("cdm.zip", buffer.getvalue())


def history(cohort, patient="1"):
    return "|".join(cohort.history(patient)["treatment"].fillna("?"))


@pytest.mark.parametrize("others", [{}, {"drug_exposure": EXPOSURES, "death": "person_id,x\n"}])
def test_drug_era_alone(others):
    eras = ERAS + "7,1,1,2019-01-01,2019-06-29,0\n8,1,2,2019-03-01,2019-03-30,0\n"
    cohort = mmmcore.load_cohort(omop(drug_era=eras, **others), window=None)
    assert history(cohort) == "A|A + B|A"  # 1 to 30 March is the 30 days that a combination needs


def test_sheet_chooses_the_eras_over_the_exposures():
    source = omop(drug_exposure=A_THEN_B, drug_era=ERAS + "7,1,2,2019-01-01,2019-02-01,0\n")
    assert history(mmmcore.load_cohort(source, sheet="DRUG_ERA")) == "B"
    assert history(mmmcore.load_cohort(source, window=None)) == "A|B"


def test_drugs_roll_up_to_all_their_ingredients():
    ancestor = "ancestor_concept_id,descendant_concept_id\n1,11\n1,12\n1,13\n2,13\n90,11\n11,11\n"
    exposures = EXPOSURES + (
        "1,11,2019-01-01,2019-01-31\n1,12,2019-02-01,2019-02-28\n1,13,2019-03-01,2019-03-31\n"
        "1,2,2019-04-01,2019-04-30\n1,14,2019-08-01,2019-08-31\n"
    )
    source = omop(drug_exposure=exposures, concept_ancestor=ancestor)
    cohort = mmmcore.load_cohort(source, window=None)
    assert history(cohort) == "A|A + B|B|Herbal tea"
    assert "5 rows became 6" in str(cohort.ledger)
    assert "keep their own name: 1." in str(cohort.ledger)
    assert history(mmmcore.load_cohort(source, window=None, drugs={"B": "Class"})) == "Class"


def test_stray_quotes_in_the_vocabulary_lose_no_concept():
    concept = (
        'concept_id\tconcept_name\tconcept_class_id\n5\t"Cold\tFinding\n1\tA\tIngredient\n'
        '6\tNeedle 1/2"\tDevice\n2\tB\tIngredient\n'
    )
    cohort = mmmcore.load_cohort(omop(drug_exposure=A_THEN_B, concept=concept), window=None)
    assert history(cohort) == "A|B"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"window": 12}, "A|?|?|?|?|B"),
        ({"window": 12, "gaps": "state"}, "A|?|?|?|?|B"),
        ({"window": None, "gaps": "state"}, "A|?|B"),
        ({"window": 36}, "A|?|B"),  # both windows hold a treatment, and still none follows another
        ({"window": 24}, "A|?|B"),
    ],
)
def test_a_gap_between_periods_is_missing_steps(options, expected):
    source = omop(drug_exposure=A_THEN_B, observation_period=TWO_YEARS)
    cohort = mmmcore.load_cohort(source, **options)
    assert history(cohort) == expected
    assert history(cohort, "2") == "A"
    assert cohort.unobserved.astype(str).to_numpy().tolist() == [["0", "2016-01-01", "2020-01-01"]]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,1,2015-01-01,2020-12-31\n", "A|?|A"),
        ("1,1,2015-01-01,2016-06-01\n", "A"),
        ("1,1,2015-01-01,\n1,2,2020-09-01,2020-12-31\n", "A|?|B"),
        ("1,1,2015-01-01,2015-02-01\n1,2,2017-01-01,2017-02-01\n", "A"),
        ("1,2,2019-06-01,2020-02-01\n", "B"),
    ],
)
def test_no_treatment_is_placed_in_a_gap(rows, expected):
    source = omop(drug_exposure=EXPOSURES + rows, observation_period=TWO_YEARS)
    cohort = mmmcore.load_cohort(source, window=None)
    assert history(cohort) == expected
    assert ((cohort.spells["stop"] <= "2016-01-01") | (cohort.spells["start"] >= "2020")).all()


def test_periods_that_touch_or_overlap_leave_no_gap():
    periods = PERIODS + (
        "1,2015-01-01,2018-12-31\n1,2016-01-01,2016-02-01\n1,2019-01-01,2020-12-31\n"
    )
    cohort = mmmcore.load_cohort(omop(drug_exposure=A_THEN_B, observation_period=periods))
    assert cohort.unobserved is None


def test_a_gap_has_no_years_events_or_switches():
    events = upload(
        "id,date,kind\n1,2015-06-01,R\n1,2016-01-01,R\n1,2019-12-31,R\n1,2020-01-01,R\n"
    )
    source = omop(drug_exposure=A_THEN_B, observation_period=TWO_YEARS)
    cohort = mmmcore.load_cohort(source, events=events)
    fit = mmmcore.fit(cohort, 1)
    everybody = mmmcore.event_rates(fit).iloc[-1]
    assert everybody["events"] == 2
    assert everybody["person_years"] == pytest.approx((365 + 366 + 365) / 365.25)
    assert set(mmmcore.yearly_rates(fit, "R")["year"]) == {2015, 2020}

    measures = history_measures(cohort).loc["1"]
    assert measures["Switches"] == 0
    assert measures["Years of follow-up"] == pytest.approx(731 / 365.25)
    stays = treatment_stays(cohort).query("patient == 0")
    assert (stays["length"] * 365.25 / 12).tolist() == pytest.approx([365, 366])
    assert not (stays["switched"] | stays["stopped"]).any()


def test_death_ends_follow_up_and_treatment_and_is_saved(tmp_path):
    death = "person_id,death_date\n1,2020-03-31\n"
    source = omop(drug_exposure=A_THEN_B, observation_period=TWO_YEARS, death=death)
    cohort = mmmcore.load_cohort(source, window=6)
    assert history(cohort) == "A|A|" + "?|" * 8 + "B"
    assert cohort.follow_up["end"].astype(str).tolist() == ["2020-03-31", "2015-12-31"]

    mmmcore.save_analysis(mmmcore.fit(cohort, 1), tmp_path / "a.pathmix")
    reopened = mmmcore.open_analysis(tmp_path / "a.pathmix").cohort
    assert reopened.deaths.astype(str).tolist() == ["2020-03-31T00:00:00", "NaT"]
    pd.testing.assert_frame_equal(reopened.unobserved, cohort.unobserved)


def test_birth_datetime_stands_in_for_a_missing_month():
    person = (
        "person_id,gender_concept_id,year_of_birth,month_of_birth,day_of_birth,birth_datetime\n"
        "1,8507,1985,,,1985-01-01 00:00:00\n2,8532,1985,,,\n"
    )
    cohort = mmmcore.load_cohort(omop(drug_exposure=A_THEN_B, person=person))
    assert cohort.patients["age_at_first_treatment"].tolist() == [30.0, 29.5]


def test_a_real_export_is_followed_for_its_observation_periods():
    cohort = mmmcore.load_cohort(outside("omop"))
    periods = pd.read_csv(outside("omop/OBSERVATION_PERIOD.csv"), dtype=str).set_index("person_id")
    expected = periods.loc[cohort.ids, "observation_period_end_date"]
    assert cohort.follow_up["end"].astype(str).tolist() == expected.tolist()
