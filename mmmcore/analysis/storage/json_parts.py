"""Parts of a model as JSON, shared by model.json and analysis.pathmix."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.covariates import Covariate
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.errors import InputError
from mmmcore.models.chain.parameters import Parameters


class _NewerError(InputError):
    pass


def json_bytes(record: Mapping[str, Any]) -> bytes:
    return json.dumps(
        record, indent=1, allow_nan=False, default=lambda value: np.asarray(value).tolist()
    ).encode()


def read_record(name: str, data: bytes, newest: int) -> dict[str, Any]:
    record: dict[str, Any] = json.loads(data)
    require(type(record["format_version"]) is int and record["format_version"] >= 1)
    if record["format_version"] > newest:
        raise _NewerError(
            f"{name} was written by a newer Pathmix, in format version {record['format_version']}; "
            f"this one reads up to {newest}. Upgrade Pathmix to open it."
        )
    return record


@contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except _NewerError:
        raise
    except Exception:
        raise InputError(
            f"{name} cannot be read as a Pathmix {kind}: it is damaged, cut short or another kind of file. "
            "Copy it again, or write it again with 'pathmix fit'."
        ) from None


def require(holds: object) -> None:
    """Inside `damage_reported`."""
    if not holds:
        raise ValueError


def texts(values: Any) -> tuple[str, ...]:
    require(isinstance(values, list | tuple) and all(isinstance(value, str) for value in values))
    return tuple(values)


def parameters_from(record: Mapping[str, Any]) -> Parameters:
    states, terms = texts(record["states"]), texts(record["terms"])
    require(len(set(states)) == len(states))
    return Parameters(
        states, terms, record["initial"], record["transition"], record["coefficients"]
    )


def cohort_rules(
    covariates: tuple[Covariate, ...], options: CohortOptions, pooled: tuple[str, ...]
) -> dict[str, Any]:
    chosen = {each.name: getattr(options, each.name) for each in fields(options)}
    chosen["drugs"] = dict(options.drugs) if isinstance(options.drugs, Mapping) else options.drugs
    return {
        "covariates": [asdict(each) for each in covariates],
        "options": chosen,
        "pooled": pooled,
    }


def rules_from(
    record: Mapping[str, Any],
) -> tuple[tuple[Covariate, ...], CohortOptions, tuple[str, ...]]:
    """A drug map is held whole or is built in, so that no saved file can make Pathmix read another."""
    covariates = tuple(
        Covariate(**{**each, "levels": texts(each["levels"])}) for each in record["covariates"]
    )
    for each in covariates:
        require(
            isinstance(each.name, str)
            and isinstance(each.fill, (str if each.levels else int | float) | None)
        )
    options = CohortOptions(**record["options"])
    if isinstance(options.drugs, Mapping):
        texts(list(options.drugs.values()))
    else:
        require(options.drugs in (None, *BUILT_IN))
    return covariates, options, texts(record["pooled"])
