"""The mean time alive and free of the event, up to a horizon that the clusters share."""

import math

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.outcomes.curves import kaplan_meier
from mmmcore.outcomes.intervals import Z_95

FEWEST_FOLLOWED = 10  # patients of each cluster, at the horizon
_MONTHS_A_YEAR = 12


def restricted_mean(time: Floats, ended: Flags, horizon: float) -> tuple[float, float]:
    """The area under the Kaplan-Meier curve up to `horizon`, and its variance."""
    curve = kaplan_meier(time, ended)
    widths = np.diff(np.append(curve.time, np.inf).clip(max=horizon))
    area_ahead = np.cumsum((curve.estimate * widths)[::-1])[::-1]
    left = curve.at_risk - curve.events
    greenwood = curve.events / curve.at_risk / left.clip(min=1)  # with none left, no area is ahead
    return float(area_ahead[0]), float(area_ahead**2 @ greenwood)


def common_horizon(times: list[Floats]) -> float:
    """In years: the last whole month at which every cluster still has 10 patients at risk.

    A cluster that has fewer within a month is passed over. NaN if they all are.
    """
    reaches = [np.sort(time)[-FEWEST_FOLLOWED] for time in times if len(time) >= FEWEST_FOLLOWED]
    months = [math.floor(reach * _MONTHS_A_YEAR) for reach in reaches]
    return min((month for month in months if month > 0), default=np.nan) / _MONTHS_A_YEAR


def restricted_means(
    times: list[Floats], ended: list[Flags], reference: int, horizon: float | None
) -> pd.DataFrame:
    """The columns of `Outcome.restricted_means` from `horizon` on.

    Args:
        times, ended: For each cluster, its patients' years and whether those ended in an event.
        reference: A position among the clusters.
        horizon: In years. None for the `common_horizon`.
    """
    if horizon is None:
        horizon = common_horizon(times)
    elif not 0 < horizon < np.inf:
        raise InputError(f"The horizon is {horizon}. Give a positive number of years.")

    notes = [_lack(time, end, horizon) for time, end in zip(times, ended, strict=True)]
    mean = np.full(len(times), np.nan)
    variance = np.full(len(times), np.nan)
    for cluster, note in enumerate(notes):
        if note:
            continue
        mean[cluster], variance[cluster] = restricted_mean(times[cluster], ended[cluster], horizon)
        if variance[cluster] == 0:
            variance[cluster] = np.nan
            notes[cluster] = "No interval: this cluster has no events before the horizon."

    margin = Z_95 * np.sqrt(variance)
    difference = mean - mean[reference]
    difference_margin = Z_95 * np.sqrt(variance + variance[reference])
    difference_margin[reference] = np.nan
    return pd.DataFrame(
        {
            "horizon": horizon,
            "mean_years": mean,
            "ci_low": (mean - margin).clip(min=0),
            "ci_high": np.minimum(mean + margin, horizon),
            "difference": difference,
            "difference_low": difference - difference_margin,
            "difference_high": difference + difference_margin,
            "note": notes,
        }
    )


def _lack(time: Floats, ended: Flags, horizon: float) -> str:
    if len(time) < FEWEST_FOLLOWED:
        return f"No mean: this cluster has fewer than {FEWEST_FOLLOWED} patients at risk."
    if np.isnan(horizon):
        return f"No mean: fewer than {FEWEST_FOLLOWED} patients are at risk a month on."
    curve_has_ended = ended[time == time.max()].all()
    if time.max() < horizon and not curve_has_ended:
        return "No mean: nobody in this cluster was followed to the horizon."
    return ""
