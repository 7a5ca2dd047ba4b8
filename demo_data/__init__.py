"""A synthetic MS cohort with three planted clusters. `generate.py` writes it."""

from dataclasses import replace
from pathlib import Path

import mmmcore

FOLDER = Path(__file__).parent
COVARIATES = ("age_at_diagnosis", "disease_duration", "sex", "race")


def load() -> mmmcore.Cohort:
    files = (FOLDER / f"synthetic_{name}.csv" for name in ("prescriptions", "patients"))
    return replace(mmmcore.load_cohort(*files, covariates=COVARIATES), synthetic=True)
