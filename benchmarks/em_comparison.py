"""The paper's comparison with EM on 2 x 50 sparse cohorts, simulated if no folder is given."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.express as px

import mmmcore
from benchmarks import common

PAPER = {500: (4.57, 5.27), 1000: (3.18, 3.63)}  # its MSiCOR's mean and worst distance
METHODS = {
    "msicor": {"method": "msicor"},
    "one EM start": {"method": "em", "searches": 1},
    "auto": {},
}


def without_covariates(states, initial, transition):
    return mmmcore.Parameters(
        states=states,
        terms=("intercept",),
        initial=initial,
        transition=transition,
        coefficients=np.zeros((3, 1)),
    )


def authors_cohorts(folder, size):
    saved = json.loads(common.need(folder / f"n{size}_truth.json").read_text())
    truth = without_covariates(saved["states"], saved["initial"], saved["transition"])
    for _, rows in pd.read_csv(folder / f"n{size}.csv").groupby("replicate"):
        steps = rows.assign(treatment=rows["sequence"].str.split()).explode("treatment")
        patients = rows[["patient_id", "true_cluster"]]
        yield truth, mmmcore.load_cohort(steps[["patient_id", "treatment"]], patients)


def simulated_cohorts(size):
    rng = np.random.default_rng(0)
    transition = rng.standard_exponential((3, 10, 10))
    for matrix, zeros in zip(transition, (3, 5, 7), strict=True):
        is_possible = np.tile(np.arange(10) >= zeros, (10, 1))
        matrix *= rng.permuted(is_possible, axis=1)
    transition /= transition.sum(axis=2, keepdims=True)
    initial = rng.dirichlet(np.ones(10), 3)
    truth = without_covariates(tuple("ABCDEFGHIJ"), initial, transition)
    for seed in range(50):
        yield truth, mmmcore.simulate(truth, size, seed=seed).cohort()


def errors_by_method(truth, cohort, seed):
    for name, settings in METHODS.items():
        fit = mmmcore.fit(cohort, 3, seed=seed, **settings)
        match = mmmcore.match_clusters(truth, fit.parameters)
        wrong = match.misclassification_rate(cohort.patients["true_cluster"], fit.clusters)
        yield {"method": name, "distance": match.distance, "misclassified": wrong}


def beside_the_paper(summary):
    for size, (mean, worst) in PAPER.items():
        ours = summary.loc[size, "auto"]["distance"]
        text = f"{size}: mean {ours['mean']:.3f} (at most 1% above {mean})"
        common.target(text, ours["mean"] <= 1.01 * mean)
        text = f"{size}: worst {ours['max']:.3f} (at most 10% above {worst})"
        common.target(text, ours["max"] <= 1.1 * worst)


def write_box_plot(table):
    plot = px.box(
        table, x="method", y="distance", facet_col="patients", log_y=True, template="simple_white"
    )
    plot.update_yaxes(tickvals=[3, 5, 10, 20, 30])
    plot.update_layout(boxmode="overlay")
    common.RESULTS.mkdir(exist_ok=True)
    path = common.RESULTS / "em_comparison.html"
    plot.write_html(path, config={"showSendToCloud": False})
    print(f"The box plot is {path}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the authors' sparse-simulation data")
    folder = parser.parse_args().folder
    rows = []
    for size in PAPER:
        cohorts = authors_cohorts(folder, size) if folder else simulated_cohorts(size)
        for seed, (truth, cohort) in enumerate(cohorts):
            for errors in errors_by_method(truth, cohort, seed):
                rows.append({"patients": size, **errors})
    table = pd.DataFrame(rows)
    summary = table.groupby(["patients", "method"]).agg(["mean", "max"])
    common.show("Distance to the truth, and share misclassified", summary.reset_index())
    if folder:
        beside_the_paper(summary)
    write_box_plot(table)


if __name__ == "__main__":
    main()
