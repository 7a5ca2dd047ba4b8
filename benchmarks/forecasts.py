"""Next-treatment forecasts for held-out patients: the mixture beside a single chain."""

import numpy as np

import mmmcore
from benchmarks import common
from mmmcore.models.chain.prediction import running_membership, shrunk_parameters
from mmmcore.models.shrinkage import FIRM, LIGHT, shrunk

FOLDS = 5


def scores(cohort, n_clusters):
    """Each patient's log loss, number of forecasts, and right destinations of switches."""
    steps, found = cohort.sequences(), np.zeros((cohort.n_patients, 4))
    fold = np.random.default_rng(0).permutation(cohort.n_patients) % FOLDS
    options = {
        "covariates": cohort.options.covariates,
        "reference": {c.name: c.levels[0] for c in cohort.covariates if c.levels},
    }
    for left_out in range(FOLDS):
        training = mmmcore.load_cohort(
            steps[fold[cohort.owner] != left_out], cohort.patients, **options
        )
        fit = mmmcore.fit(training, n_clusters)
        placing, chains = (
            shrunk_parameters(fit.parameters, fit.expected_counts, LIGHT),
            shrunk(fit.expected_counts, FIRM),
        )
        recode = np.array(
            [training.states.index(s) if s in training.states else -1 for s in cohort.states]
        )
        design = cohort.design[:, [cohort.terms.index(term) for term in training.terms]]
        for i in np.flatnonzero(fold == left_out):
            own = recode[cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]]]
            membership = running_membership(placing, own, design[i])
            for t in np.flatnonzero((own[:-1] >= 0) & (own[1:] >= 0)):
                forecast, switched = membership[t + 1] @ chains[:, own[t]], own[t + 1] != own[t]
                elsewhere = np.where(np.arange(len(forecast)) == own[t], 0, forecast).argmax()
                found[i] += (
                    -np.log(forecast[own[t + 1]]),
                    1,
                    switched and elsewhere == own[t + 1],
                    switched,
                )
    return found


def main():
    cohort = common.ms_cohort(common.parser(__doc__).parse_args().data)
    found, rows = {count: scores(cohort, count) for count in (1, 2, 3)}, []
    for count, each in found.items():
        (loss, n, right, switches), gain = each.sum(axis=0), found[1][:, 0] - each[:, 0]
        error = gain.std(ddof=1) * np.sqrt(len(gain)) / n
        rows.append(
            {
                "clusters": count,
                "log loss": loss / n,
                "gain": gain.sum() / n,
                "SE": error,
                "destination right": right / switches,
            }
        )
    common.show(f"MS cohort: {n:,.0f} forecasts, {switches:,.0f} of them switches", rows)


if __name__ == "__main__":
    main()
