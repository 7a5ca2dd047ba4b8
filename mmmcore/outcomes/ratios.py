"""One regression's ratios between clusters, or the reason why there are none."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtr, stdtrit

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.errors import listed
from mmmcore.outcomes.adjusters import Adjusters, adds_to
from mmmcore.outcomes.correction import REFITS, Correction
from mmmcore.outcomes.cox import Cox
from mmmcore.outcomes.newton import NoEstimate, Patients, Peak, Regression, maximise
from mmmcore.outcomes.poisson import Poisson
from mmmcore.outcomes.variances import corrected_variances, robust_variances

FEWEST_EVENTS = 10  # patients with the event, in all
FEWEST_IN_A_CLUSTER = 3
EVENTS_A_TERM = 10  # with fewer, Wald intervals are rough
REFERENCE = "The reference."
CLUSTER_TERM = "cluster"
ALL_TERMS = "all terms"

_UPPER = 0.975
_FEWEST_AT_RISK = 20  # for an event to count in a corrected hazard ratio
_MOST_NEGATIVE = 0.05  # share of those at risk; their total risk stays positive to a ratio of 20
_NO_PEAK = "No ratio: these data determine no finite one."
_UNSTABLE = "No ratio: the data are too few to correct this one. Go by assigned cluster."


@dataclass(frozen=True, eq=False)
class Question:
    """One regression to run. Arrays are `(patients,)`, over the whole cohort.

    Attributes:
        labels: Each patient's assigned cluster, counted from 0, as `reference` is.
        events: How many each patient had: at most 1, unless the event `recurs`.
        years: To the event or to censoring. If it `recurs`, all the time under observation.
        correction: None for ratios by assigned cluster.
    """

    labels: Ints
    n_clusters: int
    reference: int
    events: Floats
    years: Floats
    recurs: bool
    adjusters: Adjusters
    correction: Correction | None = None

    def tally(self, values: Floats | Flags) -> Floats:
        """`(clusters,)`: the total over the patients who take part, by assigned cluster."""
        rows = self.adjusters.rows
        return np.asarray(np.bincount(self.labels[rows], values[rows], self.n_clusters), np.float64)


@dataclass(frozen=True, eq=False)
class Answer:
    """What one regression found.

    Attributes:
        ratios: A row a cluster: `ratio`, `ci_low`, `ci_high`, `log_se`, `p_value`, `note`.
        drifts: For hazards by assigned cluster, rows of `term`, `chi_square`, `df`, `p_value`.
    """

    ratios: pd.DataFrame
    drifts: list[dict[str, object]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()


def withheld(notes: list[str]) -> Answer:
    """No ratio for any cluster, each for its own reason."""
    numbers = dict.fromkeys(["ratio", "ci_low", "ci_high", "log_se", "p_value"], np.nan)
    return Answer(pd.DataFrame({**numbers, "note": notes}))


def answer(question: Question) -> Answer:
    """Run the regression on the clusters that have events enough."""
    notes = _shortages(question)
    wanted = np.array([not note for note in notes])
    if not wanted.any():
        return withheld(notes)

    # A cluster with no events has a ratio of zero at the peak, and no bearing on the others.
    columns = np.flatnonzero(question.tally(question.events) > 0)
    if question.correction is not None:
        columns = np.flatnonzero(wanted)
    model, rows = _regression(question, columns)
    n_ratios = len(columns) - 1
    patients = model.patients
    of_clusters = patients.weights @ patients.cluster_terms[:, :n_ratios]
    if not adds_to(patients.own_terms[:, n_ratios:], of_clusters):
        reason = "No ratio: the adjusters alone tell the clusters apart. Adjust for fewer."
        return withheld([note or reason for note in notes])
    reason = _NO_PEAK if question.correction is None else _UNSTABLE
    nothing = withheld([note or reason for note in notes])
    try:
        peak = maximise(model)
    except NoEstimate:
        return nothing

    ratios = nothing.ratios
    estimates = _estimates(question, model, peak, rows, columns)
    for term, cluster in enumerate(columns[columns != question.reference]):
        if wanted[cluster] and not peak.infinite[term]:
            ratios.loc[cluster] = estimates.loc[term]
    if ratios["ratio"].notna().any():
        ratios.loc[question.reference, "ratio"] = 1.0
        ratios.loc[question.reference, "note"] = REFERENCE

    owners = np.array([CLUSTER_TERM] * n_ratios + list(question.adjusters.owners))
    found = Answer(ratios, warnings=_doubts(question, peak, n_ratios))
    if isinstance(model, Cox) and question.correction is None and not peak.infinite.any():
        return replace(found, drifts=_drifts(model, peak, owners))
    return found


def _shortages(question: Question) -> list[str]:
    """For each cluster, why it can have no ratio; or "" if it can."""
    had_event = question.events > 0
    patients = question.tally(np.ones(len(had_event)))
    with_event = question.tally(had_event)
    if question.n_clusters == 1:
        return ["No ratio: there is only one cluster."]
    if with_event.sum() < FEWEST_EVENTS:
        reason = f"No ratio: too few events. Fewer than {FEWEST_EVENTS} patients had one."
        return [reason] * question.n_clusters

    corrected = with_event
    if question.correction is not None:
        corrected = question.correction.weights[had_event & question.adjusters.rows].sum(axis=0)
    lacks = list(map(_lack, patients, with_event, corrected))
    notes = [f"No ratio: this cluster has {lack}." if lack else "" for lack in lacks]
    if lacks[question.reference]:
        reason = f"No ratio: the reference cluster has {lacks[question.reference]}."
        return [note or reason for note in notes]
    if notes.count("") == 1:
        notes[question.reference] = "No ratio: no other cluster has events enough."
    return notes


def _lack(patients: float, with_event: float, corrected: float) -> str:
    if patients == 0:
        return "no patients to compare"
    if with_event == 0:
        return "no events"
    if with_event < FEWEST_IN_A_CLUSTER:
        return "too few events"
    if corrected < FEWEST_IN_A_CLUSTER:
        return "too few events, once corrected for uncertain membership"
    return ""


def _regression(question: Question, columns: Ints) -> tuple[Regression, Flags]:
    """The model of these clusters, and which of the cohort's patients are in it."""
    adjusters = question.adjusters
    if question.correction is None:
        rows = adjusters.rows & np.isin(question.labels, columns)
        weights = (question.labels[rows, None] == columns).astype(np.float64)
    else:
        rows = adjusters.rows
        weights = question.correction.weights[rows][:, columns]
    terms = adjusters.terms[rows[adjusters.rows]]
    reference = int(np.searchsorted(columns, question.reference))
    years = question.years[rows]
    events = question.events[rows]
    if question.recurs:
        with_intercept = np.column_stack([terms, np.ones(len(terms))])
        return Poisson(Patients.of(weights, reference, with_intercept), events, years), rows
    ended = events > 0
    if question.correction is not None:
        ended &= _sound_risk_sets(weights, years)
    return Cox(Patients.of(weights, reference, terms), years, ended), rows


