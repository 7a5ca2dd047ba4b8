"""The filters that a visitor has set. They live in the workspace, and nowhere else."""

import secrets
from dataclasses import dataclass, field

from mmmcore.models.partition import Partition
from mmmcore.summaries.filters import Filter


@dataclass(frozen=True, eq=False)
class Conditions:
    """Filters that all hold.

    Attributes:
        clusters_of: The partition whose clusters a filter names, if one does.
        epoch: A part of the controls' keys, so a new one has them show `filters` again.
    """

    filters: tuple[Filter, ...] = ()
    clusters_of: Partition | None = None
    epoch: str = field(default_factory=lambda: secrets.token_hex(4))
