"""The history model's one likelihood, and its gradient.

With s for a patient's shift of pace, log P(leave) = logit + s + log P(stay). So every step at risk
adds log P(stay), and each leaving adds its logit and s.
"""

from typing import NamedTuple

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.arithmetic_kernels import exp_nonpositive
from mmmcore.execution.compiled import inlined, kernel
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.rows import Rows

PACE_NODES = 9


class Sums(NamedTuple):
    """The model, what is worked out from it, and what a pass over the patients adds up.

    A lane is one cluster at one node of pace.
    """

    nodes: Floats  # (nodes,), of a standard normal
    log_weights: Floats  # (nodes,)
    table: Floats  # (rows, clusters)
    coefficients: Floats  # (clusters, terms)
    odds: Floats  # (logits, clusters): the exponential of the table
    log_stay: Floats  # (leaving rows, lanes)
    leaves: Floats  # (leaving rows, lanes): the chance of leaving
    at_risk: Floats  # (leaving rows, lanes): steps, by membership
    table_gradient: Floats  # (rows, clusters); first the choices by membership
    coefficient_gradient: Floats
    spread_gradient: Floats  # (1,)
    lanes: Floats  # (lanes,), for one patient
    prior: Floats  # (clusters,), for one patient
    by_patient: Floats  # (patients,): the log-likelihood
    posterior: Floats  # (patients, clusters)


def new_sums(counts: HistoryCounts, n_clusters: int, *, with_pace: bool) -> Sums:
    nodes, weights = np.polynomial.hermite_e.hermegauss(PACE_NODES if with_pace else 1)
    rows = counts.rows
    by_lane = (rows.first, n_clusters * len(nodes))
    return Sums(
        nodes=nodes,
        log_weights=np.log(weights / weights.sum()),
        table=np.zeros((rows.n_rows, n_clusters)),
        coefficients=np.zeros((n_clusters, counts.n_terms)),
        odds=np.zeros((rows.n_logits, n_clusters)),
        log_stay=np.zeros(by_lane),
        leaves=np.zeros(by_lane),
        at_risk=np.zeros(by_lane),
        table_gradient=np.zeros((rows.n_rows, n_clusters)),
        coefficient_gradient=np.zeros((n_clusters, counts.n_terms)),
        spread_gradient=np.zeros(1),
        lanes=np.zeros(by_lane[1]),
        prior=np.zeros(n_clusters),
        by_patient=np.zeros(counts.n_patients),
        posterior=np.zeros((counts.n_patients, n_clusters)),
    )


@kernel
def _fill_leaving(rows: Rows, spread: float, sums: Sums) -> None:
    n_nodes = len(sums.nodes)
    for row in range(rows.first):
        for k in range(sums.table.shape[1]):
            for node in range(n_nodes):
                logit = sums.table[row, k] + spread * sums.nodes[node]
                smaller = exp_nonpositive(-abs(logit))  # of the odds and their inverse
                lane = k * n_nodes + node
                sums.log_stay[row, lane] = -max(logit, 0.0) - np.log(1.0 + smaller)
                sums.leaves[row, lane] = (1.0 if logit > 0 else smaller) / (1.0 + smaller)
                sums.at_risk[row, lane] = 0.0


@kernel
def _fill_normalisers(rows: Rows, sums: Sums) -> None:
    n = rows.n_states
    table = sums.table
    odds = sums.odds
    for k in range(table.shape[1]):
        for row in range(rows.first, rows.first_total):
            odds[row, k] = np.exp(table[row, k])
        total = 0.0
        for to in range(n):
            total += odds[rows.first + to, k]
        table[rows.first_total, k] = -np.log(total)
        for origin in range(n):
            first_line = rows.move + origin * n
            later_line = first_line + n * n
            odds[first_line + origin, k] = 0.0
            odds[later_line + origin, k] = 0.0
            first_total = 0.0
            later_total = 0.0
            for to in range(n):
                first_total += odds[first_line + to, k]
                later_total += odds[later_line + to, k]
            totals = rows.move_total + origin * (n + 1)
            table[totals + n, k] = -np.log(first_total)
            for before in range(n):
                plain = odds[later_line + before, k]
                total = (later_total - plain) + plain * odds[rows.back + before, k]
                table[totals + before, k] = -np.log(total)


@inlined
def _fill_prior(design: Floats, patient: int, sums: Sums) -> float:
    """Leaves each cluster's logit in the patient's posterior. Returns the log normaliser."""
    top = -np.inf
    for k in range(len(sums.prior)):
        logit = 0.0
        for term in range(design.shape[1]):
            logit += sums.coefficients[k, term] * design[patient, term]
        sums.posterior[patient, k] = logit
        top = max(top, logit)
    total = 0.0
    for k in range(len(sums.prior)):
        sums.prior[k] = exp_nonpositive(sums.posterior[patient, k] - top)
        total += sums.prior[k]
    for k in range(len(sums.prior)):
        sums.prior[k] /= total
    return float(top + np.log(total))


