import itertools
import json
import zipfile

import pytest
from coloraide import Color

import mmmcore
from dashboard.hosting.cache import ResultCache
from mmmcore import figures
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.figures.colours import _usual_colours, colours_by_name
from mmmcore.figures.palette import CLUSTER_COLOURS, MS_CLASS_COLOURS, QUIET_COLOURS
from mmmcore.figures.printing import figure_bytes

MS_CLASSES = sorted(set(BUILT_IN["ms"].values()))
OWN = "#123456"


def colours_of(*names):
    return _usual_colours(frozenset(names))


def least_distance(pairs, vision=None):
    def seen(code):
        return Color(code).filter(vision).clip("srgb") if vision else Color(code)

    return min(seen(a).delta_e(seen(b), method="2000") for a, b in pairs)


@pytest.mark.parametrize("vision", [None, "protan", "deutan"])
def test_classes_and_clusters_are_told_apart(vision):
    drugs = list(colours_of(*MS_CLASSES).values())
    assert least_distance(itertools.combinations(drugs, 2), vision) > 11
    assert least_distance(itertools.combinations(CLUSTER_COLOURS, 2), vision) > 11
    assert least_distance(itertools.product(drugs, CLUSTER_COLOURS), vision) > (
        7.5 if vision else 14
    )
    assert least_distance(itertools.product(drugs, QUIET_COLOURS.values()), vision) > 8


def test_a_class_has_its_colour_in_any_company():
    for name in MS_CLASSES:
        assert colours_of(name, "Aspirin", "Other")[name] == MS_CLASS_COLOURS[name]
    assert colours_of(*MS_CLASSES, "Aspirin").items() >= MS_CLASS_COLOURS.items()


@pytest.mark.parametrize(
    ("name", "group"),
    [
        ("TYSABRI 300 MG", "Natalizumab"),
        ("IFNβ-1a", "Interferon-beta"),
        ("fumarate de diméthyle", "Fumarates"),
        ("Fingolimod", "S1P modulators"),
        ("Anti-CD20", "B-cell depletion"),
        ("L04AG08", "B-cell depletion"),
    ],
)
def test_usual_spellings(name, group):
    assert colours_of(name)[name] == MS_CLASS_COLOURS[group]


def test_drugs_of_one_class_are_shades_of_one_hue():
    names = ["Ocrelizumab", "Rituximab", "Ofatumumab", "Ublituximab"]
    colours = colours_of(*names)
    hues = [Color(colour).convert("hsl")["hue"] for colour in colours.values()]
    assert max(hues) - min(hues) < 2
    assert least_distance(itertools.combinations(colours.values(), 2)) > 10
    assert colours["Rituximab"] == colours_of("MabThera")["MabThera"]


def test_the_class_keeps_its_colour_beside_its_drugs_and_combinations():
    colours = colours_of("Natalizumab", "Tysabri", "Tyruko", "Fingolimod + Natalizumab")
    assert colours["Natalizumab"] == MS_CLASS_COLOURS["Natalizumab"]
    assert least_distance(itertools.combinations(colours.values(), 2)) > 10


def test_other_names_move_only_for_a_clash():
    names = [f"Drug {i}" for i in range(12)]
    alone = {name: colours_of(name)[name] for name in names}
    for pair in itertools.combinations(names, 2):
        together = colours_of(*pair)
        n_kept = sum(together[name] == alone[name] for name in pair)
        assert n_kept == len({alone[name] for name in pair})
    assert colours_of("DRUG 1")["DRUG 1"] == alone["Drug 1"]


def test_many_states_all_differ():
    colours = colours_of(*MS_CLASSES, *(f"Drug {i}" for i in range(40)), *QUIET_COLOURS)
    assert len(set(colours.values()) - set(CLUSTER_COLOURS)) == len(colours)


@pytest.fixture
def edited(small_fit):
    analysis = mmmcore.Analysis(small_fit.cohort, {small_fit.n_clusters: small_fit})
    analysis = analysis.with_chosen(small_fit.n_clusters)
    return analysis.with_colours({small_fit.cohort.states[0]: OWN})


def test_an_edit_is_saved_and_reaches_the_report_and_exports(edited, tmp_path):
    mmmcore.save_analysis(edited, tmp_path / "a.pathmix")
    opened = mmmcore.open_analysis(tmp_path / "a.pathmix")
    assert opened.colours == edited.colours
    assert OWN.encode() in report_bytes(opened)
    assert OWN.encode() in figure_bytes(
        mmmcore.analysis_figures(opened)["lines-of-therapy"], "svg", 2
    )
    assert OWN not in colours_by_name(opened.cohort).values()


def test_a_cached_figure_follows_an_edit(edited):
    cache = ResultCache()
    usual = cache.call(figures.sequence_plot, edited.fit)
    table = cache.call(mmmcore.treatment_shares, edited.fit)
    with figures.using_colours(edited.colours):
        assert OWN in cache.call(figures.sequence_plot, edited.fit).to_json()
        assert cache.call(mmmcore.treatment_shares, edited.fit) is table
    assert cache.call(figures.sequence_plot, edited.fit) == usual


@pytest.mark.parametrize("colour", ["red", "#12345", '#123456"><b>', "#123456\n", 5])
def test_a_bad_colour_is_refused(edited, colour):
    with pytest.raises(mmmcore.InputError, match="six hexadecimal digits"):
        edited.with_colours({edited.cohort.states[0]: colour})


def test_an_unknown_treatment_is_refused(edited):
    with pytest.raises(mmmcore.InputError, match="no treatment"):
        edited.with_colours({"Nothing": OWN})


@pytest.mark.parametrize("colours", [{"A": "url(x)"}, ["#123456"]])
def test_a_file_with_a_bad_colour_is_refused(edited, tmp_path, colours):
    mmmcore.save_analysis(edited, tmp_path / "a.pathmix")
    with (
        zipfile.ZipFile(tmp_path / "a.pathmix") as good,
        zipfile.ZipFile(tmp_path / "b.pathmix", "w") as bad,
    ):
        for name in good.namelist():
            data = good.read(name)
            if name.endswith(".json"):
                data = json.dumps(json.loads(data) | {"colours": colours})
            bad.writestr(name, data)
    with pytest.raises(mmmcore.InputError, match=r"colour|damaged"):
        mmmcore.open_analysis(tmp_path / "b.pathmix")
