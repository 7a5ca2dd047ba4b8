"""What took seconds to derive from a large cohort's fit, kept so that reopening is quick.

It is used only by the very code that made it. Any other derives it afresh, and so a corrected
formula reaches every saved analysis, and this part of the file needs no migration.
"""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.storage.container import Packer, Unpacker
from mmmcore.evidence.coefficients import known_errors, standard_errors
from mmmcore.execution.overlap import remember
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.stored import require, texts
from mmmcore.summaries.descriptions import drawn_names

FEWEST_PATIENTS = 100_000  # with fewer, deriving it all again takes under half a second
_PACKAGE = Path(__file__).parents[2]


def write_derived(analysis: Analysis, packer: Packer) -> dict[str, Any] | None:
    """Of the fit on show. None for a small cohort."""
    if analysis.chosen is None or analysis.cohort.n_patients < FEWEST_PATIENTS:
        return None
    fit = analysis.fit
    record: dict[str, Any] = {"code": code_stamp(), "names": drawn_names(fit)}
    if isinstance(fit, MixtureFit):
        record["log_likelihood"] = fit.log_likelihood
        record["chances"] = fit.posterior.T
    if fit.n_clusters > 1 and fit.coefficients is not None:
        record["base"] = analysis.reference - 1
        record["errors"], record["lacking"] = standard_errors(fit, record["base"])
    return packer.record(record)


def read_derived(saved: Mapping[str, Any] | None, unpacker: Unpacker) -> dict[str, Any] | None:
    """None unless this very code wrote it."""
    if saved is None or saved["code"] != code_stamp():
        return None
    return unpacker.record(saved)


def restore_derived(record: Mapping[str, Any] | None, fit: Fitted) -> None:
    """Let `fit`, which has just been read, find these already worked out."""
    if record is None:
        return
    names = texts(record["names"])
    require(len(names) == fit.n_clusters)
    remember(drawn_names, fit, names)
    if isinstance(fit, MixtureFit):
        chances = record["chances"].astype(np.float64, copy=False)
        require(chances.shape == (fit.n_clusters, fit.cohort.n_patients))
        fit.keep_score(float(record["log_likelihood"]), chances.T)
    if "errors" in record:
        errors = record["errors"]
        require(errors is None or errors.shape == (fit.n_clusters, len(fit.cohort.terms)))
        (lacking,) = texts([record["lacking"]])
        known_errors(fit)[int(record["base"])] = (errors, lacking)


@cache
def code_stamp() -> str:
    """Changes with any of the package's source."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
