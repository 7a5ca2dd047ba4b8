"""Sequenzo's side of `distances`, run by the Python of an environment that has it."""

import json
import resource
import sys
import time
import types
from pathlib import Path

import numpy as np
import pandas as pd

OPTIONS = {"constant": {"sm": "CONSTANT", "indel": 1}, "transition": {"sm": "TRATE", "indel": 1}}


def main():
    folder = Path(sys.argv[1])
    costs = sys.argv[2]
    counts = [int(count) for count in sys.argv[3:]]
    # On import Sequenzo asks its package index for a newer version. This stands in for that module.
    offline = types.ModuleType("sequenzo.version_check")
    offline.check_version_update_async = lambda: None
    sys.modules[offline.__name__] = offline
    from sequenzo import KMedoids, SequenceData, get_distance_matrix

    wide = pd.read_csv(folder / "sequences.csv")
    steps = list(wide.columns[1:])
    states = sorted(wide[steps].stack().unique())
    data = SequenceData(wide, time=steps, states=states, id_col="patient_id")
    start = time.perf_counter()
    cpu_start = time.process_time()
    matrix = get_distance_matrix(data, method="OM", **OPTIONS[costs])
    measured = {
        "seconds": time.perf_counter() - start,
        "cpu_seconds": time.process_time() - cpu_start,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        / (1e6 if sys.platform == "darwin" else 1024),
    }
    matrix = np.asarray(matrix)
    np.save(folder / f"{costs}.npy", matrix.astype(np.float32))
    groups = {count: np.asarray(KMedoids(matrix, count)).tolist() for count in counts}
    (folder / f"{costs}.json").write_text(json.dumps({"measured": measured, "groups": groups}))


if __name__ == "__main__":
    main()