@inlined
def _score_patient(counts: HistoryCounts, patient: int, spread: float, sums: Sums) -> int:
    """Fill the patient's log-likelihood and posterior, also by lane. Returns their leavings."""
    lanes = sums.lanes
    n_nodes = len(sums.nodes)
    normaliser = _fill_prior(counts.design, patient, sums)
    n_leavings = 0
    for entry in range(counts.choice_start[patient], counts.choice_start[patient + 1]):
        row = counts.choices[entry]
        n_leavings += row < counts.rows.first
        for k in range(len(sums.prior)):
            sums.posterior[patient, k] += sums.table[row, k]
    for k in range(len(sums.prior)):
        for node in range(n_nodes):
            pace = sums.log_weights[node] + n_leavings * spread * sums.nodes[node]
            lanes[k * n_nodes + node] = sums.posterior[patient, k] + pace
    for entry in range(counts.risk_start[patient], counts.risk_start[patient + 1]):
        log_stay = sums.log_stay[counts.risk_rows[entry]]
        steps = np.float64(counts.risk_steps[entry])
        for lane in range(len(lanes)):
            lanes[lane] += steps * log_stay[lane]

    top = -np.inf
    for lane in range(len(lanes)):
        top = max(top, lanes[lane])
    for lane in range(len(lanes)):
        lanes[lane] = exp_nonpositive(lanes[lane] - top)
    total = 0.0
    for k in range(len(sums.prior)):
        chance = 0.0
        for node in range(n_nodes):
            chance += lanes[k * n_nodes + node]
        sums.posterior[patient, k] = chance
        total += chance
    for k in range(len(sums.prior)):
        sums.posterior[patient, k] /= total
    share = counts.weight[patient] / total
    for lane in range(len(lanes)):
        lanes[lane] *= share
    sums.by_patient[patient] = top + np.log(total) - normaliser
    return n_leavings


@inlined
def _tally_patient(counts: HistoryCounts, patient: int, n_leavings: int, sums: Sums) -> None:
    lanes = sums.lanes
    weight = counts.weight[patient]
    n_nodes = len(sums.nodes)
    for entry in range(counts.risk_start[patient], counts.risk_start[patient + 1]):
        at_risk = sums.at_risk[counts.risk_rows[entry]]
        steps = np.float64(counts.risk_steps[entry])
        for lane in range(len(lanes)):
            at_risk[lane] += steps * lanes[lane]
    for entry in range(counts.choice_start[patient], counts.choice_start[patient + 1]):
        row = counts.choices[entry]
        for k in range(len(sums.prior)):
            sums.table_gradient[row, k] += weight * sums.posterior[patient, k]
    mean_node = 0.0
    for k in range(len(sums.prior)):
        surprise = weight * (sums.posterior[patient, k] - sums.prior[k])
        for term in range(counts.design.shape[1]):
            sums.coefficient_gradient[k, term] += surprise * counts.design[patient, term]
        if n_leavings:
            for node in range(n_nodes):
                mean_node += lanes[k * n_nodes + node] * sums.nodes[node]
    sums.spread_gradient[0] += n_leavings * mean_node


@kernel
def _subtract_expected(rows: Rows, sums: Sums) -> None:
    """Turn each logit's count into its gradient: the count less what the model expects."""
    n = rows.n_states
    n_nodes = len(sums.nodes)
    gradient = sums.table_gradient
    odds = sums.odds
    for k in range(gradient.shape[1]):
        for row in range(rows.first):
            for node in range(n_nodes):
                lane = k * n_nodes + node
                expected = sums.at_risk[row, lane] * sums.leaves[row, lane]
                gradient[row, k] -= expected
                sums.spread_gradient[0] -= expected * sums.nodes[node]
        # A choice's expected count is its odds times the count per unit of its normaliser.
        for row in range(rows.first_total, rows.n_rows):
            if gradient[row, k] > 0:
                gradient[row, k] *= np.exp(sums.table[row, k])
        for to in range(n):
            row = rows.first + to
            gradient[row, k] -= gradient[rows.first_total, k] * odds[row, k]
        for origin in range(n):
            first_line = rows.move + origin * n
            later_line = first_line + n * n
            totals = rows.move_total + origin * (n + 1)
            later = 0.0
            for before in range(n):
                later += gradient[totals + before, k]
            for to in range(n):
                gradient[first_line + to, k] -= gradient[totals + n, k] * odds[first_line + to, k]
                came_from_it = gradient[totals + to, k]
                back = came_from_it * odds[later_line + to, k] * odds[rows.back + to, k]
                others = (later - came_from_it) * odds[later_line + to, k]
                gradient[later_line + to, k] -= others + back
                gradient[rows.back + to, k] -= back


@kernel
def evaluate(counts: HistoryCounts, spread: float, sums: Sums) -> float:
    """The log-likelihood at the logits and coefficients in `sums`. Fills the rest of it."""
    _fill_leaving(counts.rows, spread, sums)
    _fill_normalisers(counts.rows, sums)
    for k in range(len(sums.prior)):
        for row in range(counts.rows.n_rows):
            sums.table_gradient[row, k] = 0.0
        for term in range(counts.design.shape[1]):
            sums.coefficient_gradient[k, term] = 0.0
    sums.spread_gradient[0] = 0.0
    total = 0.0
    for patient in range(len(counts.weight)):
        if counts.weight[patient] > 0:
            n_leavings = _score_patient(counts, patient, spread, sums)
            _tally_patient(counts, patient, n_leavings, sums)
            total += counts.weight[patient] * sums.by_patient[patient]
    _subtract_expected(counts.rows, sums)
    return total
