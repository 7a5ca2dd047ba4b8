"""Membership from covariates, and one patient's membership and likely next treatment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.covariates import design_matrix
from mmmcore.cohort.treatments.drug_maps import classify, treatment_key
from mmmcore.cohort.treatments.sequences import states_by_key
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.prediction import running_membership, shrunk_parameters
from mmmcore.models.chain.prepared import sample_patients
from mmmcore.models.chain.result import Fit
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.shrinkage import FIRM, LIGHT, shrunk

UNSEEN = "Part of this history was never seen in the cohort, and counts as unlikely rather than impossible."


@dataclass(frozen=True, eq=False)
class Placement:
    """`by_step` has `step`, `treatment` and `p_1` onward; step 0 is from the covariates alone.

    `next_treatment` has each `treatment`'s `probability` at the next step, likeliest first, and how often
    it followed the patient's last one in the cohort: `seen` `of` so many times.
    """

    cluster: int
    chances: Floats
    by_step: pd.DataFrame
    next_treatment: pd.DataFrame
    notes: tuple[str, ...]


def membership_curve(fit: Fit, covariate: str) -> pd.DataFrame:
    """The mean `probability` of each `cluster` before any treatment is seen, were everybody's covariate `value`."""
    cohort = fit.cohort
    found = {each.name: each for each in cohort.covariates}
    if covariate not in found:
        raise InputError(
            f"{quoted(covariate)} is no covariate of this fit. Choose one of {listed(found)}."
        )
    column, chosen = cohort.patients[covariate], found[covariate]
    values = list(chosen.levels) or sorted(column.dropna().unique())
    if not chosen.levels and len(values) > 25:
        values = list(np.linspace(column.quantile(0.01), column.quantile(0.99), 25))
    design, rows = cohort.design[sample_patients(cohort, 5_000, 0)], []
    for value, encoded in zip(values, chosen.encode(pd.Series(values)), strict=True):
        design[:, [cohort.terms.index(term) for term in chosen.terms]] = encoded
        chances = softmax(design @ fit.parameters.coefficients.T, axis=1).mean(axis=0)
        rows += [(value, k + 1, chance) for k, chance in enumerate(chances)]
    return pd.DataFrame(rows, columns=["value", "cluster", "probability"])


def place_patient(fit: Fit, patient_id: str) -> Placement:
    """A patient of the cohort. Their membership is that of membership.csv."""
    cohort, i = fit.cohort, fit.cohort.position_of(patient_id)
    return _place(
        fit,
        fit.parameters,
        cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]],
        cohort.design[i],
        [],
    )


def place_history(
    fit: Fit, history: Sequence[str | None], covariates: Mapping[str, object] | None = None
) -> Placement:
    """Somebody new, with one treatment a step, or a drug that the cohort's map knows. None is a missing step."""
    cohort, given = fit.cohort, covariates or {}
    known = _known_states([name for name in history if name is not None], cohort)
    if unknown := [name for name, state in known.items() if state < 0]:
        raise InputError(
            f"The fit does not know {listed(unknown)}. It knows {listed(cohort.states)}."
        )
    if not history or history[-1] is None:
        raise InputError("The history must end with a treatment. Add one.")
    patient, notes = (
        pd.DataFrame({each.name: [given.get(each.name)] for each in cohort.covariates}, [0]),
        [],
    )
    for each in cohort.covariates:
        value, seen = given.get(each.name), cohort.patients[each.name]
        if not each.levels:
            patient[each.name] = pd.to_numeric(patient[each.name], errors="coerce")
        if not np.isfinite(each.encode(patient[each.name])).all() or (
            pd.isna(patient[each.name][0]) and value
        ):
            wanted = f"one of {listed(each.levels)}" if each.levels else "a number"
            raise InputError(
                f"{quoted(each.name)} is {'missing' if value is None else quoted(value)}. Give {wanted}."
            )
        if not each.levels and (
            patient[each.name][0] < seen.min() or patient[each.name][0] > seen.max()
        ):
            notes.append(
                f"{quoted(each.name)} is outside the cohort's range of {seen.min():g} to {seen.max():g}."
            )
    steps = np.array([-1 if name is None else known[name] for name in history])
    rows = np.append(len(cohort.states), steps)[:-1]
    if (fit.expected_counts.sum(axis=0)[rows, steps] < ALMOST_NOBODY)[
        (rows >= 0) & (steps >= 0)
    ].any():
        notes.append(UNSEEN)
    parameters = shrunk_parameters(fit.parameters, fit.expected_counts, LIGHT)
    return _place(fit, parameters, steps, design_matrix(cohort.covariates, patient)[0], notes)


def _known_states(names: list[str], cohort: Cohort) -> dict[str, int]:
    """Each name's state, directly or through the drug map; -1 if the cohort has no such treatment."""
    codes = {
        key: cohort.states.index(state)
        for key, state in states_by_key(cohort.states, cohort.pooled).items()
    }
    found = {name: codes.get(treatment_key(name), -1) for name in names}
    if cohort.options.drugs is not None and (others := [name for name in found if found[name] < 0]):
        for name, drug_class in zip(others, classify(others, cohort.options.drugs), strict=True):
            found[name] = codes.get(treatment_key(drug_class), -1)
    return found


def _place(
    fit: Fit, parameters: Parameters, steps: Ints, design: Floats, notes: list[str]
) -> Placement:
    running, states = running_membership(parameters, steps, design), fit.cohort.states
    by_step = pd.DataFrame(running, columns=[f"p_{k + 1}" for k in range(fit.n_clusters)])
    by_step.insert(
        0, "treatment", [None, *(states[state] if state >= 0 else None for state in steps)]
    )
    seen = fit.expected_counts.sum(axis=0)[steps[-1]].round().astype(np.int64)
    forecast = running[-1] @ shrunk(fit.expected_counts, FIRM)[:, steps[-1]]
    following = pd.DataFrame(
        {"treatment": states, "probability": forecast, "seen": seen, "of": seen.sum()}
    )
    if not seen.any():
        following = following[:0]
        notes.append(
            f"Nobody in the cohort has a step after {quoted(states[steps[-1]])}, so there is no forecast."
        )
    return Placement(
        cluster=int(running[-1].argmax()) + 1,
        chances=running[-1],
        by_step=by_step.reset_index(names="step"),
        next_treatment=following.sort_values(
            "probability", ascending=False, kind="stable", ignore_index=True
        ),
        notes=tuple(notes),
    )
