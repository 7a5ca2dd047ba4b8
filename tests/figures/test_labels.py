import itertools

import pytest

from mmmcore.figures.labels import labels_for, plain
from mmmcore.figures.printing.lettering import Lettering
from mmmcore.figures.style import panel_titles

DRUGS = [
    "Acetaminophen 325 MG Oral Tablet",
    "Acetaminophen 325 MG Oral Capsule",
    "Acetaminophen 160 MG Chewable Tablet",
    "Amoxicillin 250 MG / Clavulanate 125 MG Oral Tablet",
    "Amoxicillin 250 MG / Clavulanate 125 MG Oral Tablet [Augmentin]",
]
NAMES = [" + ".join(parts) for n in (1, 2, 3) for parts in itertools.combinations(DRUGS, n)]


def test_the_second_part_shows():
    assert plain(f"{DRUGS[0]} + Amoxicillin", 28, 1) == "Acetaminophen… + Amoxicillin"


@pytest.mark.parametrize(("width", "lines"), [(14, 2), (24, 1), (28, 2), (60, 1)])
def test_every_part_shows_and_no_two_labels_are_equal(width, lines):
    labels = labels_for(NAMES, width, lines)
    assert len(set(labels)) == len(NAMES)
    for name, label in zip(NAMES, labels, strict=True):
        parts = label.replace("<br>", " ").split(" + ")
        assert [part[:5] for part in parts] == [part[:5] for part in name.split(" + ")]


def test_what_differs_is_kept():
    assert labels_for(DRUGS[:2], 24, 1) == ["Acetaminoph…Tablet", "Acetaminoph…Capsule"]


def test_print_puts_back_the_whole_name():
    name = f"{DRUGS[0]} + {DRUGS[3]}"
    label = Lettering([name, *DRUGS]).label(f"{plain(name, 30, 1)} (12)")
    assert [run.text for run in label.lines[0]] == [f"{name} (12)"]


def test_titles_of_four_panels_fit_a_narrow_page():
    titles = panel_titles([f"{k}. Interferon-beta, then Natalizumab or Fingolimod" for k in "1234"])
    assert max(len(line) for title in titles for line in title.split("<br>")) <= 20
    assert titles[0].replace("<br>", " ") == "1. Interferon-beta, then Natalizumab or Fingolimod"
