"""Nestimate and seqHMM beside Pathmix on the MS cohort at three clusters, by our likelihood."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common

PACKAGES = ("Nestimate", "seqHMM")
SCRIPT = Path(__file__).with_suffix(".R")
N_RACES = 20
NOTE_LENGTH = 90


def installed(package):
    if not shutil.which("Rscript"):
        return False
    command = ["Rscript", "-e", f"library({package}); library(jsonlite)"]
    return subprocess.run(command, capture_output=True).returncode == 0


def write_inputs(cohort, wide, design):
    """An empty design file means no covariates."""
    steps = cohort.sequences().pivot(index="patient_id", columns="step", values="treatment")
    steps.to_csv(wide, index=False)
    design.touch()
    if cohort.covariates:
        pd.DataFrame(cohort.design[:, 1:]).add_prefix("x").to_csv(design, index=False)


def summing_to_one(chances):
    return np.array(chances) / np.sum(chances, axis=-1, keepdims=True)


def rescored(saved, cohort):
    """A peer's row of the table."""
    parameters = mmmcore.Parameters(
        states=saved["states"],
        terms=cohort.terms,
        initial=summing_to_one(saved["initial"]),
        transition=summing_to_one(saved["transition"]),
        coefficients=saved["coefficients"],
    )
    return {
        "log-likelihood": parameters.log_likelihood(cohort),
        "its own": saved["own"][0],
        "seconds": saved["seconds"][0],
        "note": saved["version"][0],
    }


def run_peer(package, cohort, seed, limit):
    with tempfile.TemporaryDirectory() as scratch:
        wide = Path(scratch) / "wide.csv"
        design = Path(scratch) / "design.csv"
        out = Path(scratch) / "out.json"
        write_inputs(cohort, wide, design)
        command = ["Rscript", SCRIPT, package, wide, design, str(seed), out]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            return {"note": f"no answer in {limit} s"}
        if done.returncode:
            return {"note": " ".join(done.stderr.split())[:NOTE_LENGTH]}
        return rescored(json.loads(out.read_text()), cohort)


def run_pathmix(cohort, seed):
    fit, seconds = common.timed(mmmcore.fit, cohort, 3, seed=seed)
    return {"log-likelihood": fit.log_likelihood, "seconds": seconds, "note": ""}


def race(cohort, table):
    """Time a whole `fit` call that may stop once it has passed the fastest peer's best."""
    answers = table[table["program"] != "Pathmix"].dropna(subset="seconds")
    if answers.empty:
        return
    peers = answers.groupby("program")
    medians = peers["seconds"].median()
    name = medians.idxmin()
    best = peers["log-likelihood"].max()[name]
    times = []
    for seed in range(N_RACES):
        fit, seconds = common.timed(mmmcore.fit, cohort, 3, seed=seed, stop_at=best)
        times.append(seconds if fit.log_likelihood > best else np.inf)
    common.target(
        f"passes {name}'s {best:.2f} in a median of {np.median(times):.3f} s over {N_RACES} "
        f"seeds, at most {max(times):.3f} s (a tenth of its {medians[name]:.2f} s)",
        np.median(times) <= medians[name] / 10,
    )


def compare(cohort, packages, n_seeds, limit):
    common.compile_kernels(cohort)
    rows = []
    for seed in range(n_seeds):
        rows.append({"program": "Pathmix", **run_pathmix(cohort, seed)})
        for package in packages:
            rows.append({"program": package, **run_peer(package, cohort, seed, limit)})
    table = pd.DataFrame(rows).sort_values("program", kind="stable")
    common.show(f"{len(cohort.covariates)} covariates", table)
    race(cohort, table)


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=int, default=120, help="seconds that a peer may take")
    args = parser.parse_args()
    packages = [package for package in PACKAGES if installed(package)]
    for package in set(PACKAGES).difference(packages):
        print(f"Skipped {package}: R with {package} and jsonlite is not installed.")
    for covariates in ([], common.MS_COVARIATES):
        compare(common.ms_cohort(args.data, covariates), packages, args.seeds, args.limit)


if __name__ == "__main__":
    main()
