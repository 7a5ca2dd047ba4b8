"""Persistence: how long patients stay on a treatment, and why they leave it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import changes
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.cohort.treatments.sequences import OTHER
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import Partition
from mmmcore.outcomes.curves import CENSORED, aalen_johansen, kaplan_meier, median_time
from mmmcore.summaries.stays import has_ended, stay_rule, stay_unit, step_length, treatment_stays
from mmmcore.wording import in_words

ENDINGS = ("stopped", "switched", "added", "died")
ENOUGH_AT_RISK = 20  # for a sentence; with fewer, one patient moves the curve by over a twentieth
MONTHS_A_YEAR = 12

_GROUPINGS = ("treatment", "line", "cluster")
_TIMES_TOLD = {"months": (12, 6, 3, 1), "steps": (4, 2, 1)}  # the first with enough at risk
_ROUNDING = 1e-9  # by which two ways to reach one time may differ
_ESTIMATES = [
    *("still_on", "ci_low", "ci_high"),
    *(f"{ending}{part}" for ending in ENDINGS for part in ("", "_low", "_high")),
]
_VERBS = {"stopped": "stopped", "switched": "switched", "added": "added to it", "died": "died"}


@dataclass(frozen=True, eq=False)
class Persistence:
    """Curves of time on treatment. Made by `persistence`.

    Attributes:
        by: "treatment", "line" or "cluster". A `group` is a treatment's name, or else a number.
        unit: Of every time: "months" or "steps".
        curves: A row for each `group` and `time`, from 0: the patients `at_risk`, and the share
            `still_on` the treatment with its 95% interval, `ci_low` to `ci_high`. The shares who
            have `stopped`, `switched`, `added` a treatment or `died` make up the rest, each with an
            interval such as `stopped_low` to `stopped_high`. A share of 0 or 1 has no interval.
        groups: A row for each `group`: its `patients`; how many `stopped`, `switched`, `added` or
            `died`; the `median` time, missing if the curve stays above a half; and a `sentence`,
            empty where too few are at risk. Treatments come most used first.
        rule: How time and endings were counted, in words.
        warnings: What a reader must know of these curves.

    Example:
        >>> mmmcore.persistence(cohort).groups[["group", "median", "sentence"]]
    """

    by: str
    unit: str
    curves: pd.DataFrame
    groups: pd.DataFrame
    rule: str
    warnings: tuple[str, ...]

    def at(self, times: Sequence[float]) -> pd.DataFrame:
        """The curves at chosen times.

        Args:
            times: in `unit`, none negative. Months count in whole days, so 12 is day 365.

        Returns:
            The columns of `curves`, for each group and time. Past a group's last time nobody is at
            risk, and its shares are missing unless every stay had ended.

        Example:
            >>> mmmcore.persistence(cohort).at([12, 24])[["group", "time", "at_risk", "still_on"]]
        """
        if not all(time >= 0 for time in times):
            raise InputError("Times on a treatment count from 0. Give none that is negative.")
        by_group = self.curves.groupby("group", sort=False)
        tables = [_read_off(curve, times, self.unit) for _, curve in by_group]
        return pd.concat(tables, ignore_index=True) if tables else self.curves


def persistence(
    fit_or_cohort: Partition | Cohort,
    by: str = "treatment",
    *,
    treatment: str | None = None,
    line: int | None = None,
    cluster: int | None = None,
) -> Persistence:
    """Kaplan-Meier curves of time on treatment, and Aalen-Johansen curves of how it ends.

    Stays are those of `time_on_treatment`, from the days themselves where there are dates. A
    patient counts once in a curve, with their first stay that belongs to it. A line begins at each
    change of treatment: going untreated begins none, and nor does restarting the same one.
    An add-on (A to A + B) ends the stay on A alone and begins a line, and is counted apart from
    switches. Dropping part of a combination is a switch.

    Args:
        fit_or_cohort: a cohort, or for clusters a fit or any other partition.
        by: a curve for each "treatment", "line" or "cluster".
        treatment: only stays on this treatment.
        line: only stays in this line of therapy, counted from 1.
        cluster: only this cluster's patients, counted from 1.

    Returns:
        A `Persistence`, whose tables are empty if no stay matches.

    Example:
        >>> result = mmmcore.persistence(fit, by="cluster", treatment="Natalizumab")
        >>> figures.persistence_plot(result, fit.cohort).show()
    """
    cohort = fit_or_cohort if isinstance(fit_or_cohort, Cohort) else fit_or_cohort.cohort
    _check_choices(fit_or_cohort, by, line, cluster)
    every_stay = treatment_stays(cohort)
    if not isinstance(fit_or_cohort, Cohort):
        every_stay["cluster"] = fit_or_cohort.clusters[every_stay["patient"].to_numpy()]
    stays = every_stay
    filters = {"state": _state(cohort, treatment), "line": line, "cluster": cluster}
    for column, value in filters.items():
        if value is not None:
            stays = stays[stays[column] == value]
    column = "state" if by == "treatment" else by
    stays = stays.drop_duplicates(["patient", column])
    stays = stays.assign(switched=stays["switched"] & ~stays["added"])

    curves = []
    rows = []
    for _, own in stays.groupby(column):
        number = int(own[column].iloc[0])
        group = cohort.states[number] if by == "treatment" else number
        curve = _curves(own).assign(group=group)
        chosen = {"treatment": treatment, "line": line, "cluster": cluster, by: group}
        curves.append(curve)
        rows.append(
            {
                "group": group,
                "patients": len(own),
                **{ending: int(own[ending].sum()) for ending in ENDINGS},
                "median": median_time(curve["time"].to_numpy(), curve["still_on"].to_numpy()),
                "sentence": _sentence(cohort, curve, chosen),
            }
        )
    groups = pd.DataFrame(rows, columns=["group", "patients", *ENDINGS, "median", "sentence"])
    if by == "treatment":
        groups = groups.sort_values("patients", ascending=False, kind="stable", ignore_index=True)
    table = pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()
    return Persistence(
        by=by,
        unit=stay_unit(cohort),
        curves=table.reindex(columns=["group", "time", "at_risk", *_ESTIMATES]),
        groups=groups,
        rule=_rule(cohort),
        warnings=persistence_warnings(
            cohort, every_stay, stays, by == "cluster" or cluster is not None
        ),
    )


def _check_choices(
    source: Partition | Cohort, by: str, line: int | None, cluster: int | None
) -> None:
    if by not in _GROUPINGS:
        raise InputError(f"Curves cannot be by {quoted(by)}. Choose {in_words(_GROUPINGS, 'or')}.")
    if line is not None and not (isinstance(line, int | np.integer) and line >= 1):
        raise InputError(f"There is no line {line!r}. Give a whole number from 1.")
    if isinstance(source, Cohort):
        if by == "cluster" or cluster is not None:
            raise InputError("A cohort has no clusters. Give a fit in its place.")
    elif cluster is not None and cluster not in range(1, source.n_clusters + 1):
        raise InputError(f"There is no cluster {cluster!r}. Choose 1 to {source.n_clusters}.")


def _state(cohort: Cohort, treatment: str | None) -> int | None:
    if treatment is None:
        return None
    if treatment not in cohort.states:
        raise InputError(
            f"The cohort has no treatment {quoted(treatment)}. Choose from {listed(cohort.states)}."
        )
    return cohort.states.index(treatment)


def _curves(stays: pd.DataFrame) -> pd.DataFrame:
    time = stays["time"].to_numpy()
    still_on = kaplan_meier(time, has_ended(stays))
    columns = {
        "time": still_on.time,
        "at_risk": still_on.at_risk,
        "still_on": still_on.estimate,
        "ci_low": still_on.ci_low,
        "ci_high": still_on.ci_high,
    }
    causes = range(1, len(ENDINGS) + 1)
    cause = np.select([stays[ending].to_numpy() for ending in ENDINGS], causes, CENSORED)
    for number, ending in zip(causes, ENDINGS, strict=True):
        incidence = aalen_johansen(time, cause, of=number)
        columns[ending] = incidence.estimate
        columns[f"{ending}_low"] = incidence.ci_low
        columns[f"{ending}_high"] = incidence.ci_high
    return pd.DataFrame(columns)


def _read_off(curve: pd.DataFrame, times: Sequence[float], unit: str) -> pd.DataFrame:
    """One group's rows at these times."""
    wanted = np.asarray(times, dtype=np.float64)
    known = curve["time"].to_numpy()
    latest = np.searchsorted(known, wanted + _ROUNDING) - 1
    reached = wanted
    if unit == "months":
        # In whole days, so that a stay of 365 days is still at risk at a year of 365.25.
        reached = np.floor(wanted * DAYS_A_MONTH + _ROUNDING) / DAYS_A_MONTH
    coming = np.searchsorted(known, reached - _ROUNDING)
    at_risk = np.append(curve["at_risk"].to_numpy(), 0)[coming]
    columns = {str(name): values.array[latest] for name, values in curve.items()}
    is_unknown = (at_risk == 0) & (curve["still_on"].to_numpy()[latest] > 0)
    estimates = {name: np.where(is_unknown, np.nan, columns[name]) for name in _ESTIMATES}
    return pd.DataFrame({**columns, **estimates, "time": wanted, "at_risk": at_risk})


