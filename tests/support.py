"""Small cohorts and the outside data, for all the tests."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

import mmmcore

ROOT = Path(__file__).parent.parent
MS_COVARIATES = ["age_at_diagnosis", "disease_duration", "sex", "race"]
# No single chain suits both, so clusters of them are beyond doubt.
STAY = "A" * 12
SWAP = "AB" * 6


def outside(name):
    """The path of data that is not shipped. Without it the test skips, in CI too."""
    path = Path(os.environ.get("PATHMIX_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(
            f"The outside data '{name}' is absent. Set PATHMIX_DATA to the folder that holds it."
        )
    return path


def outside_json(name):
    return json.loads(outside(name).read_text())


def parameters_from(saved):
    return mmmcore.Parameters(
        *(saved[key] for key in ("states", "terms", "initial", "transition", "coefficients"))
    )


def ms_cohort(covariates=MS_COVARIATES, **options):
    files = (outside(f"ms-cohort/{name}.csv") for name in ("sequences", "patients"))
    return mmmcore.load_cohort(*files, covariates=covariates, **options)


def steps_table(sequences):
    """Patients p000, p001, ... from strings of one letter a step; a space is a missing step."""
    rows = [
        (f"p{i:03}", step + 1, letter.strip() or None)
        for i, sequence in enumerate(sequences)
        for step, letter in enumerate(sequence)
    ]
    return pd.DataFrame(rows, columns=["patient_id", "step", "treatment"])


def cohort_of(sequences, covariates=(), options=None, **columns):
    patients = pd.DataFrame({"patient_id": [f"p{i:03}" for i in range(len(sequences))], **columns})
    return mmmcore.load_cohort(
        steps_table(sequences), patients, covariates=covariates, **(options or {})
    )


def two_groups(n=120, seed=0):
    """Sequences that mostly keep to A and B or to B and C, and an age that goes with the group."""
    rng = np.random.default_rng(seed)
    group = rng.random(n) < 0.4
    chances = np.where(group[:, None], [0.1, 0.3, 0.6], [0.6, 0.3, 0.1])
    sequences = ["".join(rng.choice(list("ABC"), rng.integers(4, 12), p=p)) for p in chances]
    return sequences, (40 + 6 * group + rng.normal(0, 8, n)).round()


def three_courses(n=90, seed=0):
    """Three courses that switch at set times, as no one population does. One in ten is short."""
    rng = np.random.default_rng(seed)
    courses = ["AAAAAABBBBBB", "BBBBBBCCCCCC", "CCCCCCAAAAAA"]
    sequences = []
    for i in range(n):
        course = courses[i % 3]
        shift = rng.integers(-1, 2)
        sequence = course[0] * (6 + shift) + course[-1] * (6 - shift)
        sequences.append(sequence[:4] if i % 10 == 0 else sequence)
    return cohort_of(sequences)


def fit_at(cohort, parameters, ridge=0.0):
    return mmmcore.Fit(cohort, parameters, "em", 0, ridge, True, (0.0,), (0.0,))


def upload(text, name="t.csv", encoding="utf-8"):
    return mmmcore.Upload(name, text if isinstance(text, bytes) else text.encode(encoding))


def joined(cohort):
    """{id: 'A|B||C'}"""
    steps = cohort.sequences().fillna("")
    return steps.groupby("patient_id")["treatment"].agg("|".join).to_dict()


small_cohorts = st.lists(st.text("ABCD", min_size=1, max_size=9), min_size=3, max_size=14)

MARKUP = "<img src=x onerror=alert(1)>![a](//localhost:1/a.png) **b** $c$ </script>"


def marked_up_analysis():
    """Markup in every kind of text that a user can bring."""
    sequences, age = two_groups()
    steps = steps_table(sequences).replace({"treatment": {"A": MARKUP}})
    steps["patient_id"] += MARKUP
    patients = pd.DataFrame(
        {"patient_id": steps["patient_id"].unique(), MARKUP: age, "sex": [MARKUP, "F", "F"] * 40}
    )
    cohort = mmmcore.load_cohort(
        upload(steps.to_csv(index=False), MARKUP), patients, covariates=[MARKUP, "sex"]
    )
    return mmmcore.Analysis.of(mmmcore.fit(cohort, 2)).with_name(1, MARKUP).with_notes(MARKUP)


def server_config(port, provider_port):
    return f"""
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "{"0123456789" * 4}"
client_id = "pathmix"
client_secret = "for the tests"
server_metadata_url = "http://127.0.0.1:{provider_port}/.well-known/openid-configuration"
[access]
analysts = ["analyst1@example.org", "analyst2@example.org"]
readers = ["reader@example.org"]
"""
