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
    return mmmcore.Parameters(states, ("intercept",), initial, transition, np.zeros((3, 1)))


def authors_cohorts(folder, size):
    saved = json.loads(common.need(folder / f"n{size}_truth.json").read_text())
    truth = without_covariates(saved["states"], saved["initial"], saved["transition"])
    for _, rows in pd.read_csv(folder / f"n{size}.csv").groupby("replicate"):
        steps = rows.assign(treatment=rows["sequence"].str.split()).explode("treatment")
        yield (
            truth,
            mmmcore.load_cohort(
                steps[["patient_id", "treatment"]], rows[["patient_id", "true_cluster"]]
            ),
        )


def simulated_cohorts(size):
    rng = np.random.default_rng(0)
    transition = rng.standard_exponential((3, 10, 10))
    for matrix, zeros in zip(transition, (3, 5, 7), strict=True):
        matrix *= rng.permuted(np.tile(np.arange(10) >= zeros, (10, 1)), axis=1)
    transition /= transition.sum(axis=2, keepdims=True)
    truth = without_covariates(tuple("ABCDEFGHIJ"), rng.dirichlet(np.ones(10), 3), transition)
    for seed in range(50):
        yield truth, mmmcore.simulate(truth, size, seed=seed).cohort()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="the authors' sparse-simulation data")
    folder, rows = parser.parse_args().folder, []
    for size in PAPER:
        for seed, (truth, cohort) in enumerate(
            authors_cohorts(folder, size) if folder else simulated_cohorts(size)
        ):
            for name, settings in METHODS.items():
                fit = mmmcore.fit(cohort, 3, seed=seed, **settings)
                match = mmmcore.match_clusters(truth, fit.parameters)
                wrong = match.misclassification_rate(cohort.patients["true_cluster"], fit.clusters)
                rows.append(
                    {
                        "patients": size,
                        "method": name,
                        "distance": match.distance,
                        "misclassified": wrong,
                    }
                )
    table = pd.DataFrame(rows)
    summary = table.groupby(["patients", "method"]).agg(["mean", "max"])
    common.show("Distance to the truth, and share misclassified", summary.reset_index())
    for size, (mean, worst) in PAPER.items() if folder else ():
        ours = summary.loc[size, "auto"]["distance"]
        common.target(
            f"{size}: mean {ours['mean']:.3f} (at most 1% above {mean})",
            ours["mean"] <= 1.01 * mean,
        )
        common.target(
            f"{size}: worst {ours['max']:.3f} (at most 10% above {worst})",
            ours["max"] <= 1.1 * worst,
        )
    plot = px.box(
        table, x="method", y="distance", facet_col="patients", log_y=True, template="simple_white"
    )
    plot.update_yaxes(tickvals=[3, 5, 10, 20, 30]).update_layout(boxmode="overlay")
    common.RESULTS.mkdir(exist_ok=True)
    plot.write_html(common.RESULTS / "em_comparison.html", config={"showSendToCloud": False})
    print(f"The box plot is {common.RESULTS / 'em_comparison.html'}")


if __name__ == "__main__":
    main()
