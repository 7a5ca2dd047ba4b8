"""How often the tests' auditor can solve a whole report for a small count, on many cohorts."""

import argparse

from benchmarks import common
from tests.analysis import test_report_audit as audits

DESIGNS = ("nested_columns", "column_beside_paths", "two_outcomes", "courses", "timings")


def row(design, n_cohorts):
    draw = getattr(audits, design)
    by_cohort = [audits.audit(*draw(seed)) for seed in range(n_cohorts)]
    leaking = [leaks for leaks in by_cohort if leaks]
    return {
        "design": design,
        "cohorts": n_cohorts,
        "with a count solved": len(leaking),
        "the first": leaking[0][0] if leaking else "",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=100, help="of each design")
    parser.add_argument("--design", choices=DESIGNS, action="append", help="all by default")
    args = parser.parse_args()
    rows = [row(design, args.cohorts) for design in args.design or DESIGNS]
    common.show("Reports at --min-cell 5", rows)


if __name__ == "__main__":
    main()
