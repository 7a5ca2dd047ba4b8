"""How the clusters fared on one outcome, after the landmark."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats

NO_TREATMENT_EFFECT = (
    "A difference between clusters is not a treatment effect: "
    "the patients in them differed in ways that also decided their treatment."
)
ASSIGNED = "assigned"
CORRECTED = "corrected"


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """One outcome, compared between clusters. Made by `compare_outcomes`.

    Times are years from the landmark, and intervals are 95% ones. A number that would mean nothing
    is NaN, and the row's `note` says why. Curves, restricted means, and every count of `patients`
    and `events` go by assigned cluster: only ratios are corrected for uncertain membership.

    Attributes:
        outcome: As it was asked for, such as "relapse", "death" or "progressed:pfi_days".
        label: Its name in a title.
        landmark: In months.
        kind: What `curves` estimate. "survival" is the chance of being free of the event.
            "incidence" is the chance of having had it, where death competes.
        reference: The cluster that ratios and differences are against.
        adjust: The columns that the adjusted ratios allow for.
        curves: A row for each cluster at time 0 and at each later time: `cluster`, `years`,
            `at_risk`, `events`, `estimate`, `ci_low`, `ci_high`.
        restricted_means: The mean years alive and free of the event, up to a common horizon:
            `cluster`, `patients`, `events`, `horizon`, `mean_years`, `ci_low`, `ci_high`,
            `difference`, `difference_low`, `difference_high`, `note`.
        hazard_ratios: `cluster`, `method` ("corrected", which comes first and only for a mixture,
            or "assigned"), `adjusted` (true or false), `patients`, `events`, `hazard_ratio`,
            `ci_low`, `ci_high`, `log_se`, `p_value`, `note`. The reference's ratio is 1.
        proportional_hazards: Tests of the models by assigned cluster: `adjusted`, `term`
            ("cluster", an adjuster or "all terms"), `chi_square`, `df`, `p_value`.
        rate_ratios: As `hazard_ratios`, with `person_years`, `rate` (events a year) and
            `rate_ratio`. None unless the event recurs.
        notes: How the outcome was defined and compared.
        warnings: What a reader should know before trusting the numbers.

    Example:
        result = mmmcore.compare_outcomes(fit, "relapse", adjust=["age"])
        result.hazard_ratios, result.numbers_at_risk([0, 1, 2]), result.warnings
    """

    outcome: str
    label: str
    landmark: float
    kind: str
    reference: int
    adjust: tuple[str, ...]
    curves: pd.DataFrame
    restricted_means: pd.DataFrame
    hazard_ratios: pd.DataFrame
    proportional_hazards: pd.DataFrame
    rate_ratios: pd.DataFrame | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def leading_method(self) -> str:
        """The ratios to show first: "corrected" if any could be, and otherwise "assigned"."""
        ratios = self.hazard_ratios
        corrected = ratios.loc[ratios["method"] == CORRECTED, "log_se"]
        return CORRECTED if corrected.notna().any() else ASSIGNED

    def numbers_at_risk(self, years: Sequence[float] | Floats) -> pd.DataFrame:
        """The patients still followed and free of the event, to go under a figure.

        Args:
            years: Times from the landmark.

        Returns:
            A row for each cluster that has a curve, at each time: `cluster`, `years`, `at_risk`.

        Example:
            result.numbers_at_risk([0, 1, 2, 5])
        """
        times = np.asarray(years, dtype=np.float64)
        parts = []
        for cluster, curve in self.curves.groupby("cluster"):
            next_row = np.searchsorted(curve["years"], times)
            at_risk = np.append(curve["at_risk"], 0)[next_row]
            parts.append(pd.DataFrame({"cluster": cluster, "years": times, "at_risk": at_risk}))
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        patients = self.restricted_means["patients"].sum()
        events = self.restricted_means["events"].sum()
        return (
            f"Outcome({self.label!r} after month {self.landmark:g}, "
            f"{events:,} events in {patients:,} patients)"
        )
