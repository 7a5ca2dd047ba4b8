"""What the benchmarks share: the outside data, timing, and printing."""

import argparse
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import mmmcore

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "benchmarks" / "results"
MS_COVARIATES = ["age_at_diagnosis", "disease_duration", "sex", "race"]


def parser(description):
    made = argparse.ArgumentParser(description=description)
    default = os.environ.get("PATHMIX_DATA", ROOT.parent / "shared" / "data")
    made.add_argument("--data", type=Path, default=default, help="the folder of outside data")
    return made


def need(path):
    if not path.exists():
        sys.exit(f"Skipped: {path} is absent. Give the folder of outside data with --data.")
    return path


def ms_cohort(data, covariates=MS_COVARIATES):
    folder = need(data / "ms-cohort")
    return mmmcore.load_cohort(
        folder / "sequences.csv", folder / "patients.csv", covariates=covariates
    )


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    result = function(*args, **kwargs)
    return result, time.perf_counter() - start


def in_own_process(function, *args):
    """So that its peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def compile_kernels(cohort):
    mmmcore.fit(cohort, 2, searches=1, effort=0.01)


def peak_megabytes():
    units_a_megabyte = 1e6 if sys.platform == "darwin" else 1024  # bytes there, else kilobytes
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_a_megabyte


def show(title, rows):
    table = pd.DataFrame(rows).to_string(index=False, float_format="{:.6g}".format)
    print(f"\n{title}\n{table}", flush=True)


def target(text, met):
    print(f"{'met   ' if met else 'MISSED'} {text}", flush=True)
