import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mmmcore
from benchmarks.memory_cohorts import DESIGNS, draw_cohort
from dashboard.cli import main
from mmmcore import Runner
from mmmcore.evidence.heldout import HeldOut
from mmmcore.models.history.simulation import draw_histories
from tests.support import cohort_of, steps_table, upload

SEED = 500  # the benchmarks report others


@pytest.fixture(scope="module")
def two():
    design = replace(DESIGNS["two clusters"], slopes=(0.8, 0.0))
    cohort, cluster = draw_cohort(design, SEED, covariates=["x"])
    return mmmcore.fit(cohort, 2, model="history"), cluster


@pytest.fixture(scope="module")
def fewer_repeats():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mmmcore.evidence.heldout._MOST_REPEATS", 1)
        yield


def test_planted_clusters_and_their_covariate_are_found(two):
    fit, cluster = two
    agreement = np.mean(fit.clusters - 1 == cluster)
    assert max(agreement, 1 - agreement) > 0.75  # chance gives a half
    row = mmmcore.coefficients(fit).iloc[1]
    assert abs(abs(row["estimate"]) - 0.8) < 3 * row["std_error"] < 0.5


def test_simulation_is_followed_by_recovery(two):
    truth = replace(two[0].parameters, pace_sd=0.6)
    rng = np.random.default_rng(0)
    x = rng.normal(size=6000)
    _, steps = draw_histories(truth, np.column_stack([np.ones(6000), x]), np.full(6000, 20), rng)
    names = np.array(truth.states)[steps]
    table = pd.DataFrame({"patient_id": np.arange(6000).repeat(20), "treatment": names})
    patients = pd.DataFrame({"patient_id": range(6000), "x": x})
    cohort = mmmcore.load_cohort(table, patients, covariates=["x"])
    found = mmmcore.fit(cohort, 2, model="history", searches=3).parameters
    assert found.pace_sd == pytest.approx(0.6, abs=0.06)
    assert abs(found.coefficients[1, 1]) == pytest.approx(abs(truth.coefficients[1, 1]), abs=0.15)

    def decline(parameters):
        by_band = parameters.leaving_logits.mean(axis=(0, 2, 3))
        return by_band[1:4] - by_band[0]

    assert decline(found) == pytest.approx(decline(truth), abs=0.1)


def test_with_certain_clusters_errors_are_those_of_a_two_by_two_table():
    # Each keeps passing through A, so neither pace nor going back can stand in for the clusters.
    rng = np.random.default_rng(0)
    own_treatments = ["BC"] * 1400 + ["DE"] * 600 + ["BC"] * 1000 + ["DE"] * 1000
    sequences = ["A" + "A".join(rng.choice(list(own), 12)) for own in own_treatments]
    cohort = cohort_of(sequences, ["female"], female=[0] * 2000 + [1] * 2000)
    row = mmmcore.coefficients(mmmcore.fit(cohort, 2, model="history", searches=3)).iloc[1]
    assert row["odds_ratio"] == pytest.approx(7 / 3, rel=0.01)
    assert row["std_error"] == pytest.approx(np.sqrt(1 / 1400 + 1 / 600 + 2 / 1000), rel=0.01)


def test_a_sample_and_shards_lead_to_the_same_fit(two, monkeypatch):
    fit = two[0]
    whole = mmmcore.coefficients(fit)["std_error"].tolist()
    monkeypatch.setattr("mmmcore.models.history.search.SEARCH_SAMPLE", 500)
    monkeypatch.setattr("mmmcore.models.history.prepared.SHARD", 200)
    monkeypatch.setattr("mmmcore.models.history.information.MAX_PATIENTS", 800)
    sampled = mmmcore.fit(fit.cohort, 2, model="history")
    assert sampled.log_likelihood == pytest.approx(fit.log_likelihood, abs=0.05)
    assert "sample of 500" in sampled.summary
    # 300 parameters from 800 patients' scores: errors are up to sqrt(800 / 500) too wide.
    ratios = mmmcore.coefficients(sampled)["std_error"] / whole
    assert ratios.between(0.9, 1.27).all()


