import json

import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from tests.support import parameters_from, steps_table, two_groups

STEPS = "patient_id,step,treatment\n1,1,A\n1,2,B\n2,1,A\n3,1,B\n"
PATIENTS = "patient_id,age,sex\n1,30,F\n2,41,M\n3,52,F\n"


def test_the_files_of_a_fit(tmp_path, capsys):
    sequences, age = two_groups()
    steps = steps_table(sequences)
    patients = pd.DataFrame(
        {"patient_id": steps["patient_id"].unique(), "age": age, "sex": ["F", "F", "M"] * 40}
    )
    steps.to_csv(tmp_path / "t.csv", index=False)
    patients[::-1].to_csv(tmp_path / "p.csv", index=False)
    options = f"--patients {tmp_path}/p.csv --covariates age,sex --reference sex=M --clusters 2 --out {tmp_path}/out"
    assert main(["fit", str(tmp_path / "t.csv"), *options.split()]) == 0
    assert capsys.readouterr().out == ""
    model = json.loads((tmp_path / "out/model.json").read_text())
    cohort = mmmcore.load_cohort(steps, patients, covariates=["age", "sex"], reference={"sex": "M"})
    assert model["terms"] == ["intercept", "age", "sex[F]"] and model["n_parameters"] == 12 + 4 + 3
    assert model["log_likelihood"] == pytest.approx(
        parameters_from(model).log_likelihood(cohort), abs=1e-9
    )
    assert "p001" not in json.dumps(model)
    membership = pd.read_csv(tmp_path / "out/membership.csv")
    assert list(membership) == ["patient_id", "cluster", "p_1", "p_2"]
    pd.testing.assert_frame_equal(membership, mmmcore.fit(cohort, 2).membership())
    header = (tmp_path / "out/coefficients.csv").read_text().splitlines()[0]
    assert header.startswith("cluster,term,estimate,std_error,odds_ratio,ci_low,ci_high,note")


@pytest.mark.parametrize(
    ("steps", "patients", "options", "words"),
    [
        ("patient_id,step\n1,1\n1,2\n", PATIENTS, "", ["t.csv", "treatment", "--treatment"]),
        ("", PATIENTS, "", ["t.csv", "empty"]),
        ("patient_id,step,treatment\n", PATIENTS, "", ["t.csv", "no rows"]),
        (
            STEPS,
            PATIENTS.replace("41", "forty"),
            "--covariates age",
            ["p.csv", "row 3", "'age'", "'forty'"],
        ),
        (STEPS, PATIENTS, "--covariates weight", ["p.csv", "'weight'", "'age'"]),
        (STEPS, PATIENTS, "--covariates sex --reference sex=X", ["p.csv", "'X'", "'F'"]),
        (STEPS, "patient_id,age\nx,1\ny,2\n", "", ["p.csv", "t.csv", "joins"]),
        (STEPS, PATIENTS.replace("\n2,", "\n002,"), "", ["'002'", "'2'", "join"]),
        (STEPS + "1,2,A\n", PATIENTS, "", ["t.csv", "6", "twice"]),
        (STEPS, PATIENTS, "--clusters 4", ["4 clusters", "3 patients"]),
        (STEPS, PATIENTS, "--clusters two", ["--clusters"]),
    ],
)
def test_bad_input_gets_one_message_and_leaves_the_output_alone(
    tmp_path, capsys, steps, patients, options, words
):
    (tmp_path / "t.csv").write_text(steps)
    (tmp_path / "p.csv").write_text(patients)
    (out := tmp_path / "out").mkdir()
    (out / "model.json").write_text("earlier")
    assert (
        main(
            f"fit {tmp_path}/t.csv --patients {tmp_path}/p.csv --clusters 2 --out {out} {options}".split()
        )
        == 2
    )
    (message,) = capsys.readouterr().err.splitlines()
    assert all(word in message for word in words), message
    assert [(path.name, path.read_text()) for path in out.iterdir()] == [("model.json", "earlier")]
