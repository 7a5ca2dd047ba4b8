"""`compare_outcomes`: how each cluster fared after the landmark."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.errors import InputError, listed, quoted
from mmmcore.execution.runner import Runner, checkpoint
from mmmcore.models.filtered import Filtered
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.own_groups import OwnGroups
from mmmcore.models.partition import Partition
from mmmcore.outcomes.adjusters import Adjusters, adjusters_for, checked_adjusters
from mmmcore.outcomes.correction import UNCLEAR, CannotCorrect, Correction, correction_for
from mmmcore.outcomes.curves import CENSORED, aalen_johansen, kaplan_meier
from mmmcore.outcomes.definitions import COMPETING_DEATH, EVENT, OutcomeData, outcome_data
from mmmcore.outcomes.intervals import SIGNIFICANT
from mmmcore.outcomes.ratios import CLUSTER_TERM, Question, answer, withheld
from mmmcore.outcomes.restricted_means import restricted_means
from mmmcore.outcomes.result import ASSIGNED, CORRECTED, Outcome

_DRIFT_COLUMNS = ["adjusted", "term", "chi_square", "df", "p_value"]


@dataclass(frozen=True, eq=False)
class _Ratios:
    """Every regression of one kind: corrected and assigned, crude and adjusted."""

    table: pd.DataFrame
    drifts: pd.DataFrame
    warnings: tuple[str, ...]


def compare_outcomes(
    partition: Partition,
    outcome: str,
    *,
    adjust: str | Sequence[str] = (),
    reference: int = 1,
    horizon: float | None = None,
    runner: Runner | None = None,
) -> Outcome:
    """Compare what happened after the landmark between clusters formed before it.

    A difference between clusters is not a treatment effect.

    Args:
        partition: From `fit` or `groups_by`, on a cohort that was loaded with a `landmark`.
        outcome: A kind of event, "death", or a status and a time column as "progressed:pfi_days".
        adjust: Columns of `cohort.patients` for the adjusted ratios. Patients who lack a value are
            left out of those alone.
        reference: The cluster that the others are compared with, counted from 1.
        horizon: The years that restricted means cover. By default, the last whole month at which
            every cluster has 10 patients at risk.
        runner: For progress, cancelling and workers. A mixture's first comparison refits it 40
            times, to learn how uncertain its chances of membership are.

    Returns:
        An `Outcome`, which lists the columns of its tables.

    Example:
        cohort = mmmcore.load_cohort("treatments.csv", "patients.csv", death="died", landmark=24)
        result = mmmcore.compare_outcomes(mmmcore.fit(cohort, 2), "death", adjust=["age"])
        result.hazard_ratios, result.warnings
    """
    cohort = partition.cohort
    data = outcome_data(cohort, outcome)
    names = checked_adjusters(cohort, adjust)
    _check(partition, data, reference, names)
    members = [data.at_risk & (partition.clusters == k + 1) for k in range(partition.n_clusters)]
    competes = bool((data.cause[data.at_risk] == COMPETING_DEATH).any())
    means = _restricted_means(data, members, reference, horizon)

    methods = _methods(partition, runner or Runner())
    first_event = _first_event(partition, data, reference)
    hazards = _ratios(partition, first_event, methods, names)
    every_event = _every_event(first_event, data)
    rates = None if every_event is None else _ratios(partition, every_event, methods, names)

    warnings = [
        *_membership_warnings(partition, methods, names),
        *_lacking_ratios(partition, hazards.table),
        *_lacking_corrections(hazards.table, methods),
        *hazards.warnings,
        *(rates.warnings if rates else ()),
        *_drift_warnings(hazards.drifts),
    ]
    return Outcome(
        outcome=outcome,
        label=data.label,
        landmark=float(cohort.options.landmark or 0),
        kind="incidence" if competes else "survival",
        reference=int(reference),
        adjust=names,
        curves=_curves(data, members, competes),
        restricted_means=means,
        hazard_ratios=hazards.table,
        proportional_hazards=hazards.drifts,
        rate_ratios=rates.table if rates else None,
        notes=(*data.notes, *_method_notes(methods, competes)),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _first_event(partition: Partition, data: OutcomeData, reference: int) -> Question:
    """What hazard ratios answer."""
    return Question(
        labels=partition.clusters - 1,
        n_clusters=partition.n_clusters,
        reference=reference - 1,
        events=(data.cause == EVENT).astype(np.float64),
        years=data.years,
        recurs=False,
        adjusters=Adjusters.none(data.at_risk),
    )


def _every_event(first_event: Question, data: OutcomeData) -> Question | None:
    """What rate ratios answer. None unless the event can recur."""
    if data.counts is None or data.person_years is None:
        return None
    return replace(
        first_event,
        events=data.counts.astype(np.float64),
        years=data.person_years,
        recurs=True,
        adjusters=Adjusters.none(data.at_risk & (data.person_years > 0)),
    )


def _check(
    partition: Partition, data: OutcomeData, reference: int, adjust: tuple[str, ...]
) -> None:
    if not isinstance(reference, Integral) or not 1 <= reference <= partition.n_clusters:
        raise InputError(
            f"The reference is {quoted(reference)}. "
            f"Give the number of a cluster, from 1 to {partition.n_clusters}."
        )
    if isinstance(partition, OwnGroups) and partition.column in data.columns:
        raise InputError(
            f"The groups come from {quoted(partition.column)}, where the outcome itself is "
            "recorded. Group by something that was known by the landmark."
        )
    circular = [name for name in adjust if name in data.columns]
    if circular:
        raise InputError(
            f"--adjust has {listed(circular)}, where the outcome itself is recorded. "
            "Adjust only for what was known by the landmark."
        )


def _curves(data: OutcomeData, members: list[Flags], competes: bool) -> pd.DataFrame:
    parts = []
    for cluster, own in enumerate(members, start=1):
        if not own.any():
            continue
        if competes:
            curve = aalen_johansen(data.years[own], data.cause[own], of=EVENT)
        else:
            curve = kaplan_meier(data.years[own], data.cause[own] == EVENT)
        columns = {
            "cluster": cluster,
            "years": curve.time,
            "at_risk": curve.at_risk,
            "events": curve.events,
            "estimate": curve.estimate,
            "ci_low": curve.ci_low,
            "ci_high": curve.ci_high,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _restricted_means(
    data: OutcomeData, members: list[Flags], reference: int, horizon: float | None
) -> pd.DataFrame:
    counts = {
        "cluster": np.arange(1, len(members) + 1),
        "patients": [own.sum() for own in members],
        "events": [(data.cause[own] == EVENT).sum() for own in members],
    }
    times = [data.years[own] for own in members]
    ended = [data.cause[own] != CENSORED for own in members]
    return pd.DataFrame(counts).join(restricted_means(times, ended, reference - 1, horizon))


# By method, the correction that it uses: none for "assigned", or the reason why there is none.
_Methods = dict[str, Correction | CannotCorrect | None]


def _methods(partition: Partition, runner: Runner) -> _Methods:
    if not isinstance(partition, MixtureFit) or partition.n_clusters == 1:
        return {ASSIGNED: None}
    try:
        return {CORRECTED: correction_for(partition, runner), ASSIGNED: None}
    except CannotCorrect as reason:
        return {CORRECTED: reason, ASSIGNED: None}


def _ratios(
    partition: Partition, crude: Question, methods: _Methods, adjust: tuple[str, ...]
) -> _Ratios:
    questions = {False: crude}
    if adjust:
        adjusters = adjusters_for(partition.cohort, adjust, crude.adjusters.rows)
        questions[True] = replace(crude, adjusters=adjusters)
    tables = []
    drifts = []
    warnings: list[str] = []
    for method, correction in methods.items():
        for adjusted, question in questions.items():
            checkpoint()
            if isinstance(correction, CannotCorrect):
                found = withheld([f"No ratio: {correction}."] * crude.n_clusters)
            elif adjusted and not question.adjusters.owners:
                found = withheld(["No ratio: there is nothing to adjust for."] * crude.n_clusters)
            else:
                found = answer(replace(question, correction=correction))
            tables.append(_counts(question, method, adjusted).join(found.ratios))
            drifts += [{"adjusted": adjusted, **row} for row in found.drifts]
            warnings += [*question.adjusters.warnings, *found.warnings]
    name = "rate_ratio" if crude.recurs else "hazard_ratio"
    return _Ratios(
        table=pd.concat(tables, ignore_index=True).rename(columns={"ratio": name}),
        drifts=pd.DataFrame(drifts, columns=_DRIFT_COLUMNS),
        warnings=tuple(warnings),
    )


def _counts(question: Question, method: str, adjusted: bool) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "cluster": np.arange(1, question.n_clusters + 1),
            "method": method,
            "adjusted": adjusted,
            "patients": question.tally(question.adjusters.rows).astype(np.int64),
            "events": question.tally(question.events).round().astype(np.int64),
        }
    )
    if question.recurs:
        table["person_years"] = question.tally(question.years)
        table["rate"] = table["events"] / table["person_years"]
    return table


def _method_notes(methods: _Methods, competes: bool) -> list[str]:
    notes = []
    if competes:
        notes.append(
            "Death competes with the event. Curves give the chance of having had it, and hazard "
            "ratios compare its rate among those still alive."
        )
    if isinstance(methods.get(CORRECTED), Correction):
        notes.append(
            "Corrected ratios allow for uncertain membership. Curves, restricted means and counts "
            "go by each patient's likeliest cluster, which tends to understate differences."
        )
    return notes


def _is_uncertain(partition: Partition) -> bool:
    if isinstance(partition, Filtered):
        return _is_uncertain(partition.whole)
    return isinstance(partition, MixtureFit) and partition.n_clusters > 1


def _membership_warnings(
    partition: Partition, methods: _Methods, adjust: tuple[str, ...]
) -> list[str]:
    if isinstance(partition, Filtered) and _is_uncertain(partition.whole):
        return [
            "With a filter, ratios are not corrected for uncertain membership, so they may "
            "understate differences. For corrected ones, refit on these patients."
        ]
    correction = methods.get(CORRECTED)
    if isinstance(correction, CannotCorrect):
        return [
            f"Membership is too unclear to correct for: {correction}. Ratios by assigned cluster "
            "may understate differences greatly. Try a later landmark or fewer clusters."
        ]
    if correction is None:
        return []
    found = []
    if correction.clarity < UNCLEAR:
        found.append(
            "The histories up to the landmark leave membership unclear, so the correction is large "
            "and leans heavily on the model. Read the ratios by assigned cluster too."
        )
    in_model = [covariate.name for covariate in partition.cohort.covariates]
    outside = [name for name in adjust if name not in in_model]
    if outside:
        found.append(
            f"The ratios are adjusted for {listed(outside)}, which the membership model lacks. "
            "That can bias the corrected ratios. Give the same columns to --covariates."
        )
    return found


def _lacking_corrections(table: pd.DataFrame, methods: _Methods) -> list[str]:
    if not isinstance(methods.get(CORRECTED), Correction):
        return []
    n_ratios = table.groupby("method")["log_se"].count()
    if n_ratios[CORRECTED] >= n_ratios[ASSIGNED]:
        return []
    return [
        "Some hazard ratios could not be corrected for uncertain membership, and are given only "
        "by assigned cluster. That happens with few events, or an adjuster that nearly decides "
        "the cluster."
    ]


def _lacking_ratios(partition: Partition, table: pd.DataFrame) -> list[str]:
    """Why the crude ratios by assigned cluster, which ask least of the data, have gaps."""
    plainest = table[(table["method"] == ASSIGNED) & ~table["adjusted"]]
    lacking = plainest[plainest["hazard_ratio"].isna()]
    if len(lacking) == len(plainest) and lacking["note"].nunique() == 1:
        return [lacking["note"].iloc[0]]
    pairs = zip(lacking["cluster"], lacking["note"], strict=True)
    if isinstance(partition, OwnGroups):
        return [f"Group {quoted(partition.names[cluster - 1])}. {note}" for cluster, note in pairs]
    return [f"Cluster {cluster}. {note}" for cluster, note in pairs]


def _drift_warnings(drifts: pd.DataFrame) -> list[str]:
    p_values = drifts.loc[drifts["term"] == CLUSTER_TERM, "p_value"]
    if not (p_values < SIGNIFICANT).any():
        return []
    return [
        f"The clusters' hazards do not look proportional (p = {p_values.min():.2g}), so a hazard "
        "ratio is only an average over follow-up. Go by the curves and the restricted means."
    ]
