"""What a user of the first release wrote: a program, and a few commands. Never edit them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import mmmcore
from mmmcore import figures
from mmmcore.optimize import Settings, msicor

FIRST = Path(__file__).parent / "first"
TREATMENTS = FIRST / "cohort" / "treatments.csv"
PATIENTS = FIRST / "cohort" / "patients.csv"
EVENTS = FIRST / "cohort" / "events.csv"


def analyse(folder):
    """Compare counts, name a cluster, save, and open again."""
    cohort = mmmcore.load_cohort(
        TREATMENTS, PATIENTS, EVENTS, covariates=["age", "sex"], reference={"sex": "Male"}
    )
    selection = mmmcore.select(cohort, range(1, 3), seed=7, runner=mmmcore.Runner(workers=1))
    analysis = mmmcore.Analysis.of(selection).with_bootstrap(20)
    analysis = analysis.with_name(2, "Escalators").with_notes("For the meeting")
    mmmcore.save_analysis(analysis, folder / "saved.pathmix")
    mmmcore.write_report(analysis, folder / "report.html", min_cell=5)
    return mmmcore.open_analysis(folder / "saved.pathmix")


def read_analysis(analysis):
    return {
        "counts": list(analysis.fits),
        "chosen": analysis.chosen,
        "suggested": analysis.selection.suggested,
        "bic": [analysis.fits[count].bic for count in (1, 2)],
        "bootstrapped": list(analysis.bootstraps),
        "resamples": analysis.bootstraps[2].n_resamples,
        "jaccard": analysis.bootstraps[2].jaccard,
        "checked": sorted(analysis.checks),
        "own_names": analysis.names[2],
        "shown_name": analysis.clusters()[1].name,
        "notes": analysis.notes,
        "held_out_totals": [analysis.held_out.scores[count].sum() for count in (1, 2)],
        "held_out_gain": analysis.held_out.gain(2, 1),
        "sizes_at_one": analysis.with_chosen(1).fit.sizes,
        "odds": analysis.with_reference(2).coefficients(),
    }


def read_fit(fit):
    patient = mmmcore.place_patient(fit, "P007")
    newcomer = mmmcore.place_history(fit, ["Alpha", "Gamma"], {"age": 40, "sex": "Female"})
    return {
        "states": fit.cohort.states,
        "terms": fit.cohort.terms,
        "log_likelihood": fit.log_likelihood,
        "sizes": fit.sizes,
        "transition": fit.parameters.transition,
        "coefficients": mmmcore.coefficients(fit, reference=2),
        "shares": mmmcore.treatment_shares(fit, n_steps=2),
        "flows": mmmcore.line_flows(fit, cluster=1, n_lines=2),
        "time_on_treatment": mmmcore.time_on_treatment(fit),
        "switches": mmmcore.transitions(fit, switches_only=True),
        "differences": mmmcore.differences(fit, 1, 2, most=3),
        "sexes": mmmcore.distribution(fit, "sex"),
        "curve": mmmcore.membership_curve(fit, "sex"),
        "weighted_rates": mmmcore.event_rates(fit, weighted=True),
        "yearly_rates": mmmcore.yearly_rates(fit, "relapse", by="since_first_treatment"),
        "patient": patient.by_step,
        "newcomer": newcomer.chances,
        "next_treatment": newcomer.next_treatment,
        "assigned": mmmcore.assign(fit, TREATMENTS, PATIENTS).head(5),
        "figure": type(figures.sequence_plot(fit)).__name__,
    }


def distance(blocks):
    return np.sum((blocks[0] - [0.2, 0.8]) ** 2)


def run_program(folder):
    """{name: a number, an array or a table}"""
    analysis = analyse(folder)
    nearest = msicor(distance, [[0.5, 0.5]], settings=Settings(decay=2))
    return {**read_analysis(analysis), **read_fit(analysis.fit), "nearest": nearest.x[0]}


def pathmix(*arguments):
    """What the command prints."""
    environment = {**os.environ, "PYTHONPATH": str(Path(mmmcore.__file__).parents[1])}
    command = [sys.executable, "-P", "-m", "dashboard", *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, env=environment)
    assert finished.returncode == 0, finished.stderr.decode()
    return finished.stdout


def run_commands(folder):
    tables = [TREATMENTS, "--patients", PATIENTS]
    cohort = [*tables, "--events", EVENTS, "--covariates", "age,sex", "--reference", "sex=Male"]
    pathmix("fit", *cohort, "--clusters", 2, "--out", folder / "fit")
    pathmix("select", *cohort, "--clusters", "1-2", "--bootstrap", 20, "--out", folder / "select")
    (folder / "sequences.csv").write_bytes(pathmix("sequences", TREATMENTS))
    # The released model, so that this also shows that an old model still places patients.
    model = FIRST / "outputs" / "fit" / "model.json"
    (folder / "assign.csv").write_bytes(pathmix("assign", model, *tables))
