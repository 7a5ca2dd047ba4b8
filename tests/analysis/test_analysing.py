import shlex
import threading

import numpy as np
import pandas as pd
import pytest

import mmmcore
from dashboard import analyse_command
from dashboard.arguments import build_parser
from dashboard.cli import main
from mmmcore.analysis.recommendation import models_table
from mmmcore.models.fitted import Grouping
from mmmcore.models.resamples import PlainResampler, Resampling
from mmmcore.models.settings import FitKey, FitSettings
from tests.support import cohort_of, steps_table

N = 60
STRIDES = np.arange(N) % 2 + 1


def round_of(stride, rng):
    """At each step, stay or move so many places round five treatments."""
    moves = stride * (rng.random(16) < 0.7)
    return "".join("ABCDE"[place % 5] for place in rng.integers(5) + moves.cumsum())


ROUNDS = [round_of(stride, np.random.default_rng(i)) for i, stride in enumerate(STRIDES)]


@pytest.fixture(autouse=True, scope="module")
def little_evidence():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mmmcore.evidence.heldout._MOST_REPEATS", 1)
        patch.setattr("mmmcore.evidence.one_population.N_COHORTS", 19)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory, little_evidence):
    folder = tmp_path_factory.mktemp("analyse")
    steps_table(ROUNDS).to_csv(folder / "steps.csv", index=False)
    assert main(f"analyse {folder}/steps.csv --clusters 1-2 --out {folder}/out".split()) == 0
    return folder


@pytest.fixture(scope="module")
def analysis(folder):
    return mmmcore.open_analysis(folder / "out/analysis.pathmix")


@pytest.fixture
def dated(tmp_path):
    """Twelve patients who take A in January, and nothing until B in December."""
    rows = [(i, drug, day) for i in range(12) for drug, day in (("A", "01-13"), ("B", "12-13"))]
    table = pd.DataFrame(rows, columns=["patient_id", "drug", "date"])
    table.assign(date="2020-" + table["date"]).to_csv(tmp_path / "dated.csv", index=False)
    return tmp_path / "dated.csv"


def test_two_kinds_of_patient_get_a_mixture_with_every_file(folder, analysis):
    models = pd.read_csv(folder / "out/models.csv", dtype=str)
    assert ",".join(models) == "model,clusters,heldout,silhouette,least_jaccard,verdict,recommended"
    assert models["model"].tolist() == ["chain", "history", "distance"]
    assert models["recommended"].tolist() in (
        ["true", "false", "false"],
        ["false", "true", "false"],
    )
    assert "not checked" not in models["verdict"].tolist()
    membership = pd.read_csv(folder / "out/membership.csv")
    assert (membership["cluster"] == membership["cluster"][0]).tolist() == (STRIDES == 1).tolist()
    assert analysis.bootstrap.n_resamples == 200
    written = {path.name for path in (folder / "out").iterdir()}
    assert {"selection.csv", "stability.csv", "model.json", "verdict.csv"} <= written
    assert "are recommended: they predict" in (folder / "out/report.html").read_text()


def test_the_command_and_the_methods_say_how_the_result_was_chosen(analysis):
    line = "pathmix analyse steps.csv --clusters 1-2 --seed 2023 --out analysis"
    assert mmmcore.command(analysis) == line
    assert build_parser().parse_args(shlex.split(line)[1:]).command == "analyse"
    assert "By a rule" in mmmcore.methods_paragraph(analysis)
    assert "the analyst selected" not in mmmcore.methods_paragraph(analysis)

    other = analysis.with_shown(analysis.request.key("distance", 2))
    assert mmmcore.command(other).startswith(f"{line}\n")
    assert "pathmix fit steps.csv --clusters 2 --model distance" in mmmcore.command(other)
    assert "the analyst selected" in mmmcore.methods_paragraph(other)


def test_a_cancelled_run_keeps_its_results_and_continues_to_the_same_end(analysis):
    cancel = threading.Event()
    delivered = []

    def keep(so_far):
        delivered.append(so_far)
        if so_far.fit.family == "history":
            cancel.set()

    with pytest.raises(mmmcore.Cancelled):
        mmmcore.analyse(
            cohort_of(ROUNDS), [2], runner=mmmcore.Runner(cancel=cancel), on_result=keep
        )
    assert delivered[0].fit.family == "distance"
    assert not mmmcore.recommendation(delivered[-1]).complete

    finished = mmmcore.analyse(delivered[-1], [2], runner=mmmcore.Runner(workers=1))
    pd.testing.assert_frame_equal(models_table(finished), models_table(analysis))
    first = delivered[0]
    assert finished.entries[first.fit.key].bootstrap is first.bootstrap


