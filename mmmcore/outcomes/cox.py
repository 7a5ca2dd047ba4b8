"""Cox's regression with Efron's handling of ties, and the test of proportional hazards."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.outcomes.curves import kaplan_meier
from mmmcore.outcomes.newton import Patients, Slope

_SINGULAR = 1e-9  # the least eigenvalue of a matrix of correlations


@dataclass(frozen=True, eq=False)
class _RiskSets:
    """For each event, the patients at risk, less Efron's share of those who tie with it."""

    weighted_risks: Floats  # (patients, clusters)
    total: Floats  # (events,)
    mean_terms: Floats  # (events, terms)


class Cox:
    """A `Regression` of the time to an event. A pass takes time in proportion to the patients.

    Args:
        patients: Their weights and terms.
        time: `(patients,)`: to the event or to censoring.
        ended: `(patients,)`: true for an event.
    """

    def __init__(self, patients: Patients, time: Floats, ended: Flags) -> None:
        self.patients = patients
        self._time = time
        self._ended = ended
        times, self._row = np.unique(time, return_inverse=True)
        self._n_times = len(times)

        # Events are held in order of time. Each sees its ties with a further share of them gone.
        self._event_row = np.sort(self._row[ended])
        self._ties = np.bincount(self._event_row, minlength=self._n_times)
        rank = np.arange(len(self._event_row)) - np.searchsorted(self._event_row, self._event_row)
        self._gone = rank / self._ties[self._event_row]

        own_weight = patients.weights.sum(axis=1) * ended
        tied_weight = np.bincount(self._row, own_weight, self._n_times)
        self._event_weight = tied_weight[self._event_row] / self._ties[self._event_row]
        self._observed = patients.summed_terms(patients.weights * ended[:, None])

    def slope(self, coefficients: Floats) -> Slope | None:
        """Of the log partial likelihood."""
        sets = self._risk_sets(coefficients)
        if sets is None:
            return None
        observed = self._observed.sum(axis=0)
        return Slope(
            value=float(observed @ coefficients - self._event_weight @ np.log(sets.total)),
            score=observed - self._event_weight @ sets.mean_terms,
            information=self._information(sets, self._event_weight),
        )

    def residuals(self, coefficients: Floats, cluster: int) -> Floats:
        """`(patients, terms)`: the score residuals, were everybody in this cluster."""
        sets = self._risk_sets(coefficients)
        assert sets is not None
        terms = self.patients.terms(cluster)
        hazard = self._event_weight / sets.total
        tied_sums = [self._by_time(mean) for mean in sets.mean_terms.T]
        tied_means = np.transpose(tied_sums) / self._ties.clip(min=1)[:, None]
        at_event = self._ended[:, None] * (terms - tied_means[self._row])

        past_means = np.transpose([self._while_at_risk(hazard * m) for m in sets.mean_terms.T])
        exposed = terms * self._while_at_risk(hazard)[:, None] - past_means
        return np.asarray(at_event - self.patients.risks(coefficients)[:, [cluster]] * exposed)

    def drift(self, coefficients: Floats, tested: Ints) -> float:
        """The score statistic for these terms' log ratios changing with time. NaN if untestable.

        This is Grambsch and Therneau's (1994) test, on the time scale of the Kaplan-Meier curve.
        """
        sets = self._risk_sets(coefficients)
        assert sets is not None
        curve = kaplan_meier(self._time, self._ended)
        just_before = np.append(1.0, curve.estimate)[np.searchsorted(curve.time, self._time)]
        clock = just_before[self._ended].mean() - just_before
        event_clock = np.sort(clock[self._ended])

        weight = self._event_weight
        score = clock @ self._observed - (weight * event_clock) @ sets.mean_terms
        steady = self._information(sets, weight)
        shared = self._information(sets, weight * event_clock)[:, tested]
        drifting = self._information(sets, weight * event_clock**2)[np.ix_(tested, tested)]
        variance = drifting - shared.T @ np.linalg.solve(steady, shared)
        if np.linalg.eigvalsh(variance)[0] <= _SINGULAR * steady.diagonal()[tested].min():
            return np.nan
        return float(score[tested] @ np.linalg.solve(variance, score[tested]))

    def _risk_sets(self, coefficients: Floats) -> _RiskSets | None:
        weighted_risks = self.patients.weights * self.patients.risks(coefficients)
        total = self._over_risk_set(weighted_risks.sum(axis=1))
        if not (total > 0).all():
            return None
        sums = [self._over_risk_set(term) for term in self.patients.summed_terms(weighted_risks).T]
        mean_terms = np.transpose(sums) / total[:, None]
        return _RiskSets(weighted_risks=weighted_risks, total=total, mean_terms=mean_terms)

    def _information(self, sets: _RiskSets, event_weight: Floats) -> Floats:
        """The covariance of the terms within each event's risk set, weighted and summed."""
        exposure = self._while_at_risk(event_weight / sets.total)
        products = self.patients.summed_products(sets.weighted_risks * exposure[:, None])
        return np.asarray(products - (sets.mean_terms.T * event_weight) @ sets.mean_terms)

    def _over_risk_set(self, of_patients: Floats) -> Floats:
        """`(events,)`: the sum over each event's risk set."""
        leaving = np.bincount(self._row, of_patients, self._n_times)
        at_risk = np.cumsum(leaving[::-1])[::-1]
        tied = np.bincount(self._row[self._ended], of_patients[self._ended], self._n_times)
        return np.asarray(at_risk[self._event_row] - self._gone * tied[self._event_row])

    def _while_at_risk(self, of_events: Floats) -> Floats:
        """`(patients,)`: the sum over the events whose risk sets each patient is in."""
        so_far = np.cumsum(self._by_time(of_events))
        after_own_event = self._by_time(self._gone * of_events)
        return np.asarray(so_far[self._row] - self._ended * after_own_event[self._row])

    def _by_time(self, of_events: Floats) -> Floats:
        return np.asarray(np.bincount(self._event_row, of_events, self._n_times), np.float64)
