import numpy as np
import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from mmmcore.analysis.reporting import distance_file
from tests.support import cohort_of, outside, steps_table


def distance(one, other, costs="constant"):
    return mmmcore.distances(cohort_of([one, other]), costs).iloc[0, 1]


@pytest.mark.parametrize(
    ("one", "other", "constant", "hamming"),
    [
        ("AABB", "AABB", 0, 0),
        ("AABB", "AABC", 2, 1),
        ("ABAB", "BABA", 2, 4),  # one deletion and one insertion shift it
        ("AB", "ABCC", 2, 2),
        ("A B", "AAB", 2, 1),  # a missing step is like no treatment's step
        ("A B", "A B", 0, 0),
    ],
)
def test_by_hand(one, other, constant, hamming):
    assert distance(one, other) == constant
    assert distance(one, other, "hamming") == hamming


def test_transition_costs_count_no_pair_across_patients_or_a_missing_step():
    # After A: A, A, B, A, A. After B: B, A. So a substitution is 2 - 1/5 - 1/2.
    table = mmmcore.distances(cohort_of(["AAAB", "AAA", "BBA", "B A", "A", "B"]), "transition")
    assert table.loc["p004", "p005"] == 1.3
    assert table.loc["p001", "p002"] == 2.6


def test_mvad_is_as_sequenzo_has_it():
    wide = pd.read_csv(outside("mvad/mvad.csv"), dtype=str)
    cohort = mmmcore.load_cohort(wide, layout="wide", step_columns="Jul.93:Jun.99")
    table = mmmcore.distances(cohort)
    expected = pd.read_csv(outside("mvad/sequenzo_distances.csv"), index_col="id")
    first = list(expected.columns)
    assert len(first) == 30
    assert np.array_equal(table.loc[first, first], expected)
    assert table.to_numpy().sum() == 44_550_208


def test_similar_patients_are_compared_over_the_patients_own_steps():
    cohort = cohort_of(["AABB", "AA", "AABBCCCC", "AABC", "CCCC", "AABB", "ABBB"])
    found = mmmcore.similar_patients(cohort, "p000", n=3)
    assert found.to_dict("list") == {
        "patient_id": ["p002", "p005", "p003"],
        "distance": [0, 0, 2],
        "steps_compared": [4, 4, 4],
        "same_steps": [4, 4, 3],
        "as_near": [2, 2, 4],
    }


def test_the_longest_history_is_compared_over_a_stretch_that_others_have():
    cohort = cohort_of(["AABBBBBB", "CCCCC", "AAB", "ABB", "A"])
    found = mmmcore.similar_patients(cohort, "p000", n=2)
    assert found["patient_id"].tolist() == ["p002", "p003"]
    assert found["steps_compared"].tolist() == [3, 3]


def test_a_patient_who_died_is_known_to_the_end():
    cohort = cohort_of(["AAAD", "AD", "AA", "BBBB", "BBBB"])
    states = tuple("Died" if state == "D" else state for state in cohort.states)
    object.__setattr__(cohort, "states", states)
    nearest = mmmcore.similar_patients(cohort, "p000", n=1).iloc[0]
    assert (nearest["patient_id"], nearest["distance"]) == ("p001", 4)


def test_similar_patients_at_the_edges():
    assert mmmcore.similar_patients(cohort_of(["AB"]), "p000").empty
    assert len(mmmcore.similar_patients(cohort_of(["AB", "B", "A"]), "p000")) == 2
    with pytest.raises(mmmcore.InputError, match="no patient 'x'"):
        mmmcore.similar_patients(cohort_of(["AB"]), "x")
    with pytest.raises(mmmcore.InputError, match="n is 0"):
        mmmcore.similar_patients(cohort_of(["AB"]), "p000", 0)


def run(tmp_path, steps, *options, out="d.csv"):
    steps.to_csv(tmp_path / "t.csv", index=False)
    return main(["distances", str(tmp_path / "t.csv"), "--out", str(tmp_path / out), *options])


def test_the_file_keeps_ids_as_text(tmp_path, capsys):
    ids = {"p000": "007", "p001": "=1+1", "p002": 'a,"b"'}
    assert run(tmp_path, steps_table(["AB", "AA", "B"]).replace({"patient_id": ids})) == 0
    assert (tmp_path / "d.csv").read_text().splitlines() == [
        'patient_id,007,\'=1+1,"a,""b"""',
        "007,0,2,1",
        "'=1+1,2,0,3",
        '"a,""b""",1,3,0',
    ]
    assert "from 1 to 2 steps" in capsys.readouterr().err


def test_the_file_holds_the_very_numbers_of_the_function(tmp_path):
    rng = np.random.default_rng(0)
    sequences = ["".join(rng.choice(list("ABC"), rng.integers(1, 130))) for _ in range(150)]
    assert run(tmp_path, steps_table(sequences), "--costs", "transition") == 0
    written = pd.read_csv(tmp_path / "d.csv", index_col=0)
    assert np.array_equal(written, mmmcore.distances(cohort_of(sequences), "transition"))


def test_what_cannot_be_written_is_refused(tmp_path, capsys, monkeypatch):
    steps = steps_table(["AB", "AA", "B"])
    assert run(tmp_path, steps, out="t.csv") == 2
    assert "one of the inputs" in capsys.readouterr().err
    assert run(tmp_path, steps, "--costs", "constnat") == 2
    assert "Give constant, transition, hamming, or a file" in capsys.readouterr().err
    monkeypatch.setattr(distance_file, "MAX_PATIENTS", 2)
    assert run(tmp_path, steps) == 2
    assert "--model distance" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