def test_workers_change_nothing(two):
    fits = [
        mmmcore.fit(two[0].cohort, 2, model="history", runner=Runner(workers=n)) for n in (1, 3)
    ]
    assert np.array_equal(fits[0].posterior, fits[1].posterior)
    draws = [mmmcore.bootstrap(two[0], 4, runner=Runner(workers=n)).coefficients for n in (1, 3)]
    assert np.array_equal(*draws)


def test_memory_is_not_taken_for_clusters(fewer_repeats):
    cohort, _ = draw_cohort(DESIGNS["one population, varying pace"], SEED)
    selection = mmmcore.select(cohort, [1, 2], model="history")
    assert selection.suggested == 1
    assert selection.fits[1].parameters.pace_sd == pytest.approx(0.8, abs=0.15)

    chains = mmmcore.Analysis.of(mmmcore.select(cohort, [1, 2], effort=0.1))
    assert chains.chosen == 2 and "may only reflect time on treatment" in chains.verdict.why
    assert np.array_equal(chains.held_out.rival_scores, selection.held_out.scores[1])


def test_the_largest_count_that_comes_back_is_recommended(two):
    cohort = two[0].cohort
    fits = {k: mmmcore.fit(cohort, k, model="history", searches=2) for k in (1, 2, 3)}
    creeping = {k: np.full(cohort.n_patients, 0.1 * k) for k in fits}
    held = HeldOut(0, 0.0, 1, creeping, family="history")
    analysis = mmmcore.Analysis.of(mmmcore.Selection(fits, held))
    assert analysis.chosen == 3 and analysis.recommended is None
    analysis = analysis.with_recommended(20)
    assert analysis.bootstraps[3].jaccard.min() < 0.75 and analysis.chosen == 2
    assert analysis.verdict.findings[0].status == "passed"
    assert analysis.verdict.why.endswith("The recommended number is 2.")


def test_it_is_saved_assigns_and_reports(two, tmp_path):
    fit = two[0]
    mmmcore.write_results(mmmcore.Analysis.of(fit).with_bootstrap(3), tmp_path)
    opened = mmmcore.open_analysis(tmp_path / "analysis.pathmix")
    assert np.array_equal(opened.fit.posterior, fit.posterior)
    assert json.loads((tmp_path / "model.json").read_text())["family"] == "history"
    placed = mmmcore.assign(tmp_path / "model.json", fit.cohort.sequences(), fit.cohort.patients)
    assert placed["p_1"].to_numpy() == pytest.approx(fit.posterior[:, 0])
    assert mmmcore.place_patient(fit, "7").chances == pytest.approx(fit.posterior[7])
    mmmcore.write_report(opened, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert "Gauss-Hermite" in text and "--model history" in text


def test_a_model_file_of_the_wrong_shape_is_refused(two, tmp_path):
    mmmcore.write_results(two[0], tmp_path)
    record = json.loads((tmp_path / "model.json").read_text())
    record["effects"]["move_to"].pop()
    (tmp_path / "model.json").write_text(json.dumps(record))
    with pytest.raises(mmmcore.InputError, match="damaged"):
        mmmcore.assign(tmp_path / "model.json", upload("id,drug\n1,A\n"))


@pytest.mark.parametrize("sequences", [["AAA"] * 12, ["A", "B"] * 6, ["A B", "BBA"] * 6])
def test_select_on_the_barest_cohorts(sequences, tmp_path, fewer_repeats):
    steps_table(sequences).to_csv(tmp_path / "t.csv", index=False)
    options = ["--model", "history", "--clusters", "1-2", "--bootstrap", "20"]
    assert main(["select", str(tmp_path / "t.csv"), *options, "--out", str(tmp_path)]) == 0
    table = pd.read_csv(tmp_path / "selection.csv")
    assert np.isfinite(table["heldout"]).all() and table["bic"].isna().all()
    assert table["recommended"].sum() == 1
