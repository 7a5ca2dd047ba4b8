import numpy as np
import pytest

import mmmcore
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.cohort.treatments.drug_maps import classify, lasting_days, read_drug_map
from tests.support import upload

SPELLINGS = {
    "Interferon-beta": "IFNβ-1a|Interferon ß-1a|interféron bêta-1b|Interferone beta|L03AB13|Q3027",
    "Glatiramer acetate": "Glatirameracetat|acetato de glatirámero|Copemyl",
    "Fumarates": "Diroximelfumarat|fumarate de diméthyle|dimetilfumarato|fumaran dimetylu|N07XX09",
    "Teriflunomide": "Teriflunomida|l04ak02|1310520",
    "Cladribine": "Cladribina|Kladribin 10 mg",
    "B-cell depletion": "Riximyo|Blitzima|J2350|L04AA36 - ocrelizumab|1593457|Q5119",
    "BTK inhibitors": "Cenrifki",
    "Natalizumab": "Placebo + Tysabri|Tysabri + placebo",
    "": "Placebo (fingolimod study)|Ocrelizumab-matching placebo|Placebo for Avonex + Tysabri"
    "|leflunomide|interferon gamma-1b|Vitamin D 3002 IU|dimetindene maleate|L04AA|Tysabri or Gilenya",
}


@pytest.mark.parametrize("expected", SPELLINGS)
def test_spellings_and_codes(expected):
    names = SPELLINGS[expected].split("|")
    assert dict(zip(names, classify(names, "ms"), strict=True)) == dict.fromkeys(names, expected)


def test_efficacy_tiers():
    tiers = classify(["Avonex", "Gilenya", "Lemtrada", "Zinbryta"], "ms-efficacy")
    assert tiers == ["Low efficacy", "Intermediate efficacy", "High efficacy", "No agreed tier"]


def test_durations_belong_to_the_drug_and_not_its_class():
    names = ["Ocrevus 300 mg", "Briumvi", "Natalizumab", "Mavenclad", "J0202", "Avonex", "aspirin"]
    expected = [182.5, 168, 60, 672, 1825, np.nan, np.nan]
    np.testing.assert_array_equal(lasting_days(names, "ms"), expected)


def test_a_product_for_another_disease_is_named_in_the_ledger():
    cohort = mmmcore.load_cohort(upload("id,drug\n1,Arzerra 100 mg\n1,Kesimpta\n"), drugs="ms")
    assert "for other diseases: 'Arzerra 100 mg'." in str(cohort.ledger)


def test_the_longest_prefix_wins_and_a_whole_code_beats_any():
    own = {"C09*": "RAS", "C09CA*": "Sartan", "C09CA01": "Losartan", "C09X*": ""}
    names = ["c09aa02", "C09CA03", "C09CA01", "C09XA02", "XC09"]
    assert classify(names, own) == ["RAS", "Sartan", "Losartan", "", ""]


def test_a_placebo_in_an_own_map():
    names = ["Alpha 10 mg placebo", "Alpha 10 mg"]
    assert classify(names, {"alpha": "A"}) == ["", "A"]
    assert classify(names, {"alpha*": "A", "placebo": "None"}) == ["None", "A"]


@pytest.mark.parametrize(
    "text", ["name,class,lasts\nAlvane,One,182.5\nBorine,Two,\n", "Alvane,One,182.5\nBorine,Two,\n"]
)
def test_a_third_column_gives_durations_which_are_saved(text):
    cohort = mmmcore.load_cohort(upload("id,drug\n1,Alvane\n1,Borine\n"), drugs=upload(text))
    saved = mmmcore.open_analysis(upload(analysis_bytes(mmmcore.Analysis(cohort)), "a.pathmix"))
    assert saved.cohort.options.drugs == {"Alvane": "One", "Borine": "Two"}
    assert saved.cohort.options.drugs.lasts == {"Alvane": 182.5}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,One,-3", "row 2.*-3 days"),
        ("A,One,long", "row 2.*long"),
        ("A,One,1\nA,One,2", "both 1 and 2"),
    ],
)
def test_a_bad_duration(rows, words):
    with pytest.raises(mmmcore.InputError, match=words):
        read_drug_map(upload(f"name,class,lasts\n{rows}\n"))
