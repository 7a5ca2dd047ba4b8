"""The history model's own result tables: leaving by time on treatment, pace, and destinations."""

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy import sparse
from scipy.special import expit, ndtri, softmax

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.models.design import Histories
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.likelihood_kernels import PACE_NODES
from mmmcore.models.history.prepared import shard_positions
from mmmcore.models.history.result import HistoryFit
from mmmcore.models.history.rows import BAND_STARTS, N_BANDS, N_LINES

_MIDDLES_OF_TENTHS = np.arange(5, 100, 10)  # percentiles
_BAND_ENDS = np.append(np.array(BAND_STARTS[1:]) - 1, np.nan)  # the last band has no end


def leaving_table(fit: HistoryFit) -> pd.DataFrame:
    """The chance of leaving a treatment at the next step, by the time already spent on it.

    Lines of therapy are pooled. A patient counts towards each cluster by their membership.

    Returns:
        A row for each `cluster`, `treatment` and band of time in which anybody was at risk.
        `first_step` and `last_step` bound the band, as `from_months` and `to_months` do where steps
        are a length of time. `probability` is the model's chance among those still on the
        treatment, who grow slower as the quick ones leave. `at_middle_pace` is that of one patient
        of the middle pace. `left` of the `at_risk` steps ended in leaving.

    Example:
        >>> leaving_table(mmmcore.fit(cohort, 1, model="history"))
    """
    cohort = fit.cohort
    totals = sum(_leaving_totals(fit, patients) for patients in shard_positions(cohort))
    by_line = np.reshape(totals, (-1, fit.n_clusters, len(cohort.states), N_BANDS, N_LINES))
    at_risk, left, expected, at_middle_pace = by_line.sum(axis=-1)
    shown = np.nonzero((at_risk > 0) & _can_be_left(cohort)[:, None])
    cluster, state, band = shown
    first_step = np.array(BAND_STARTS)[band]
    columns = {
        "cluster": cluster + 1,
        "treatment": np.array(cohort.states)[state],
        "first_step": first_step,
        "last_step": pd.Series(_BAND_ENDS[band]).astype("Int64"),
    }
    if cohort.period is not None:
        months_a_step = cohort.period.mean_days / DAYS_A_MONTH
        columns["from_months"] = (first_step - 1) * months_a_step
        columns["to_months"] = _BAND_ENDS[band] * months_a_step
    columns["probability"] = expected[shown] / at_risk[shown]
    columns["at_middle_pace"] = at_middle_pace[shown] / at_risk[shown]
    columns["left"] = left[shown]
    columns["at_risk"] = at_risk[shown]
    return pd.DataFrame(columns)


def pace_table(fit: HistoryFit) -> pd.DataFrame:
    """How much patients of one cluster differ in their odds of leaving, all else being equal.

    Returns:
        A row for each `tenth` of patients, slowest first: the `percentile` at its middle, and the
        `odds_ratio` of leaving there against the middle pace. `pace_sd` is in log odds.

    Example:
        >>> pace_table(mmmcore.fit(cohort, 1, model="history"))
    """
    spread = fit.parameters.pace_sd
    columns = {
        "tenth": np.arange(1, len(_MIDDLES_OF_TENTHS) + 1),
        "percentile": _MIDDLES_OF_TENTHS,
        "odds_ratio": np.exp(spread * ndtri(_MIDDLES_OF_TENTHS / 100)),
        "pace_sd": spread,
    }
    return pd.DataFrame(columns)


def destination_table(fit: HistoryFit) -> pd.DataFrame:
    """Where those who leave each treatment go next.

    Returns:
        A row for each `cluster`, `from` that anybody left, and `to`. `probability` is the model's,
        averaged over what the leavers had taken before. `count` of the `of` leavers went there.

    Example:
        >>> destination_table(mmmcore.fit(cohort, 1, model="history"))
    """
    cohort = fit.cohort
    rows = fit.parameters.rows
    n_states = rows.n_states
    chosen = np.zeros((rows.n_rows, fit.n_clusters))
    for patients in shard_positions(cohort):
        counts = HistoryCounts.of(Histories.of(cohort, patients), n_states)
        chosen += _choices(counts).T @ fit.posterior[patients]
    moves = chosen[rows.move : rows.back].reshape(N_LINES, n_states, n_states, -1).sum(axis=0)
    by_before = chosen[rows.move_total :].reshape(n_states, n_states + 1, -1)
    leavers = by_before.sum(axis=1)

    befores = np.append(np.arange(n_states), -1)
    found = []
    for cluster, state in zip(*np.nonzero((leavers.T > 0) & _can_be_left(cohort)), strict=True):
        chances = fit.parameters.destinations(
            np.full_like(befores, cluster), np.full_like(befores, state), befores
        )
        mean_chances = np.average(chances, axis=0, weights=by_before[state, :, cluster])
        for to in np.delete(np.arange(n_states), state):
            move = (cluster + 1, cohort.states[state], cohort.states[to])
            tally = (moves[state, to, cluster], leavers[state, cluster])
            found.append((*move, mean_chances[to], *tally))
    return pd.DataFrame(found, columns=["cluster", "from", "to", "probability", "count", "of"])


def _leaving_totals(fit: HistoryFit, patients: Ints) -> Floats:
    """`(4, clusters, leaving rows)`: steps at risk, then leavers seen, expected, and if average."""
    parameters = fit.parameters
    n_rows = parameters.rows.first
    counts = HistoryCounts.of(Histories.of(fit.cohort, patients), len(parameters.states))
    steps = sparse.csr_array(
        (counts.risk_steps.astype(np.float64), counts.risk_rows, counts.risk_start),
        shape=(counts.n_patients, n_rows),
    )
    leavings = _choices(counts)[:, :n_rows]
    nodes, node_weights = hermegauss(PACE_NODES)

    by_cluster = []
    for cluster, membership in enumerate(fit.posterior[patients].T):
        middle = parameters.logits[:n_rows, cluster]
        logits = middle[:, None] + parameters.pace_sd * nodes
        log_likelihood = leavings @ logits - steps @ np.logaddexp(0, logits)
        chance_of_pace = softmax(log_likelihood + np.log(node_weights), axis=1)
        at_risk_by_pace = steps.T @ (membership[:, None] * chance_of_pace)
        at_risk = steps.T @ membership
        expected = (at_risk_by_pace * expit(logits)).sum(axis=1)
        by_cluster.append([at_risk, leavings.T @ membership, expected, at_risk * expit(middle)])
    return np.swapaxes(np.array(by_cluster), 0, 1)


def _choices(counts: HistoryCounts) -> sparse.csr_array:
    """`(patients, rows)`: how often each patient made each choice."""
    return sparse.csr_array(
        (np.ones(len(counts.choices)), counts.choices, counts.choice_start),
        shape=(counts.n_patients, counts.rows.n_rows),
    )


def _can_be_left(cohort: Cohort) -> Flags:
    return np.array([state.casefold() != DIED.casefold() for state in cohort.states])