def lines_with_stays(cohort: Cohort) -> list[int]:
    """The lines of therapy for which `persistence` has a curve, in order."""
    return sorted(treatment_stays(cohort)["line"].unique().tolist())


def times_told(cohort: Cohort) -> list[float]:
    """The times at which a curve may be put in words, longest first. Without dates, whole steps."""
    times = np.array(_TIMES_TOLD[stay_unit(cohort)], dtype=np.float64)
    if cohort.spells is None:
        times = np.round(times / step_length(cohort)).clip(min=1) * step_length(cohort)
    return list(times.tolist())


def _sentence(cohort: Cohort, curve: pd.DataFrame, chosen: Mapping[str, object]) -> str:
    """The curve at a year, or sooner if too few are at risk then. Empty if they always are."""
    unit = stay_unit(cohort)
    table = _read_off(curve, times_told(cohort), unit)
    table = table[table["at_risk"] >= ENOUGH_AT_RISK]
    if table.empty or chosen["treatment"] == OTHER:
        return ""
    row = table.iloc[0]
    still_on = _of_100(row["still_on"])
    verb = "is" if still_on in ("1", "fewer than 1") else "are"
    unchanged = " with nothing added" if row["added"] > 0 else ""
    text = (
        f"Of 100 people {_who(chosen)}, {still_on} {verb} still on it "
        f"{time_in_words(row['time'], unit)} later{unchanged}"
    )
    if np.isfinite(row["ci_low"]):
        text += f" (95% interval {100 * row['ci_low']:.0f} to {100 * row['ci_high']:.0f})"
    left = [f"{_of_100(row[ending])} {_VERBS[ending]}" for ending in ENDINGS if row[ending] > 0]
    return f"{text}; {in_words(left)}." if left else f"{text}."


