"""What `pathmix analyse` gains from a second core, beside what two independent processes gain.

Two processes share memory's bandwidth and perhaps a physical core, so they set the ceiling.
Each run is held to its cores with `taskset`, which needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import common
from benchmarks.analyse import cohorts, warm_up

LEAST_SHARE = 0.9  # of the independent processes' gain


def start(words, cores, folder):
    listed = ",".join(map(str, cores))
    command = ["taskset", "--cpu-list", listed, sys.executable, "-m", "dashboard", "analyse"]
    options = ["--workers", str(len(cores)), "--out", folder / listed]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        [*command, *words, *options], cwd=common.ROOT, stdout=quiet, stderr=quiet
    )


def seconds_on(words, core_sets, folder):
    """Until a run on each set of cores has ended, all having started together."""
    began = time.perf_counter()
    processes = [start(words, cores, folder) for cores in core_sets]
    codes = [process.wait() for process in processes]
    if any(codes):
        sys.exit("analyse failed. Run benchmarks.analyse to see why.")
    return time.perf_counter() - began


def one_turn(words, folder):
    first, second, *_ = sorted(os.sched_getaffinity(0))
    alone = seconds_on(words, [[first]], folder)
    on_two = seconds_on(words, [[first, second]], folder)
    side_by_side = seconds_on(words, [[first], [second]], folder)
    return {
        "one core": alone,
        "two cores": on_two,
        "two processes": side_by_side,
        "gain": alone / on_two,
        "their gain": 2 * alone / side_by_side,
    }


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--cohort", default="ms-cohort", help="one of benchmarks.analyse's")
    parser.add_argument("--turns", type=int, default=1)
    args = parser.parse_args()
    words = cohorts(args.data)[args.cohort]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        warm_up(common.ROOT, ["analyse"], folder)
        turns = [one_turn(words, folder) for _ in range(args.turns)]
    common.show("Seconds, and the gain over one core", turns)
    share = np.median([turn["gain"] / turn["their gain"] for turn in turns])
    text = f"two cores gain {share:.0%} of what two processes do (at least {LEAST_SHARE:.0%})"
    common.target(text, share >= LEAST_SHARE)


if __name__ == "__main__":
    main()
