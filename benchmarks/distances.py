"""All pairs of distances, beside Sequenzo on the same sequences; and similar patients at scale.

Install Sequenzo in an environment of its own, and name that environment's Python:

    python -m venv /tmp/sequenzo && /tmp/sequenzo/bin/pip install sequenzo==0.1.42
    ./run python -m benchmarks.distances --sequenzo /tmp/sequenzo/bin/python
"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mmmcore
from benchmarks.common import ROOT, in_own_process, parser, peak_megabytes, show, target, timed
from mmmcore.analysis.reporting.distance_file import write_distances

N_STEPS = 40
N_STATES = 8
TIMES_AS_FAST = {"constant": 100, "transition": 25}
GROUPS = (3, 6)
ROUNDING = 5e-7 * N_STEPS + 1e-5  # costs to six decimals; the comparison is in float32


def wide_table(size, stay):
    """Each step keeps its treatment with the chance `stay`, or else moves by random weights."""
    rng = np.random.default_rng(14)
    moves = rng.dirichlet(np.ones(N_STATES - 1), N_STATES).cumsum(axis=1)[:, :-1]
    steps = np.empty((size, N_STEPS), np.int8)
    steps[:, 0] = rng.integers(N_STATES, size=size)
    for step in range(1, N_STEPS):
        before = steps[:, step - 1]
        jump = 1 + (rng.random((size, 1)) > moves[before]).sum(axis=1)
        steps[:, step] = np.where(rng.random(size) < stay, before, (before + jump) % N_STATES)
    names = [f"T{state}" for state in range(N_STATES)]
    columns = {
        f"step{i + 1}": pd.Categorical.from_codes(steps[:, i], names) for i in range(N_STEPS)
    }
    return pd.DataFrame({"patient_id": [f"p{i:07}" for i in range(size)], **columns})


def ours(folder, costs):
    """One call, after another on a few patients has loaded the kernels."""
    wide = pd.read_csv(folder / "sequences.csv")
    mmmcore.distances(mmmcore.load_cohort(wide[:300], layout="wide"), costs)
    cohort = mmmcore.load_cohort(wide, layout="wide")
    cpu_start = time.process_time()
    table, seconds = timed(mmmcore.distances, cohort, costs)
    measured = {
        "seconds": seconds,
        "cpu_seconds": time.process_time() - cpu_start,
        "megabytes": peak_megabytes(),
    }
    np.save(folder / f"our_{costs}.npy", table.to_numpy(np.float32))
    return measured


def theirs(python, folder, costs):
    script = ROOT / "benchmarks" / "distances_peer.py"
    command = [python, "-I", script, folder, costs, *map(str, GROUPS)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return json.loads((folder / f"{costs}.json").read_text())


def agreement(folder, costs, groups):
    """The largest difference, and both programs' medoids costed on Sequenzo's distances."""
    matrix = np.load(folder / f"{costs}.npy")
    difference = float(np.abs(np.load(folder / f"our_{costs}.npy") - matrix).max())
    cohort = mmmcore.load_cohort(folder / "sequences.csv", layout="wide")
    rows = []
    for count in GROUPS:
        fit = mmmcore.fit(cohort, count, model="distance", costs=costs)
        medoids = {"Pathmix": fit.medoids, "Sequenzo": np.unique(groups[str(count)]) - 1}
        sums = {name: matrix[each].min(axis=0).sum(dtype=float) for name, each in medoids.items()}
        rows.append({"groups": count, **sums})
    return difference, rows


def beside_sequenzo(python, folder, costs):
    own = in_own_process(ours, folder, costs)
    if python is None:
        show(f"All pairs, {costs} costs (give --sequenzo to compare)", [own])
        return
    found = theirs(python, folder, costs)
    peer = found["measured"]
    show(
        f"All pairs, {costs} costs",
        [{"program": "Pathmix", **own}, {"program": "Sequenzo", **peer}],
    )
    for clock in ("seconds", "cpu_seconds"):
        ratio = peer[clock] / own[clock]
        wanted = TIMES_AS_FAST[costs]
        target(f"{ratio:.0f} times as fast in {clock}; at least {wanted}", ratio >= wanted)
    share = own["megabytes"] / peer["megabytes"]
    target(f"{share:.2f} of the memory; under half", share < 0.5)
    difference, rows = in_own_process(agreement, folder, costs, found["groups"])
    allowed = 0 if costs == "constant" else ROUNDING
    target(f"distances differ by at most {difference:.2g}", difference <= allowed)
    show("Sum of distances to medoids", rows)
    target("medoids at no higher cost", all(row["Pathmix"] <= row["Sequenzo"] for row in rows))


def writing(folder):
    cohort = mmmcore.load_cohort(folder / "sequences.csv", layout="wide")
    path = folder / "distances.csv"
    rows = []
    for costs in ("constant", "transition", "hamming"):
        _, seconds = timed(write_distances, cohort, costs, path, mmmcore.Runner())
        rows.append({"costs": costs, "seconds": seconds, "megabytes": path.stat().st_size / 1e6})
    show("Computing and writing the CSV file", rows)


def similar(size, stay):
    cohort = mmmcore.load_cohort(wide_table(size, stay), layout="wide")
    rows = []
    for costs in ("constant", "transition", "hamming"):
        turns = [
            timed(mmmcore.similar_patients, cohort, cohort.ids[i], 10, costs) for i in range(3)
        ]
        rows.append({"costs": costs, "seconds": np.median([seconds for _, seconds in turns])})
    show(f"The ten most similar among {size:,} patients", rows)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--sequenzo", help="the Python of an environment with Sequenzo")
    arguments.add_argument("--size", type=int, default=10_000)
    arguments.add_argument("--stay", type=float, default=0.85, help="the chance of no switch")
    arguments.add_argument("--part", action="append", choices=["pairs", "file", "similar"])
    arguments.add_argument("--costs", action="append", choices=list(TIMES_AS_FAST))
    args = arguments.parse_args()
    parts = args.part or ["pairs", "file", "similar"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        wide = wide_table(args.size, args.stay)
        wide.to_csv(folder / "sequences.csv", index=False)
        n_distinct = len(wide.iloc[:, 1:].drop_duplicates())
        print(f"{args.size:,} sequences of {N_STEPS} steps, {n_distinct:,} of them distinct")
        if "pairs" in parts:
            for costs in args.costs or TIMES_AS_FAST:
                beside_sequenzo(args.sequenzo, folder, costs)
        if "file" in parts:
            writing(folder)
    if "similar" in parts:
        similar(1_000_000, args.stay)


if __name__ == "__main__":
    main()
