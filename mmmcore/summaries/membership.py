"""Membership from covariates, and one patient's membership and likely next treatment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.covariates import Covariate, design_matrix
from mmmcore.cohort.treatments.drug_maps import classify, treatment_key
from mmmcore.cohort.treatments.sequences import states_by_key
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.design import Histories, sample_patients
from mmmcore.models.fitted import Fitted
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.registry import family_named, has_likelihood
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.clock import Clock, clock_for
from mmmcore.summaries.forecasts import destination_table, limits_in_words, staying_table
from mmmcore.summaries.states import death_codes

UNSEEN = (
    "Part of this history was never seen in the cohort, "
    "and counts as unlikely rather than impossible."
)
HAS_DIED = "This patient has died, so there is no forecast."
NO_FORECAST = "These clusters describe the cohort, and give no forecast."
_CURVE_POINTS = 25
_CURVE_PATIENTS = 5_000  # a random sample of so many gives the other covariates
_UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class Placement:
    """Where one patient belongs, and what came next for patients like them.

    Attributes:
        cluster: the likeliest, counted from 1.
        chances: `(clusters,)`: the chance of each.
        by_step: `step`, `treatment`, and the chances `p_1` onward after that step.
            Step 0 is from the covariates alone.
        next_treatment: each `treatment`'s `probability` at the next step, likeliest first, and
            how often it followed the patient's last one in the cohort: `seen` `of` so many times.
            It is empty where there is no forecast.
        notes: what a reader should know about this placement.
        clock: how to read the steps as time. None where they are no length of time.
        staying: the `probability` of still being on the last treatment (or still untreated),
            without a break, `after` 6 months, 1 year and 2 years, which are so many `steps`.
            It has no row for a time that the cohort gives no evidence for.
        destinations: as `next_treatment`, given that the patient leaves by the last time in
            `staying`, or else at the next step. It is empty if nobody was seen to leave.
        forecast_limits: why `staying` counts steps or stops short, if it does.
    """

    cluster: int
    chances: Floats
    by_step: pd.DataFrame
    next_treatment: pd.DataFrame
    notes: tuple[str, ...]
    clock: Clock | None = None
    staying: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["after", "steps", "probability"])
    )
    destinations: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["treatment", "probability", "seen", "of"])
    )
    forecast_limits: str = ""


def membership_curve(fit: Fitted, covariate: str) -> pd.DataFrame:
    """The chance of each cluster before any treatment is seen, as one covariate varies.

    Args:
        fit: from `mmmcore.fit`.
        covariate: one of the cohort's. The others keep each patient's own values.

    Returns:
        The mean `probability` of each `cluster`, were everybody's covariate `value`.

    Example:
        >>> figures.membership_plot(mmmcore.membership_curve(fit, "age"), "Age")
    """
    cohort = fit.cohort
    if fit.coefficients is None:
        raise InputError("These clusters have no model of membership. Fit a mixture for that.")
    found = {each.name: each for each in cohort.covariates}
    if covariate not in found:
        raise InputError(
            f"{quoted(covariate)} is no covariate of this fit. Choose one of {listed(found)}."
        )
    chosen = found[covariate]
    values = _curve_values(chosen, cohort.patients[covariate])
    columns = [cohort.terms.index(term) for term in chosen.terms]
    design = cohort.design[sample_patients(cohort, _CURVE_PATIENTS, 0)]
    rows = []
    for value, encoded in zip(values, chosen.encode(pd.Series(values)), strict=True):
        design[:, columns] = encoded
        chances = softmax(design @ fit.coefficients.T, axis=1).mean(axis=0)
        rows += [(value, k + 1, chance) for k, chance in enumerate(chances)]
    return pd.DataFrame(rows, columns=["value", "cluster", "probability"])


def _curve_values(covariate: Covariate, column: pd.Series) -> list[object]:
    if covariate.levels:
        return list(covariate.levels)
    if column.nunique() <= _CURVE_POINTS:
        return sorted(column.dropna().unique())
    return list(np.linspace(column.quantile(0.01), column.quantile(0.99), _CURVE_POINTS))


def place_patient(fit: Fitted, patient_id: str) -> Placement:
    """Follow a patient of the cohort. Their final membership is that of membership.csv.

    Args:
        fit: from `mmmcore.fit`.
        patient_id: one of `cohort.ids`.

    Example:
        >>> mmmcore.place_patient(fit, "A01").next_treatment
    """
    cohort = fit.cohort
    i = cohort.position_of(patient_id)
    steps = cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]]
    died = cohort.deaths is not None and bool(pd.notna(cohort.deaths[i]))
    return _place(fit, steps, cohort.design[i], notes=[], is_new=False, died=died)


def place_history(
    fit: Fitted, history: Sequence[str | None], covariates: Mapping[str, object] | None = None
) -> Placement:
    """Place somebody who is not in the cohort.

    Args:
        fit: from `mmmcore.fit`.
        history: one treatment a step, or a drug that the cohort's map knows.
            None is a missing step.
        covariates: the patient's value of each of the fit's covariates. A typology needs none.

    Example:
        >>> mmmcore.place_history(fit, ["Interferon-beta", "Natalizumab"], {"age": 34}).chances
    """
    cohort = fit.cohort
    known = _known_states([name for name in history if name is not None], cohort)
    if unknown := [name for name, state in known.items() if state == _UNKNOWN]:
        raise InputError(
            f"The fit does not know {listed(unknown)}. It knows {listed(cohort.states)}."
        )
    if not history or history[-1] is None:
        raise InputError("The history must end with a treatment. Add one.")
    steps = np.array([-1 if name is None else known[name] for name in history])
    dead = death_codes(cohort)[steps]
    if (dead[:-1] & ~dead[1:]).any():
        raise InputError("The history goes on after 'Died'. Remove what follows it.")
    if isinstance(fit, TypologyFit):
        return _place_by_distance(fit, steps)
    design, notes = _new_design(cohort, covariates or {})
    origins = np.append(len(cohort.states), steps)[:-1]
    times_seen = fit.expected_counts.sum(axis=0)[origins, steps]
    if (times_seen < ALMOST_NOBODY)[(origins >= 0) & (steps >= 0)].any():
        notes.append(UNSEEN)
    return _place(fit, steps, design, notes=notes, is_new=True)


def _place_by_distance(fit: TypologyFit, steps: Ints) -> Placement:
    """Covariates play no part. The family notes a history that is short, or tied."""
    design = np.zeros(len(fit.cohort.terms))
    family = family_named(fit.family)
    said = family.place(family.model_of(fit), Histories.of_one([steps], design)).notes
    notes = [] if said is None else [text for text in said if text]
    return _place(fit, steps, design, notes=notes, is_new=True)


def _new_design(cohort: Cohort, given: Mapping[str, object]) -> tuple[Floats, list[str]]:
    """A new patient's `(terms,)`, with a note for each value outside the cohort's range."""
    patient = pd.DataFrame({each.name: [given.get(each.name)] for each in cohort.covariates}, [0])
    notes = []
    for each in cohort.covariates:
        value = given.get(each.name)
        if not each.levels:
            patient[each.name] = pd.to_numeric(patient[each.name], errors="coerce")
        read = patient[each.name][0]
        unreadable = pd.isna(read) and value
        if unreadable or not np.isfinite(each.encode(patient[each.name])).all():
            shown = "missing" if value is None else quoted(value)
            wanted = f"one of {listed(each.levels)}" if each.levels else "a number"
            raise InputError(f"{quoted(each.name)} is {shown}. Give {wanted}.")
        seen = cohort.patients[each.name]
        if not each.levels and (read < seen.min() or read > seen.max()):
            notes.append(
                f"{quoted(each.name)} is outside the cohort's range of "
                f"{seen.min():g} to {seen.max():g}."
            )
    return design_matrix(cohort.covariates, patient)[0], notes


def _known_states(names: list[str], cohort: Cohort) -> dict[str, int]:
    """Each name's state, directly or through the drug map."""
    by_key = states_by_key(cohort.states, cohort.pooled)
    codes = {key: cohort.states.index(state) for key, state in by_key.items()}
    found = {name: codes.get(treatment_key(name), _UNKNOWN) for name in names}
    others = [name for name in found if found[name] == _UNKNOWN]
    if cohort.options.drugs is not None and others:
        for name, drug_class in zip(others, classify(others, cohort.options.drugs), strict=True):
            found[name] = codes.get(treatment_key(drug_class), _UNKNOWN)
    return found


