"""Hazard ratios between fitted clusters, on simulated cohorts where the true ratio is known."""

import argparse

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common
from benchmarks.memory_cohorts import DESIGNS, Design, draw_patients, step_table

FIRST_SEED = 0  # no setting was chosen on the cohorts of seeds 0 to 999
LANDMARK = 14  # monthly steps; about 85% of patients are then assigned rightly
MONTH = 365.25 / 12
FIRST_DAY = pd.Timestamp("2015-01-01")
LAST_MONTH = 72
TRUE_RATIO = 3.0
MONTHLY_HAZARD = 0.01  # of death, in the first cluster
PACES = DESIGNS["two clusters"].paces


def draw(n_patients, seed, ratio):
    """A cohort cut at the landmark, and its true clusters.

    Deaths begin at time zero, and cut histories short. From the landmark on, the second cluster's
    hazard is `ratio` times the first's. Patients leave at random from the second year.
    """
    rng = np.random.default_rng([seed, 15, int(ratio)])
    steps, patients, cluster = draw_patients(Design(paces=PACES, n_patients=n_patients), rng)
    death = rng.exponential(1 / MONTHLY_HAZARD, n_patients)
    death = np.where(death < LANDMARK, death, LANDMARK + (death - LANDMARK) / ratio**cluster)
    leaving = rng.uniform(12, LAST_MONTH, n_patients)
    months = np.minimum(death, leaving)
    patients["follow_up_start"] = FIRST_DAY
    patients["follow_up_end"] = FIRST_DAY + pd.to_timedelta(np.floor(months * MONTH), "D")
    patients["died"] = np.where(death < leaving, "yes", "no")
    cohort = mmmcore.load_cohort(
        step_table(steps, np.ceil(months)),
        patients,
        step_length=1,
        death="died",
        landmark=LANDMARK,
    )
    return cohort, cluster[cohort.ids.astype(int)]


def one_cohort(n_patients, seed, ratio):
    """A row for each method, with the log ratio of the second true cluster against the first."""
    runner = mmmcore.Runner(workers=1)
    cohort, truth = draw(n_patients, seed, ratio)
    fit = mmmcore.fit(cohort, 2, model="history", searches=3, runner=runner)
    agreement = np.mean(fit.clusters - 1 == truth)
    reference = 1 if agreement >= 0.5 else 2
    result = mmmcore.compare_outcomes(fit, "death", reference=reference, runner=runner)
    rows = result.hazard_ratios[result.hazard_ratios["cluster"] != reference]
    return rows.assign(
        at_landmark=cohort.n_patients,
        rightly=max(agreement, 1 - agreement),
        log_ratio=np.log(rows["hazard_ratio"]),
        covers=(rows["ci_low"] <= ratio) & (ratio <= rows["ci_high"]),
        differs=(rows["ci_low"] > 1) | (rows["ci_high"] < 1),
    )


def study(title, n_patients, seeds, ratio):
    """Shares are of all cohorts: one that gets no ratio counts as not covered."""
    found = pd.concat([one_cohort(n_patients, seed, ratio) for seed in seeds])
    summary = found.groupby("method").agg(
        cohorts_with_ratio=("log_ratio", "count"),
        at_landmark=("at_landmark", "mean"),
        rightly=("rightly", "mean"),
        mean_log_ratio=("log_ratio", "mean"),
        sd_log_ratio=("log_ratio", "std"),
        mean_se=("log_se", "mean"),
        covers=("covers", "mean"),
        differs=("differs", "mean"),
    )
    common.show(f"{title}: {len(seeds)} cohorts", summary.reset_index())
    return summary


def recovery(seeds):
    summary = study(f"A true hazard ratio of {TRUE_RATIO:g}", 2400, seeds, TRUE_RATIO)
    corrected = summary.loc["corrected"]
    error = corrected["mean_log_ratio"] / np.log(TRUE_RATIO) - 1
    common.target(f"the corrected log ratio is within 10%: {error:+.1%}", abs(error) <= 0.1)
    covers = corrected["covers"]
    common.target(f"its interval covers in 92% to 97%: {covers:.1%}", 0.92 <= covers <= 0.97)


def null(seeds):
    summary = study("Deaths unrelated to cluster", 1200, seeds, 1.0)
    most = summary["differs"].max()
    common.target(f"either method finds a difference in at most 8%: {most:.1%}", most <= 0.08)


def main():
    parts = {"recovery": recovery, "null": null}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=parts)
    parser.add_argument("--cohorts", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    for part in arguments.part or parts:
        parts[part](range(arguments.first_seed, arguments.first_seed + arguments.cohorts))


if __name__ == "__main__":
    main()