def test_ctrl_c_writes_what_had_finished(folder, monkeypatch):
    def progress(_self, _fraction, text):
        if text.startswith("Model with memory"):
            raise KeyboardInterrupt

    monkeypatch.setattr("dashboard.terminal.Progress.__call__", progress)
    assert main(f"analyse {folder}/steps.csv --clusters 2 --out {folder}/part".split()) == 130
    models = pd.read_csv(folder / "part/models.csv")
    assert models["model"].tolist() == ["distance"] and not models["recommended"].any()
    assert "has not finished" in (folder / "part/report.html").read_text()


@pytest.mark.parametrize(
    ("sequences", "family", "count"),
    [(["A", "AA", "AAA"] * 4, "history", 1), (["A", "B"] * 6, "distance", 2)],
)
def test_cohorts_of_one_treatment_or_one_step(sequences, family, count, tmp_path):
    steps_table(sequences).to_csv(tmp_path / "steps.csv", index=False)
    assert main(f"analyse {tmp_path}/steps.csv --clusters 3 --out {tmp_path}/out".split()) == 0
    analysis = mmmcore.open_analysis(tmp_path / "out/analysis.pathmix")
    assert (analysis.fit.family, analysis.chosen) == (family, count)
    assert mmmcore.recommendation(analysis).sentence.startswith("Nobody changes treatment")
    assert "not checked" not in models_table(analysis)["verdict"].tolist()


@pytest.mark.parametrize(
    ("n_patients", "counts", "words"),
    [(9, range(1, 7), "at least 10 patients"), (30, [1], "nothing to compare"), (30, [], "empty")],
)
def test_what_cannot_be_judged_is_refused(n_patients, counts, words):
    with pytest.raises(mmmcore.InputError, match=words):
        mmmcore.analyse(cohort_of(ROUNDS[:n_patients]), counts)


def loaded(path, options=""):
    return analyse_command.load(
        build_parser().parse_args(f"analyse {path} --out x {options}".split())
    )


def test_the_command_cuts_dated_records_into_calendar_steps_unless_told(dated):
    assert "No treatment" in loaded(dated).states
    assert loaded(dated, "--lasts 400").options.lasts == 400
    assert set(loaded(dated, "--no-calendar").states) == {"A", "B"}
    assert set(loaded(dated, "--window none").states) == {"A", "B"}
    for options in ("--calendar --no-calendar", "--gaps skip"):
        with pytest.raises(mmmcore.InputError, match="--no-calendar"):
            loaded(dated, options)


def test_python_has_the_same_default_and_the_command_repeats_it(dated):
    cohort = mmmcore.load_cohort(dated)
    assert "No treatment" in mmmcore.analyse(cohort, [2]).cohort.states
    in_windows = mmmcore.analyse(cohort, [2], calendar=False)
    assert in_windows.cohort is cohort and "--no-calendar" in mmmcore.command(in_windows)


@pytest.mark.parametrize(("share_kept", "expected"), [(1.0, 100), (0.0, 20)])
def test_a_bootstrap_stops_early_only_when_a_cluster_has_clearly_failed(
    share_kept, expected, monkeypatch
):
    """Random halves overlap by about a third."""
    fit = Grouping(cohort_of(ROUNDS), FitKey("chain", 2, FitSettings()), np.arange(N) % 2)

    def place(patients):
        rng = np.random.default_rng(patients)
        labels = np.where(rng.random(N) < share_kept, fit.labels, rng.integers(2, size=N))
        return np.eye(2)[labels]

    resampling = Resampling(PlainResampler(fit, place), np.arange(N))
    monkeypatch.setattr("mmmcore.models.chain.family.Chain.resampling", lambda *_: resampling)
    stopped = mmmcore.bootstrap(fit, 100, stop_below=0.75)
    plain = mmmcore.bootstrap(fit, expected, runner=mmmcore.Runner(workers=1))
    assert stopped.n_resamples == expected
    np.testing.assert_array_equal(stopped.jaccard, plain.jaccard)
    np.testing.assert_array_equal(stopped.keeps_cluster, plain.keeps_cluster)
