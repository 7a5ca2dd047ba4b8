from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import demo_data
import mmmcore
from tests.support import cohort_of, fit_at, outside, outside_json, parameters_from, two_groups


def known_groups(table, **options):
    """Clusters that the sequences give away. `table` has each level's patients in the two."""
    patterns = ("AABB" * 20, "ABAB" * 20)
    rows = [
        (patterns[k], level)
        for level, pair in table.items()
        for k in (0, 1)
        for _ in range(pair[k])
    ]
    sequences, levels = zip(*rows, strict=True)
    return cohort_of(sequences, ["g"], options, g=levels)


def test_with_certain_clusters_it_is_the_odds_ratio_of_a_two_by_two_table():
    table = mmmcore.coefficients(
        mmmcore.fit(known_groups({"x": (30, 10), "y": (12, 18)}), 2)
    ).set_index("term")
    error = np.sqrt(1 / 30 + 1 / 10 + 1 / 12 + 1 / 18)
    row = table.loc["g[y]"]
    assert row["odds_ratio"] == pytest.approx(30 * 18 / (10 * 12), rel=1e-4)
    assert row["std_error"] == pytest.approx(error, rel=1e-3)
    assert row["ci_high"] == pytest.approx(4.5 * np.exp(1.959964 * error), rel=1e-3)
    assert table.loc["intercept", "std_error"] == pytest.approx(np.sqrt(1 / 30 + 1 / 10), rel=1e-3)


def test_mvad_matches_seqhmm():
    wide = pd.read_csv(outside("mvad/mvad.csv"), dtype=str)
    wide["id"] = wide["id"].str.zfill(3)
    steps = wide.melt("id", list(wide.columns[5:]), value_name="state")[["id", "state"]]
    cohort = mmmcore.load_cohort(
        steps,
        wide.iloc[:, :5],
        covariates=["male", "gcse5eq"],
        reference={"male": "no", "gcse5eq": "no"},
    )
    saved = outside_json("mvad/seqhmm_fit.json")
    parameters = parameters_from(saved)
    assert parameters.log_likelihood(cohort) == pytest.approx(-10532.3594, abs=1e-4)
    np.testing.assert_allclose(parameters.posterior(cohort), saved["posterior"], atol=1e-8)
    fit = fit_at(cohort, parameters.aligned(cohort))
    np.testing.assert_allclose(
        mmmcore.coefficients(fit)["std_error"], [0.3079, 0.2565, 0.2677], atol=1e-3
    )


def test_errors_match_a_finite_difference_hessian_of_all_parameters():
    sequences, age = two_groups(700)
    fit = mmmcore.fit(cohort_of(sequences, ["age"], age=age), 2)
    chains = fit.parameters.chains
    assert chains.min() > 1e-3
    peak = np.append(
        np.log(chains[..., 1:] / chains[..., :1]), fit.parameters.coefficients[1] * [1, 40]
    )

    def log_likelihood(free):
        odds = np.exp(np.insert(free[:-2].reshape(2, 4, 2), 0, 0, axis=2))
        table = odds / odds.sum(axis=2, keepdims=True)
        model = mmmcore.Parameters(
            fit.cohort.states,
            fit.cohort.terms,
            table[:, -1],
            table[:, :-1],
            [[0, 0], free[-2:] / [1, 40]],
        )
        return model.log_likelihood(fit.cohort)

    moves, hessian = 1e-3 * np.eye(len(peak)), np.empty((len(peak),) * 2)
    for i, j in zip(*np.triu_indices(len(peak)), strict=True):
        corners = [
            a * b * log_likelihood(peak + a * moves[i] + b * moves[j])
            for a in (1, -1)
            for b in (1, -1)
        ]
        hessian[i, j] = hessian[j, i] = sum(corners) / 4e-6
    expected = np.sqrt(np.linalg.inv(-hessian).diagonal()[-2:]) / [1, 40]
    np.testing.assert_allclose(mmmcore.coefficients(fit)["std_error"], expected, rtol=1e-3)


def test_ms_cohort_has_black_race_separated_in_one_cluster(ms_fit):
    table = mmmcore.coefficients(ms_fit)
    noted = table[table["note"] != ""]
    assert (
        noted["term"].tolist() == ["race[Black]"]
        and "40 patients with race = Black" in noted["note"].item()
    )
    assert noted[["std_error", "odds_ratio", "ci_low", "ci_high"]].isna().all(axis=None)
    np.testing.assert_allclose(
        table.loc[table["term"] == "sex[Female]", "std_error"], 0.29, atol=0.02
    )


@pytest.mark.parametrize(
    ("table", "separated"),
    [
        ({"x": (30, 10), "y": (12, 8), "z": (9, 0)}, ["g[z]"]),
        ({"x": (30, 10), "y": (12, 8), "z": (0, 9)}, ["g[z]"]),
        ({"x": (40, 0), "y": (12, 8), "z": (5, 4)}, ["intercept", "g[y]", "g[z]"]),
    ],
)
def test_separation_is_found_in_any_level_and_any_cluster(table, separated):
    found = mmmcore.coefficients(mmmcore.fit(known_groups(table), 2))
    assert found.loc[found["note"].str.startswith("Separated"), "term"].tolist() == separated
    assert found.loc[found["odds_ratio"].isna(), "term"].tolist() == separated


def test_a_number_that_splits_the_clusters_perfectly_gets_no_odds_ratio():
    cohort = cohort_of(["AABB" * 20] * 20 + ["ABAB" * 20] * 15, ["age"], age=np.arange(35) + 20)
    table = mmmcore.coefficients(mmmcore.fit(cohort, 2))
    assert table["odds_ratio"].isna().all() and table["note"].iloc[1].startswith("Separated")


def test_shards_give_the_same_errors(small_fit, monkeypatch):
    whole = mmmcore.coefficients(small_fit)["std_error"].tolist()
    monkeypatch.setattr("mmmcore.models.chain.prepared.SHARD", 25)
    assert mmmcore.coefficients(small_fit)["std_error"].tolist() == pytest.approx(whole)


def test_the_history_models_resamples_are_moved_onto_the_estimate():
    demo = demo_data.analysis()
    # 0, 0.01, ... 0.4 have the median 0.2, and percentiles 0.19 to either side of it.
    draws = np.zeros((41, *demo.bootstrap.coefficients.shape[1:]))
    draws[:, 1, 3] = np.linspace(0, 0.4, 41)
    table = mmmcore.coefficients(demo.fit, bootstrap=replace(demo.bootstrap, coefficients=draws))
    row = table.query("cluster == 2").iloc[3]
    limits = np.log([row["ci_low"], row["ci_high"]])
    assert limits == pytest.approx([row["estimate"] - 0.19, row["estimate"] + 0.19])
    assert row["interval"].endswith("centred on the estimate")
