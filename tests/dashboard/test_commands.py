import io
import signal
import subprocess
import sys

import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from tests.support import ROOT


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    assert main(f"simulate --size 400 --seed 1 --out {folder}".split()) == 0
    return folder


def test_select_assign_and_report(folder, capsys):
    files = f"{folder}/sequences.csv --patients {folder}/patients.csv"
    assert (
        main(
            f"select {files} --covariates x1 --clusters 1-4 --effort 0.1 --bootstrap 20 --out {folder}/out".split()
        )
        == 0
    )
    assert "3 clusters are suggested" in capsys.readouterr().err
    lines = (folder / "out/selection.csv").read_text().splitlines()
    assert lines[0].startswith(
        "clusters,log_likelihood,n_parameters,aic,bic,icl,heldout,heldout_se,suggested"
    )
    assert [line.split(",")[8] for line in lines[1:]] == ["false", "false", "true", "false"]
    assert main(f"assign {folder}/out/model.json {files}".split()) == 0
    placed, fitted = (
        pd.read_csv(io.StringIO(capsys.readouterr().out)),
        pd.read_csv(folder / "out/membership.csv"),
    )
    assert (
        list(placed) == [*fitted, "note"] and (placed["cluster"] == fitted["cluster"]).mean() > 0.98
    )
    assert main(f"report {folder}/out/analysis.pathmix --out {folder}/r.html".split()) == 0
    assert "20 bootstrap resamples" in (folder / "r.html").read_text()


def test_an_interrupted_select_keeps_its_finished_counts(folder, monkeypatch):
    def progress(_self, _fraction, text):
        if text.startswith("3 clusters"):
            raise KeyboardInterrupt

    monkeypatch.setattr("dashboard.terminal.Progress.__call__", progress)
    assert main(f"select {folder}/sequences.csv --effort 0.1 --out {folder}/part".split()) == 130
    assert list(mmmcore.open_analysis(folder / "part/analysis.pathmix").fits) == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("select sequences.csv --clusters 6-1 --out no", "reversed"),
        ("select sequences.csv --clusters 1-99 --out no", "limit is 20"),
        ("fit sequences.csv --bootstrap -3 --out no", "--bootstrap"),
        ("fit sequences.csv --ridge -1 --out no", "--ridge"),
        ("fit sequences.csv --reference-cluster 4 --out no", "--reference-cluster"),
        ("fit sequences.csv --max-memory 0.0001 --out no", "needs about"),
        ("report sequences.csv --out no", "cannot be read as a Pathmix analysis"),
        ("open absent.pathmix", "cannot be read"),
        ("assign truth.json sequences.csv", "cannot be read as a Pathmix model"),
        ("serve --host 0.0.0.0 --data no", "no sign-in is configured"),
    ],
)
def test_bad_requests(folder, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(folder)
    assert main(arguments.split()) == 2
    assert words in capsys.readouterr().err.splitlines()[-1] and not (folder / "no").exists()


def test_cross_validating_one_fit_suggests_nothing(folder, capsys):
    assert (
        main(f"fit {folder}/sequences.csv --clusters 1 --held-out --out {folder}/one".split()) == 0
    )
    assert (
        "Verdict: Not supported" in capsys.readouterr().err
        and not (folder / "one/selection.csv").exists()
    )


def test_ctrl_c_stops_a_fit_that_would_take_hours(folder):
    def listen():  # a shell makes its background jobs deaf to Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    arguments = f"-m dashboard fit {folder}/sequences.csv --clusters 9 --effort 10000 --out {folder}/never".split()
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=ROOT, stderr=subprocess.PIPE, text=True, preexec_fn=listen
    ) as process:
        try:
            next(line for line in process.stderr if "Search" in line)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130 and not (folder / "never").exists()
        finally:
            process.kill()