def _who(chosen: Mapping[str, object]) -> str:
    where = "" if chosen["cluster"] is None else f"in cluster {chosen['cluster']} "
    if chosen["treatment"] is None:
        if chosen["line"] in (None, 1):
            return f"{where}who start their first treatment"
        return f"{where}who start a treatment as line {chosen['line']}"
    when = "" if chosen["line"] is None else f" as line {chosen['line']}"
    return f"{where}who start {chosen['treatment']}{when}"


def _of_100(share: float) -> str:
    """Never rounded to nobody or to everybody."""
    count = round(100 * share)
    if count == 0 and share > 0:
        return "fewer than 1"
    if count == 100 and share < 1 - _ROUNDING:
        return "over 99"
    return str(count)


def time_in_words(time: float, unit: str) -> str:
    """As in "a year" and "4 steps"."""
    if unit == "months" and time % MONTHS_A_YEAR == 0:
        time /= MONTHS_A_YEAR
        unit = "years"
    count = f"{round(time, 1):g}"
    return f"a {unit.removesuffix('s')}" if count == "1" else f"{count} {unit}"


def _rule(cohort: Cohort) -> str:
    return (
        f"{stay_rule(cohort)} A patient counts once in a curve, with their first stay in it. "
        "A line begins at each change of treatment, and not at a stop or a restart. "
        "An add-on ends the stay and is counted apart; dropping part of a combination is a switch."
    )


def persistence_warnings(
    cohort: Cohort, every_stay: pd.DataFrame, stays: pd.DataFrame, by_cluster: bool
) -> tuple[str, ...]:
    """What a reader must know of curves drawn from these `stays`. No warning counts patients."""
    warnings = []
    if by_cluster:
        warnings.append(
            "Curves by cluster describe the histories that formed the clusters, so they differ by "
            "construction. They are no evidence that a treatment suits one group better."
        )
    is_last = np.roll(changes(every_stay["patient"].to_numpy()), -1)
    if not (every_stay["stopped"].to_numpy() & is_last).any():
        remedy = "" if cohort.spells is None else " Check that follow-up has a stated end."
        warnings.append(
            "Nobody is seen untreated after their last treatment, so stopping for good cannot "
            f"show and the curves may be too high.{remedy}"
        )
    if stays["added"].any():
        warnings.append(
            "An add-on ends a stay, although the first treatment goes on. So a curve is the time "
            "on a treatment with nothing added, and the whole time on it may be much longer."
        )
    if cohort.options.index is not None:
        warnings.append(
            "Stays and lines count from the index date. A treatment that was already being taken "
            "then is timed from that day, and not from its true start."
        )
    if cohort.pooled and OTHER in [cohort.states[state] for state in stays["state"].unique()]:
        warnings.append(f"{quoted(OTHER)} pools rare treatments, and hides switches among them.")
    return tuple(warnings)
