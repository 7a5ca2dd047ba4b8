"""Parts of a model as JSON, shared by model.json and analysis.pathmix."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.covariates import Covariate
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.cohort.treatments.drug_maps import MAX_LASTS
from mmmcore.errors import InputError, quoted
from mmmcore.models.family import Family
from mmmcore.models.registry import FAMILIES
from mmmcore.models.stored import require, texts


class _NewerError(InputError):
    """The file is sound, but this Pathmix is too old for it."""


@dataclass(frozen=True, eq=False)
class CohortRules:
    """How records became a cohort, so that new patients can be treated alike."""

    covariates: tuple[Covariate, ...]
    options: CohortOptions
    pooled: tuple[str, ...]


def json_bytes(record: Mapping[str, Any]) -> bytes:
    text = json.dumps(
        record, indent=1, allow_nan=False, default=lambda value: np.asarray(value).tolist()
    )
    return text.encode()


def read_record(name: str, data: bytes, newest: int) -> dict[str, Any]:
    record: dict[str, Any] = json.loads(data)
    version = record["format_version"]
    require(type(version) is int and version >= 1)
    if version > newest:
        raise _NewerError(
            f"{name} was written by a newer Pathmix, in format version {version}; "
            f"this one reads up to {newest}. Upgrade Pathmix to open it."
        )
    return record


def saved_family(name: str, tag: object) -> Family[Any]:
    """The family that the file `name` calls `tag`."""
    (known,) = texts([tag])
    if known not in FAMILIES:
        raise _NewerError(
            f"{name} holds a model of the family {quoted(tag)}, which this Pathmix does not have. "
            "Upgrade Pathmix to open it."
        )
    return FAMILIES[known]


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    """Turn any fault in reading the file `name` into one message."""
    try:
        yield
    except _NewerError:
        raise
    except Exception:
        raise InputError(
            f"{name} cannot be read as a Pathmix {kind}: it is damaged, cut short or another kind "
            "of file. Copy it again, or write it again with 'pathmix fit'."
        ) from None


def write_rules(cohort: Cohort) -> dict[str, Any]:
    options = {each.name: getattr(cohort.options, each.name) for each in fields(cohort.options)}
    lasts = {}
    if isinstance(options["drugs"], Mapping):
        lasts = DrugMap.of(options["drugs"]).lasts
        options["drugs"] = dict(options["drugs"])
    return {
        "covariates": [asdict(each) for each in cohort.covariates],
        "options": {**options, "drug_lasts": lasts},
        "pooled": cohort.pooled,
    }


def read_rules(record: Mapping[str, Any]) -> CohortRules:
    """A drug map is held whole or is built in, so no saved file can make Pathmix read another."""
    saved = dict(record["options"])
    lasts = {name: float(days) for name, days in saved.pop("drug_lasts", {}).items()}
    require(all(0 <= days <= MAX_LASTS for days in lasts.values()))
    options = CohortOptions(**saved)
    if isinstance(options.drugs, Mapping):
        texts(list(options.drugs.values()))
        options = replace(options, drugs=DrugMap(options.drugs, lasts))
    else:
        require(options.drugs in (None, *BUILT_IN))
    return CohortRules(
        covariates=tuple(map(_covariate, record["covariates"])),
        options=options,
        pooled=texts(record["pooled"]),
    )


def _covariate(record: Mapping[str, Any]) -> Covariate:
    covariate = Covariate(**{**record, "levels": texts(record["levels"])})
    fill_type = str if covariate.levels else int | float
    require(isinstance(covariate.name, str))
    require(covariate.fill is None or isinstance(covariate.fill, fill_type))
    return covariate
