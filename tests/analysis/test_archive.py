import io
import json
import os
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import demo_data
import mmmcore
from demo_data.generate import generate
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.cohort.packed_export import PackedTable
from tests.support import cohort_of, upload

RELEASED = Path(__file__).parent / "formats"


def assert_same(one, other):
    if isinstance(one, PackedTable):  # the bytes depend on the release of Arrow
        assert_same(one.unpacked(), other.unpacked())
    elif is_dataclass(one):
        for each in fields(one):
            assert_same(getattr(one, each.name), getattr(other, each.name))
    elif isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_dtype=len(one) > 0, check_column_type=False)
    elif isinstance(one, dict):
        assert list(one) == list(other)
        for key in one:
            assert_same(one[key], other[key])
    elif isinstance(one, np.ndarray):
        np.testing.assert_array_equal(one, other, strict=True)
    else:
        assert one == other


def test_reopening_loses_nothing(tmp_path):
    analysis = mmmcore.Analysis.of(
        mmmcore.fit(demo_data.load(), 2, method="em", searches=2, ridge=0.5)
    )
    analysis = (
        analysis.with_bootstrap(3).with_name(2, "=Ünï<b>").with_reference(2).with_notes("One\ntwo")
    )
    bare = mmmcore.Analysis.of(mmmcore.select(cohort_of(["A B", "BB"] * 6), [1, 2], effort=0.1))
    for each in (analysis, bare, mmmcore.Analysis(mmmcore.load_cohort(upload("id,drug\n1,A\n")))):
        mmmcore.save_analysis(each, tmp_path / "a.pathmix")
        assert_same(each, mmmcore.open_analysis(tmp_path / "a.pathmix"))


def test_format_version_1_opens_whole():
    analysis = mmmcore.open_analysis(RELEASED / "analysis-1.pathmix")
    model = json.loads((RELEASED / "model-1.json").read_text())
    assert analysis.fit.log_likelihood == pytest.approx(model["log_likelihood"], abs=1e-8)
    assert (analysis.cohort.n_patients, list(analysis.fits), analysis.notes) == (
        40,
        [1, 2],
        "Kept for the tests.",
    )
    assert analysis.clusters()[1].name == "Renamed" and analysis.verdict.level == model["verdict"]
    assert (
        analysis.bootstrap.n_resamples == 20
        and len(analysis.cohort.events)
        and len(analysis.cohort.ledger.set_aside)
    )
    placed = mmmcore.assign(
        RELEASED / "model-1.json", RELEASED / "prescriptions-1.csv", RELEASED / "patients-1.csv"
    ).set_index("patient_id")
    assert placed.loc[analysis.cohort.ids, "cluster"].tolist() == analysis.fit.clusters.tolist()


FORMAT_2_OPTIONS = {"calendar": True, "keep": ["age<60"], "covariates": ["age"], "horizon": 24}


def format_2_tables():
    """Forty patients aged 25 to 64. Odd ones switch after six months, and every tenth dies."""
    treatments = ["patient_id,drug,start,stop"]
    patients = ["patient_id,age,follow_up_end,death_date"]
    for i in range(40):
        year = 2000 + i // 2
        if i % 2:
            treatments += [f"{i},A,{year}-01-01,{year}-07-01", f"{i},B,{year}-07-01,{year}-12-31"]
        else:
            treatments += [f"{i},C,{year}-01-01,{year + 1}-07-01"]
        death = "" if i % 10 else f"{year}-08-10"
        patients.append(f"{i},{25 + i},{year + 2}-12-31,{death}")
    return upload("\n".join(treatments), "t.csv"), upload("\n".join(patients), "p.csv")


def test_format_version_2_opens_whole():
    analysis = mmmcore.open_analysis(RELEASED / "analysis-2.pathmix")
    cohort = analysis.cohort
    model = json.loads((RELEASED / "model-2.json").read_text())
    assert model["format_version"] == 2
    assert analysis.fit.log_likelihood == pytest.approx(model["log_likelihood"], abs=1e-8)
    fits = [entry.fit for entry in analysis.entries.values()]
    assert sorted(fit.settings.method for fit in fits if fit.n_clusters == 2) == ["auto", "em"]
    assert (analysis.clusters()[1].name, analysis.notes) == ("Renamed", "Kept for the tests.")
    assert analysis.bootstrap.n_resamples == 10 and cohort.n_patients == 35
    assert cohort.history("0")["treatment"].tolist() == ["C", "C", "C", "Died"]
    assert cohort.history("1")["treatment"].tolist() == [*"AABB", *["No treatment"] * 4]
    assert np.count_nonzero(~np.isnat(cohort.deaths)) == 4
    assert mmmcore.recut(cohort, keep=[]).n_patients == 40

    placed = mmmcore.assign(RELEASED / "model-2.json", *format_2_tables())
    assert placed["cluster"][:35].tolist() == analysis.fit.clusters.tolist()
    assert set(placed["note"][35:]) == {"Not placed: does not meet age<60."}


def test_the_demos_analysis_is_that_of_its_files():
    analysis = demo_data.analysis()
    assert_same(analysis.cohort, demo_data.load())
    planted = pd.read_csv(demo_data.FOLDER / "synthetic_planted_clusters.csv")["planted_cluster"]
    assert (
        analysis.chosen == 3 and pd.crosstab(planted, analysis.fit.clusters).max().sum() > 0.9 * 900
    )
    assert analysis.recommended == 3
    assert analysis.verdict.cautions == ()
    assert demo_data.ANALYSIS.stat().st_size < 1_000_000


def test_the_demos_files_are_what_its_generator_draws():
    for file, table in generate().items():
        drawn = table.to_csv(index=False, lineterminator="\n")
        assert drawn.splitlines() == (demo_data.FOLDER / file).read_text().splitlines(), file


def edited(data, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(buffer := io.BytesIO(), "w") as new,
    ):
        change(manifest := json.loads(old.read("analysis.json")))
        for name in old.namelist():
            new.writestr(name, json.dumps(manifest) if name == "analysis.json" else old.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-900] + bytes(900), "damaged"),
        (lambda data: b"\x80\x04cos\nsystem\n.", "damaged"),
        (lambda data: edited(data, lambda m: m.update(format_version=99)), "newer Pathmix"),
        (lambda data: edited(data, lambda m: m["cohort"].update(states=["A"])), "damaged"),
        (
            lambda data: edited(data, lambda m: m["cohort"]["options"].update(drugs="map.csv")),
            "damaged",
        ),
        (lambda data: edited(data, lambda m: m.update(chosen=7)), "damaged"),
    ],
)
def test_a_bad_file_gets_a_message(small_fit, damage, words):
    with pytest.raises(mmmcore.InputError, match=f"a.pathmix .*{words}"):
        mmmcore.open_analysis(
            upload(damage(analysis_bytes(mmmcore.Analysis.of(small_fit))), "a.pathmix")
        )


def test_a_full_disk_leaves_the_previous_file(small_fit, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "a.pathmix").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(mmmcore.InputError, match="No space"):
        mmmcore.save_analysis(small_fit, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]
