"""Patients who were chosen by something that no option can state, such as their cluster."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Pick:
    """The `ids` of those who stay, and the ledger's `reason` for leaving the others out."""

    reason: str
    ids: pd.Index
