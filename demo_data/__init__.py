"""A synthetic MS cohort with three planted clusters, and its analysis, both from generate.py."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import mmmcore
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.reading import Export, read_export

FOLDER = Path(__file__).parent
FILES = {
    "treatments": FOLDER / "synthetic_prescriptions.csv",
    "patients": FOLDER / "synthetic_patients.csv",
    "events": FOLDER / "synthetic_events.csv",
}
ANALYSIS = FOLDER / "synthetic_analysis.pathmix"
OPTIONS: dict[str, Any] = {
    "covariates": ("age_at_diagnosis", "disease_duration", "sex", "race"),
    "drugs": "ms",
    "calendar": True,
}


def load() -> mmmcore.Cohort:
    return replace(mmmcore.load_cohort(*FILES.values(), **OPTIONS), synthetic=True)


@cache
def analysis() -> mmmcore.Analysis:
    saved = mmmcore.open_analysis(ANALYSIS)
    return saved.with_label("disease_duration", "Disease duration (years)")


@cache
def export() -> Export:
    return read_export(
        FILES["treatments"], FILES["patients"], FILES["events"], CohortOptions(**OPTIONS)
    )


def uploads() -> dict[str, mmmcore.Upload]:
    return {role: mmmcore.Upload(path.name, path.read_bytes()) for role, path in FILES.items()}
