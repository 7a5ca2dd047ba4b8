"""Next-treatment forecasts for held-out patients: the mixture beside a single chain."""

import numpy as np

import mmmcore
from benchmarks import common
from mmmcore.models.chain.prediction import running_membership, shrunk_parameters
from mmmcore.models.shrinkage import FIRM, LIGHT, shrunk

FOLDS = 5
UNSEEN = -1  # a treatment that none of the training patients took


def patient_scores(steps, membership, chains):
    """The log loss, the forecasts, the switches whose destination was right, and all switches."""
    loss = 0.0
    n_forecasts = 0
    n_right = 0
    n_switches = 0
    is_known = steps >= 0
    for step in np.flatnonzero(is_known[:-1] & is_known[1:]):
        current = steps[step]
        following = steps[step + 1]
        forecast = membership[step + 1] @ chains[:, current]
        loss -= np.log(forecast[following])
        n_forecasts += 1
        if following != current:
            n_switches += 1
            forecast[current] = 0
            n_right += int(forecast.argmax() == following)
    return loss, n_forecasts, n_right, n_switches


def scores(cohort, n_clusters):
    """`(patients, 4)`: everybody's `patient_scores`, from a fit that left them out."""
    steps = cohort.sequences()
    found = np.zeros((cohort.n_patients, 4))
    fold = np.random.default_rng(0).permutation(cohort.n_patients) % FOLDS
    options = {
        "covariates": cohort.options.covariates,
        "reference": {each.name: each.levels[0] for each in cohort.covariates if each.levels},
    }
    for left_out in range(FOLDS):
        is_kept = fold[cohort.owner] != left_out
        training = mmmcore.load_cohort(steps[is_kept], cohort.patients, **options)
        fit = mmmcore.fit(training, n_clusters)
        placing = shrunk_parameters(fit.parameters, fit.expected_counts, LIGHT)
        chains = shrunk(fit.expected_counts, FIRM)
        code_of = {state: code for code, state in enumerate(training.states)}
        recode = np.array([code_of.get(state, UNSEEN) for state in cohort.states])
        columns = [cohort.terms.index(term) for term in training.terms]
        design = cohort.design[:, columns]
        for i in np.flatnonzero(fold == left_out):
            own = recode[cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]]]
            membership = running_membership(placing, own, design[i])
            found[i] = patient_scores(own, membership, chains)
    return found


def main():
    data = common.parser(__doc__).parse_args().data
    cohort = common.ms_cohort(data)
    found = {count: scores(cohort, count) for count in (1, 2, 3)}
    single_chain_loss = found[1][:, 0]
    rows = []
    for count, each in found.items():
        loss, n_forecasts, n_right, n_switches = each.sum(axis=0)
        gain = single_chain_loss - each[:, 0]
        row = {
            "clusters": count,
            "log loss": loss / n_forecasts,
            "gain": gain.sum() / n_forecasts,
            "SE": gain.std(ddof=1) * np.sqrt(len(gain)) / n_forecasts,
            "destination right": n_right / n_switches,
        }
        rows.append(row)
    title = f"MS cohort: {n_forecasts:,.0f} forecasts, {n_switches:,.0f} of them switches"
    common.show(title, rows)


if __name__ == "__main__":
    main()