def _sound_risk_sets(weights: Floats, years: Floats) -> Flags:
    """`(patients,)`: whether those at risk at each one's time still make sense as weighted.

    Late in follow-up, a cluster's weighted number at risk can fall below zero. This rule looks
    only at who is at risk, never at who has the event, so it brings no bias of its own.
    """
    order = np.argsort(-years, kind="stable")
    n_at_risk = np.searchsorted(-years[order], -years, side="right")
    by_cluster = np.cumsum(weights[order], axis=0)[n_at_risk - 1]
    negative = -by_cluster.clip(max=0).sum(axis=1)
    enough = (n_at_risk >= _FEWEST_AT_RISK) | (weights >= 0).all()
    return np.asarray(enough & (negative <= _MOST_NEGATIVE * by_cluster.sum(axis=1)))


def _estimates(
    question: Question, model: Regression, peak: Peak, rows: Flags, columns: Ints
) -> pd.DataFrame:
    """A row of `Answer.ratios` for each cluster's term."""
    n_ratios = len(columns) - 1
    df = np.full(len(peak.coefficients), np.inf)
    if question.correction is not None:
        of_outcomes, of_mixture = corrected_variances(
            model, peak, question.correction, rows, columns
        )
        variance = of_outcomes + of_mixture
        with np.errstate(divide="ignore", over="ignore"):
            df = (REFITS - 1) * (variance / of_mixture) ** 2  # Satterthwaite's
    elif question.recurs:
        variance = robust_variances(model, peak)
    else:
        variance = peak.covariance.diagonal()

    log_ratio = peak.coefficients[:n_ratios]
    error = np.sqrt(variance[:n_ratios])
    margin = stdtrit(df[:n_ratios], _UPPER) * error
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return pd.DataFrame(
            {
                "ratio": np.exp(log_ratio),
                "ci_low": np.exp(log_ratio - margin),
                "ci_high": np.exp(log_ratio + margin),
                "log_se": error,
                "p_value": 2 * stdtr(df[:n_ratios], -np.abs(log_ratio) / error),
                "note": "",
            }
        )


def _doubts(question: Question, peak: Peak, n_ratios: int) -> tuple[str, ...]:
    owners = question.adjusters.owners
    found = []
    infinite = peak.infinite[n_ratios : n_ratios + len(owners)]
    if infinite.any():
        names = listed(dict.fromkeys(np.array(owners)[infinite].tolist()))
        found.append(
            f"Some values of {names} go with no events at all, so their own effect has no finite "
            "estimate. The adjusted ratios rest on the other patients, and are not checked for "
            "proportional hazards."
        )
    if question.tally(question.events > 0).sum() < EVENTS_A_TERM * (n_ratios + len(owners)):
        which = "adjusted ratios" if owners else "ratios"
        found.append(
            f"The {which} rest on fewer than {EVENTS_A_TERM} patients with an event for each "
            "term of the model, so they and their intervals are rough."
        )
    return tuple(found)


def _drifts(model: Cox, peak: Peak, owners: np.ndarray) -> list[dict[str, object]]:
    tested = {name: np.flatnonzero(owners == name) for name in dict.fromkeys(owners.tolist())}
    if len(tested) > 1:
        tested[ALL_TERMS] = np.arange(len(owners))
    rows: list[dict[str, object]] = []
    for name, terms in tested.items():
        statistic = model.drift(peak.coefficients, terms)
        p_value = float(chdtrc(len(terms), statistic))
        rows.append({"term": name, "chi_square": statistic, "df": len(terms), "p_value": p_value})
    return rows
