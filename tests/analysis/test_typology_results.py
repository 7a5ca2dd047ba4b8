"""A typology's evidence in the files, the report and the command line."""

import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

import mmmcore
from dashboard.cli import main
from mmmcore.analysis.refitting import compare_counts
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.models.settings import FitSettings
from tests.support import three_courses

RELEASED = Path(__file__).parent / "formats"


@pytest.fixture(scope="module")
def analysis():
    return mmmcore.Analysis.of(mmmcore.select(three_courses(), range(2, 5), model="distance"))


def test_the_evidence_is_reopened_while_another_family_is_on_show(analysis, tmp_path):
    both = analysis.with_fit(mmmcore.fit(analysis.cohort, 1, model="history"))
    assert both.selection is None and both.one_population is None
    mmmcore.save_analysis(both, tmp_path / "a.pathmix")
    opened = mmmcore.open_analysis(tmp_path / "a.pathmix").with_shown(analysis.fit.key)
    assert opened.verdict == analysis.verdict
    pd.testing.assert_frame_equal(opened.selection.table(), analysis.selection.table())
    pd.testing.assert_frame_equal(opened.one_population.table(), analysis.one_population.table())


def test_a_stored_history_fit_and_typology_open_with_their_evidence():
    opened = mmmcore.open_analysis(RELEASED / "analysis-2-families.pathmix")
    assert (opened.fit.family, opened.recommended) == ("distance", 3)
    assert opened.fit.sizes.tolist() == [10, 10, 10]
    assert opened.one_population.simulated.shape == (99, 5)
    assert opened.verdict.level != "not checked"
    (key,) = (key for key in opened.entries if key.family == "history")
    history = opened.with_shown(key)
    assert history.bootstrap.n_resamples == 20 and history.verdict.level != "not checked"


def test_work_already_done_is_kept(analysis):
    again = compare_counts(analysis, [2, 3], FitSettings(), mmmcore.Runner(), family="distance")
    assert again.bootstraps[3] is analysis.bootstraps[3]
    assert (
        analysis.with_selection(again).with_recommended().one_population is analysis.one_population
    )


def test_fits_with_other_settings_are_not_compared_with_these(analysis):
    ward = analysis.with_fit(mmmcore.fit(analysis.cohort, 3, model="distance", method="ward"))
    assert ward.selection is None and ward.one_population is None
    assert ward.with_chosen(2).selection.compared == [2, 4]


def test_every_family_writes_the_same_columns(analysis, tmp_path):
    mmmcore.write_results(analysis, tmp_path / "distance")
    chain = mmmcore.Analysis.of(mmmcore.select(analysis.cohort, [3], method="em"))
    mmmcore.write_results(chain, tmp_path / "chain")
    for name in ("selection", "clusters", "membership", "verdict"):
        ours, chains = (
            pd.read_csv(tmp_path / each / f"{name}.csv") for each in ("distance", "chain")
        )
        assert list(ours.columns) == list(chains.columns)
    selection = pd.read_csv(tmp_path / "distance/selection.csv")
    assert selection["heldout"].isna().all()
    assert selection["recommended"].tolist() == [False, True, False]
    clusters = pd.read_csv(tmp_path / "distance/clusters.csv")
    assert clusters["silhouette"].mean() == pytest.approx(selection["silhouette"][1])


def test_the_commands_repeat_the_verdict(analysis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    analysis.cohort.sequences().to_csv("steps.csv", index=False)
    named = replace(analysis, cohort=mmmcore.load_cohort("steps.csv"))
    for line in mmmcore.command(named).splitlines():
        assert main(shlex.split(line)[1:]) == 0
    for folder in ("selection", "results"):
        findings = pd.read_csv(f"{folder}/verdict.csv")["text"].tolist()[1:-1]
        assert findings == [each.text for each in analysis.verdict.findings]


def test_the_report_gives_the_evidence(analysis):
    page = report_bytes(analysis).decode()
    for words in ("Least overlap on resampling", "One population, mean", "after Studer 2021"):
        assert words in page
    assert "Held-out" not in page


def test_the_report_is_the_same_whoever_the_medoids_are(analysis):
    fit = analysis.fit
    least_typical = pd.Series(fit.to_medoid).groupby(fit.clusters).idxmax().to_numpy()
    other = replace(fit, medoids=least_typical)
    assert not other.medoid_table().equals(fit.medoid_table())
    page = report_bytes(analysis)
    assert report_bytes(replace(analysis, fits={**analysis.fits, 3: other})) == page
    own_words = page.decode().replace(get_plotlyjs(), "")
    assert not [each for each in analysis.cohort.ids if each in own_words]