def _place(
    fit: Fitted, steps: Ints, design: Floats, *, notes: list[str], is_new: bool, died: bool = False
) -> Placement:
    course = family_named(fit.family).follow(fit, steps, design, is_new=is_new)
    states = fit.cohort.states
    by_step = pd.DataFrame(course.running, columns=[f"p_{k + 1}" for k in range(fit.n_clusters)])
    taken = [states[state] if state >= 0 else None for state in steps]
    by_step.insert(0, "treatment", [None, *taken])

    seen = fit.expected_counts.sum(axis=0)[steps[-1]].round().astype(np.int64)
    following = pd.DataFrame(
        {"treatment": states, "probability": course.forecast, "seen": seen, "of": seen.sum()}
    )
    if died or death_codes(fit.cohort)[steps[-1]]:
        following = following[:0]
        notes.append(HAS_DIED)
    elif course.forecast is None:
        following = following[:0]
        notes.append(NO_FORECAST)
    elif not seen.any():
        following = following[:0]
        notes.append(
            f"Nobody in the cohort has a step after {quoted(states[steps[-1]])}, "
            "so there is no forecast."
        )
    placement = Placement(
        cluster=int(course.running[-1].argmax()) + 1,
        chances=course.running[-1],
        by_step=by_step.reset_index(names="step"),
        next_treatment=following.sort_values(
            "probability", ascending=False, kind="stable", ignore_index=True
        ),
        notes=tuple(notes),
        clock=clock_for(fit.cohort, len(steps)),
    )
    if following.empty or steps[-1] < 0 or not has_likelihood(fit.family):
        return placement
    return _looking_ahead(placement, fit, Histories.of_one([steps], design))


def _looking_ahead(placement: Placement, fit: Fitted, patient: Histories) -> Placement:
    staying = staying_table(fit, patient, placement.chances)
    within = max(staying["steps"], default=1)
    treatment = fit.cohort.states[patient.steps[-1]]
    return replace(
        placement,
        staying=staying,
        destinations=destination_table(fit, patient, placement.chances, within),
        forecast_limits=limits_in_words(fit.cohort, treatment, staying),
    )
