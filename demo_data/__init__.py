"""A synthetic MS cohort with three planted clusters. `generate.py` writes it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mmmcore

FOLDER = Path(__file__).parent
FILES = {
    "treatments": FOLDER / "synthetic_prescriptions.csv",
    "patients": FOLDER / "synthetic_patients.csv",
    "events": FOLDER / "synthetic_events.csv",
}
OPTIONS: dict[str, Any] = {"covariates": ("age_at_diagnosis", "disease_duration", "sex", "race"), "drugs": "ms-paper"}


def load() -> mmmcore.Cohort:
    return replace(mmmcore.load_cohort(*FILES.values(), **OPTIONS), synthetic=True)
