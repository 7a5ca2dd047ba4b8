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


def installed(package):
    command = ["Rscript", "-e", f"library({package}); library(jsonlite)"]
    return shutil.which("Rscript") and subprocess.run(command, capture_output=True).returncode == 0


def run_peer(package, cohort, seed, limit):
    with tempfile.TemporaryDirectory() as scratch:
        wide, design, out = (
            Path(scratch) / name for name in ("wide.csv", "design.csv", "out.json")
        )
        cohort.sequences().pivot(index="patient_id", columns="step", values="treatment").to_csv(
            wide, index=False
        )
        design.write_text(
            pd.DataFrame(cohort.design[:, 1:]).add_prefix("x").to_csv(index=False)
            * bool(cohort.covariates)
        )
        command = [
            "timeout",
            str(limit),
            "Rscript",
            Path(__file__).with_suffix(".R"),
            package,
            wide,
            design,
            str(seed),
            out,
        ]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            return {
                "note": f"no answer in {limit} s"
                if done.returncode == 124
                else " ".join(done.stderr.split())[:90]
            }
        saved = json.loads(out.read_text())
    initial, transition = (
        np.array(saved[key]) / np.sum(saved[key], -1, keepdims=True)
        for key in ("initial", "transition")
    )
    parameters = mmmcore.Parameters(
        saved["states"], cohort.terms, initial, transition, saved["coefficients"]
    )
    return {
        "log-likelihood": parameters.log_likelihood(cohort),
        "its own": saved["own"][0],
        "seconds": saved["seconds"][0],
        "note": saved["version"][0],
    }


def race(cohort, table):
    """Time a whole `fit` call that may stop once it has passed the fastest peer's best."""
    peers = table[table["program"] != "Pathmix"].dropna(subset="seconds").groupby("program")
    if not len(peers):
        return
    name = peers["seconds"].median().idxmin()
    best, seconds = peers["log-likelihood"].max()[name], peers["seconds"].median()[name]
    runs = [common.timed(mmmcore.fit, cohort, 3, seed=seed, stop_at=best) for seed in range(20)]
    times = [each if fit.log_likelihood > best else np.inf for fit, each in runs]
    common.target(
        f"passes {name}'s {best:.2f} in a median of {np.median(times):.3f} s over 20 seeds, "
        f"at most {max(times):.3f} s (a tenth of its {seconds:.2f} s)",
        np.median(times) <= seconds / 10,
    )


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=int, default=120, help="seconds that a peer may take")
    args = parser.parse_args()
    packages = [package for package in ("Nestimate", "seqHMM") if installed(package)]
    for package in {"Nestimate", "seqHMM"}.difference(packages):
        print(f"Skipped {package}: R with {package} and jsonlite is not installed.")
    for covariates in ([], common.MS_COVARIATES):
        cohort, rows = common.ms_cohort(args.data, covariates), []
        common.compile_kernels(cohort)
        for seed in range(args.seeds):
            fit, seconds = common.timed(mmmcore.fit, cohort, 3, seed=seed)
            rows.append(
                {
                    "program": "Pathmix",
                    "log-likelihood": fit.log_likelihood,
                    "seconds": seconds,
                    "note": "",
                }
            )
            rows += [
                {"program": package, **run_peer(package, cohort, seed, args.limit)}
                for package in packages
            ]
        table = pd.DataFrame(rows).sort_values("program", kind="stable")
        common.show(f"{len(covariates)} covariates", table)
        race(cohort, table)


if __name__ == "__main__":
    main()
