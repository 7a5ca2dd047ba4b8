import io
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from tests.support import joined, outside, upload

FOLDER = Path(__file__).parent
CASES = [
    case
    for path in sorted(FOLDER.glob("*.toml"))
    for case in tomllib.loads(path.read_text())["case"]
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_sequences_command(case, tmp_path, capsys):
    (tmp_path / "t.csv").write_text(case["input"])
    arguments = ["sequences", str(tmp_path / "t.csv"), *shlex.split(case["args"])]
    for option in {"patients", "drugs", "events"} & case.keys():
        (tmp_path / f"{option}.csv").write_text(case[option])
        arguments += [f"--{option}", str(tmp_path / f"{option}.csv")]
    status = main(arguments)
    out, err = capsys.readouterr()
    if "expect" not in case or ("error" in case and status != 0):
        assert (status, out) == (2, "") and case["error"] in err
    else:
        steps = pd.read_csv(io.StringIO(out), dtype=str, keep_default_na=False)
        assert list(steps) == ["patient_id", "step", "treatment"] and "rows" in err
        assert steps.groupby("patient_id")["treatment"].agg("|".join).to_dict() == case["expect"]


def test_text_that_looks_like_a_formula_is_guarded_and_joins_back(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("patient_id,treatment\n=1+1,@A\n=1+1,-B\n-7,@A\n")
    assert main(["sequences", str(tmp_path / "t.csv")]) == 0
    printed = capsys.readouterr().out
    assert printed.splitlines()[1:] == ["-7,1,'@A", "'=1+1,1,'@A", "'=1+1,2,'-B"]
    assert joined(mmmcore.load_cohort(upload(printed))) == {"=1+1": "@A|-B", "-7": "@A"}


@pytest.mark.parametrize(
    ("treatments", "patients", "id_file", "id_column", "word"),
    [
        (
            "synthea/medications.csv",
            "synthea/patients.csv",
            "synthea/medications.csv",
            "PATIENT",
            "tablet",
        ),
        ("omop", None, "omop/DRUG_EXPOSURE.csv", "person_id", "tablet"),
        ("mvad/mvad.csv", None, "mvad/mvad.csv", "id", "employment"),
    ],
)
def test_public_exports_load_unaided_and_whole(treatments, patients, id_file, id_column, word):
    cohort = mmmcore.load_cohort(outside(treatments), patients and outside(patients))
    assert set(cohort.ids) == set(pd.read_csv(outside(id_file), dtype=str)[id_column])
    assert any(word in state.lower() for state in cohort.states) and len(cohort.states) <= 30
    fit = mmmcore.fit(cohort, 2, method="em", searches=2)
    assert fit.log_likelihood > mmmcore.fit(cohort, 1).log_likelihood
