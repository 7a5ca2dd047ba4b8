"""The choices that turn tables into a cohort."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class CohortOptions:
    """Each field is the command-line option of the same name; docs/data.md describes them."""

    covariates: Sequence[str] = ()
    reference: Mapping[str, str] = field(default_factory=dict)
    categorical: Sequence[str] = ()
    id: str | None = None
    treatment: str | None = None
    step: str | None = None
    encoding: str | None = None
    decimal: str | None = None
