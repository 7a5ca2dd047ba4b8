"""Distances among a cohort's patients, and the patients most like one of them."""

from numbers import Integral

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.errors import InputError
from mmmcore.execution.runner import Runner
from mmmcore.models.distance.cost_files import cost_spec
from mmmcore.models.distance.costs import CONSTANT, Costs, CostTable, costs_for
from mmmcore.models.distance.matrix import between, check_matrix, pairwise
from mmmcore.models.distance.matrix_kernels import cut_histories
from mmmcore.models.distance.tiles import Distances
from mmmcore.tables.sources import Source

_BYTES_A_PAIR = 8  # a float; or a whole number and the narrower one that it is made from
# The nearest of a handful of patients are not near, so the stretch compared leaves this many.
_POOL_SHARE = 0.25
_AMPLE_POOL = 1000


def distances(
    cohort: Cohort, costs: CostTable | Source = CONSTANT, *, runner: Runner | None = None
) -> pd.DataFrame:
    """The distance between every two patients' whole sequences, by optimal matching.

    Each step by which one history is longer adds an insertion, so load the cohort with `horizon`
    and `min_follow_up` to compare like with like. A missing step is a state of its own.

    Args:
        cohort: from `load_cohort`.
        costs: "constant" is 2 for a substitution and 1 for an insertion or deletion. "transition"
            makes a substitution cheaper between treatments that patients often switch between.
            "hamming" counts the steps that differ, and shifts nothing. Or give your own, as a
            path, an `Upload` or a DataFrame: a square table with the treatments along the top and
            the side, and perhaps a row "indel" with the cost of an insertion.
        runner: for progress, cancelling and workers.

    Returns:
        A square table, with the patients' ids as its index and its columns: of integers where
        the costs are whole numbers, and else of floats. One that would not fit in memory raises
        `InputError`.

    Example:
        >>> mmmcore.distances(cohort, costs="transition").loc["007", "008"]
    """
    runner = runner or Runner()
    spec = cost_spec(costs)
    check_matrix(cohort.n_patients, _BYTES_A_PAIR, runner)
    matrix = cohort_matrix(cohort, costs_for(cohort, spec), runner)
    # Signed and wide enough that a user's differences and squares do not wrap round.
    dtype = np.promote_types(matrix.dtype, np.int32)
    return pd.DataFrame(
        matrix.astype(dtype, copy=False),
        index=cohort.ids.rename("patient_id"),
        columns=cohort.ids.rename(None),
        copy=False,
    )


def cohort_matrix(cohort: Cohort, costs: Costs, runner: Runner) -> Distances:
    """The values of `distances`. Whole numbers stay in a narrow type."""
    sequences = _openings(cohort, np.arange(cohort.n_patients), int(cohort.lengths.max()))
    return pairwise(sequences, costs, runner, cohort.lengths, precise=True)


def similar_patients(
    cohort: Cohort,
    patient_id: str,
    n: int = 10,
    costs: CostTable | Source = CONSTANT,
    *,
    runner: Runner | None = None,
) -> pd.DataFrame:
    """The patients whose treatments were most like one patient's, over the same stretch of time.

    Everybody is compared over the patient's own number of steps, from the first. Longer histories
    are cut there. Shorter ones are left out, unless they end in death, which then fills the rest.
    So nobody is near or far for the length of their follow-up. If that would leave fewer than a
    quarter of the others (1,000 are always enough), or fewer than `n`, the stretch is shortened.

    Args:
        cohort: from `load_cohort`.
        patient_id: the id as text. An unknown id raises `InputError`.
        n: the most patients to give.
        costs, runner: as for `distances`.

    Returns:
        One row a patient, nearest first and then in order of id: `patient_id`; `distance`;
        `steps_compared`, the same in every row; `same_steps`, those of them at which both were
        seen in the same state; and `as_near`, how many patients in all are at that distance or
        less, which shows when the rows are a few of many ties.

    Example:
        >>> mmmcore.similar_patients(cohort, "007", n=5)
    """
    if not isinstance(n, Integral) or n < 1:
        raise InputError(f"n is {n}. Give a whole number of patients, 1 or more.")
    patient = cohort.position_of(patient_id)
    own_costs = costs_for(cohort, cost_spec(costs))
    n_steps, others = _comparable(cohort, patient, n)
    own = _openings(cohort, np.array([patient]), n_steps)
    theirs = _openings(cohort, others, n_steps)
    found = between(theirs, own, own_costs, runner or Runner(), precise=True)[:, 0]
    nearest = _least(found, n)
    is_same = (theirs[nearest] == own) & (own >= 0)
    return pd.DataFrame(
        {
            "patient_id": cohort.ids[others[nearest]],
            "distance": found[nearest].astype(np.float64),
            "steps_compared": n_steps,
            "same_steps": is_same.sum(axis=1),
            "as_near": np.searchsorted(np.sort(found), found[nearest], side="right"),
        }
    )


def _comparable(cohort: Cohort, patient: int, n: int) -> tuple[int, Ints]:
    """The number of steps to compare, and the other patients whose state is known throughout."""
    n_steps = int(cohort.lengths[patient])
    known = np.where(_has_died(cohort), n_steps, np.minimum(cohort.lengths, n_steps))
    known[patient] = -1
    n_others = cohort.n_patients - 1
    pool = min(max(n, min(int(_POOL_SHARE * n_others), _AMPLE_POOL)), n_others)
    if pool:
        n_steps = int(np.sort(known)[-pool])
    return n_steps, np.flatnonzero(known >= n_steps)


def _has_died(cohort: Cohort) -> Flags:
    dead = [code for code, state in enumerate(cohort.states) if state.casefold() == DIED.casefold()]
    return np.isin(cohort.steps[cohort.offsets[1:] - 1], dead)


def _openings(cohort: Cohort, patients: Ints, n_steps: int) -> Ints:
    sequences = np.empty((len(patients), n_steps), np.int16)
    cut_histories(cohort.steps, cohort.offsets, patients, sequences)
    return sequences


def _least(values: Distances, n: int) -> Ints:
    """The positions of the `n` least, in order; of equals, the first."""
    candidates = np.arange(len(values))
    if len(values) > n:
        candidates = np.flatnonzero(values <= np.partition(values, n - 1)[n - 1])
    return candidates[np.argsort(values[candidates], kind="stable")[:n]]
