"""`pathmix fit --model distance` beside the chain, from CSV to all outputs."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import common
from benchmarks.scale import CURRENT, fitting, simulated

PARTS = ("paper", "million", "varied")
TURNS = 2
COMPARED = 100_000
LARGEST = 1_000_000


def write_varied(folder, size):
    """The hard case: 40 steps of ten treatments, so that almost no two histories are alike."""
    rng = np.random.default_rng(1)
    steps = rng.integers(10, size=(size, 40))
    for step in range(1, steps.shape[1]):
        stays = rng.random(size) < 0.85
        steps[stays, step] = steps[stays, step - 1]
    sequences = [">".join(row) for row in np.array(list("ABCDEFGHIJ"))[steps].tolist()]
    table = pd.DataFrame({"patient_id": np.arange(size), "sequence": sequences})
    table.to_csv(folder / "sequences.csv", index=False)
    return [folder / "sequences.csv"]


def fit(files, model, out):
    measured = CURRENT.run("fit", *files, "--model", model, "--clusters", 3, "--out", out)
    sampled = json.loads((out / "model.json").read_text()).get("sampled", "")
    return {"model": model, **measured, "sampled": sampled}


def beside_the_chain(files, name, out):
    runs = [fit(files, model, out) for _ in range(TURNS) for model in ("chain", "distance")]
    common.show(f"{COMPARED:,} patients, {name}", runs)
    for clock in ("seconds", "CPU seconds"):
        medians = pd.DataFrame(runs).groupby("model")[clock].median()
        ratio = medians["distance"] / medians["chain"]
        common.target(f"{ratio:.2f} times the chain's median {clock} (at most 2)", ratio <= 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, action="append", help="all by default")
    parts = parser.parse_args().part or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        out = folder / "out"
        small = fitting(simulated(folder, 1_000))
        for model in ("chain", "distance"):  # compiles
            fit(small, model, out)
        if "paper" in parts:
            beside_the_chain(fitting(simulated(folder, COMPARED)), "the paper's design", out)
        if "million" in parts:
            run = fit(fitting(simulated(folder, LARGEST)), "distance", out)
            common.show(f"{LARGEST:,} patients, the paper's design", [run])
            common.target(f"{run['MB']:,.0f} MB (at most 3,000)", run["MB"] <= 3000)
        if "varied" in parts:
            beside_the_chain(write_varied(folder, COMPARED), "40 varied steps", out)


if __name__ == "__main__":
    main()
