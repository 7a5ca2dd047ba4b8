"""How long help and a mistyped option take, beside importing pandas and an older checkout."""

import argparse
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks import common

PANDAS = "import pandas"
COMMANDS = ("--help", "fit --help", "fit --clustres 3")
MOST = 0.5  # of the time to import pandas


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(checkout, words):
    """The seconds and the CPU seconds of one run of Python."""
    start = time.perf_counter()
    before = cpu_seconds()
    done = subprocess.run([sys.executable, *words], cwd=checkout, capture_output=True, text=True)
    if done.returncode and "pathmix: error" not in done.stderr:
        sys.exit(done.stderr)
    return time.perf_counter() - start, cpu_seconds() - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, metavar="CHECKOUT", help="an older Pathmix")
    parser.add_argument("--turns", type=int, default=7)
    args = parser.parse_args()
    cases = {PANDAS: (common.ROOT, ["-c", PANDAS])}
    for command in COMMANDS:
        cases[command] = (common.ROOT, ["-m", "dashboard", *command.split()])
    if args.baseline:
        cases["--help, baseline"] = (args.baseline, ["-m", "dashboard", "--help"])

    runs = {name: [] for name in cases}
    for _ in range(args.turns):
        for name, case in cases.items():
            runs[name].append(measure(*case))
    wall = {name: statistics.median(each[0] for each in runs[name]) for name in cases}
    cpu = {name: statistics.median(each[1] for each in runs[name]) for name in cases}
    rows = [{"run": name, "seconds": wall[name], "CPU seconds": cpu[name]} for name in cases]
    common.show(f"Medians of {args.turns} turns", rows)
    for command in COMMANDS:
        share = wall[command] / wall[PANDAS]
        common.target(f"{command}: {share:.2f} of importing pandas (at most {MOST})", share <= MOST)


if __name__ == "__main__":
    main()
