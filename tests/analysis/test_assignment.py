import pandas as pd
import pytest

import demo_data
import mmmcore
from tests.support import cohort_of, steps_table, upload


def test_the_fits_own_patients_stay_where_they_were():
    fit = demo_data.analysis().fit
    placed = mmmcore.assign(fit, demo_data.FILES["treatments"], demo_data.FILES["patients"])
    assert (
        placed["patient_id"].tolist() == fit.cohort.ids.tolist()
        and (placed["cluster"] == fit.clusters).mean() > 0.99
    )


def test_one_patients_fault_stops_nobody_else(small_fit):
    steps = steps_table(["AAAAB", "AAQAA", "CC", "CC", "CC", "QQ", "CC"])
    patients = {"age": [40, 40, None, "old", 40, 40], "sex": ["f", "F", "F", "F", "X", "F"]}
    placed = mmmcore.assign(
        small_fit, steps, pd.DataFrame({"patient_id": steps["patient_id"].unique()[:6], **patients})
    )
    assert (
        placed["cluster"].notna().tolist() == [True, True] + [False] * 5 and placed["note"][0] == ""
    )
    for note, words in zip(
        placed["note"][1:],
        ["'Q'", "'age' is missing", "'old'", "'X'", "'Q'", "missing"],
        strict=True,
    ):
        assert words in note
    typed = mmmcore.place_history(small_fit, ["A", "A", None, "A", "A"], {"age": 40, "sex": "F"})
    assert placed.loc[1, ["p_1", "p_2"]].tolist() == pytest.approx(typed.chances)


def test_the_models_rules_apply_to_a_file_in_another_layout():
    rows = "".join(
        f"{i},{drug},0{m}/0{m + 1}/2019\n"
        for i, drug in enumerate(["Avonex", "Tysabri"] * 4)
        for m in (1, 5)
    )
    fit = mmmcore.fit(
        mmmcore.load_cohort(
            upload(f"who,what,when\n{rows}"), id="who", drugs="ms", date_order="dmy"
        ),
        2,
    )
    assert (
        mmmcore.assign(fit, upload(f"who,what,when\n{rows}"))["cluster"].tolist()
        == fit.clusters.tolist()
    )
    placed = mmmcore.assign(fit, upload("patient_id,treatment\nx,Rebif\ny,aspirin\n"))
    assert (
        placed["cluster"][0] == fit.clusters[0]
        and "'aspirin' is not in the drug map" in placed["note"][1]
    )
    assert mmmcore.assign(fit, upload("patient_id,treatment\ny,aspirin\n"))["cluster"].isna().all()
    assert mmmcore.place_history(fit, ["Rebif 44"]).chances == pytest.approx(
        placed.loc[0, ["p_1", "p_2"]].tolist()
    )


def test_only_pooled_treatments_become_other():
    fit = mmmcore.fit(
        cohort_of(["AAAAAA"] * 5 + ["ACADAC", "ADACAD"], options={"max_states": 2}), 2
    )
    placed = mmmcore.assign(fit, steps_table(["ADAD", "Z"]))
    assert placed["cluster"][0] == 2 and pd.isna(placed["cluster"][1])
    assert mmmcore.place_history(fit, list("ADAD")).cluster == 2


@pytest.mark.parametrize(
    ("text", "words"), [("{", "damaged"), ("[]", "damaged"), ('{"format_version": 3}', "newer")]
)
def test_a_bad_model_file(tmp_path, text, words):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(mmmcore.InputError, match=words):
        mmmcore.assign(tmp_path / "m.json", steps_table(["A"]))
