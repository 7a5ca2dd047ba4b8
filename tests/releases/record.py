"""Write first/ from a checkout of the first release, bfa52d2. What it wrote is never edited.

git worktree add ../first bfa52d2
PYTHONPATH=../first:. .venv/bin/python -P -m tests.releases.record
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mmmcore
from tests.releases import interface, program
from tests.releases.comparing import as_data

N_PATIENTS = 90
DRUGS = ["Alpha", "Beta", "Gamma"]
# For each planted group. Every move is common in both, so no estimate lies on a boundary.
INITIAL = [[0.6, 0.2, 0.2], [0.2, 0.3, 0.5]]
TRANSITION = [
    [[0.8, 0.1, 0.1], [0.15, 0.75, 0.1], [0.15, 0.15, 0.7]],
    [[0.15, 0.15, 0.7], [0.6, 0.15, 0.25], [0.15, 0.65, 0.2]],
]
RELAPSES_A_YEAR = [0.3, 0.8]


def draw_episodes(rng, group, first_day):
    """One episode a quarter, each starting as the last stops, so that nobody is ever untreated."""
    state = rng.choice(len(DRUGS), p=INITIAL[group])
    episodes = []
    for quarter in range(rng.integers(8, 14)):
        start = first_day + pd.DateOffset(months=3 * quarter)
        stop = first_day + pd.DateOffset(months=3 * quarter + 3)
        episodes.append({"treatment": DRUGS[state], "start_date": start, "stop_date": stop})
        state = rng.choice(len(DRUGS), p=TRANSITION[group][state])
    return episodes


def write_cohort():
    rng = np.random.default_rng(1)
    treatments = []
    patients = []
    events = []
    for number in range(N_PATIENTS):
        patient = {"patient_id": f"P{number:03}"}
        group = int(rng.random() < 0.35)
        first_day = pd.Timestamp("2015-01-01") + pd.DateOffset(months=int(rng.integers(24)))
        episodes = draw_episodes(rng, group, first_day)
        treatments += [patient | episode for episode in episodes]
        age = round(rng.normal(42 - 5 * group, 9))
        sex = rng.choice(["Female", "Male"], p=[0.65, 0.35])
        patients.append(patient | {"age": age, "sex": sex})
        days = (episodes[-1]["stop_date"] - first_day).days
        n_relapses = rng.poisson(RELAPSES_A_YEAR[group] * rng.exponential() * days / 365)
        for day in sorted(rng.choice(days, n_relapses, replace=False)):
            events.append(patient | {"date": first_day + pd.Timedelta(days=day), "kind": "relapse"})
    program.TREATMENTS.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(treatments).to_csv(program.TREATMENTS, index=False)
    pd.DataFrame(patients).to_csv(program.PATIENTS, index=False)
    pd.DataFrame(events).to_csv(program.EVENTS, index=False)


def write_json(name, entries):
    """One entry a line."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (program.FIRST / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    if Path(mmmcore.__file__).parents[1] == Path(__file__).resolve().parents[2]:
        raise SystemExit("This would record today's code. Put the release first on PYTHONPATH.")
    write_cohort()
    write_json("names.json", interface.describe_names())
    write_json("commands.json", interface.describe_commands())
    write_json("options.json", interface.describe_options(mmmcore.load_cohort(program.TREATMENTS)))
    with tempfile.TemporaryDirectory() as folder:
        write_json("program.json", as_data(program.run_program(Path(folder))))
    program.run_commands(program.FIRST / "outputs")


if __name__ == "__main__":
    main()
