import io
import zipfile
from xml.etree import ElementTree

import docx
import pandas as pd
import pytest
from PIL import Image

import mmmcore
from dashboard.cli import main
from mmmcore.analysis.reporting.paper import paper_bytes
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.analysis.reporting.word import WordFile
from mmmcore.figures.published import coarse_attrition_plot
from tests.support import MARKUP, STAY, SWAP, cohort_of, steps_table


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def word_tables(content):
    tables = docx.Document(io.BytesIO(content)).tables
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in tables]


def drawn_text(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())


def all_text(files):
    texts = [files[name].decode() for name in files if name.endswith((".txt", ".csv"))]
    texts += [drawn_text(files[name]) for name in files if name.endswith(".svg")]
    document = docx.Document(io.BytesIO(files["paper.docx"]))
    texts += [each.text for each in document.paragraphs]
    return "\n".join([*texts, str(word_tables(files["paper.docx"]))])


@pytest.fixture(scope="module")
def analysis():
    """60 stay on A and 40 swap, with more women. Two more have no sex, and are left out."""
    sequences = [STAY] * 60 + [SWAP] * 40 + [STAY] * 2
    sex = ["F"] * 20 + ["M"] * 40 + ["F"] * 30 + ["M"] * 10 + [None] * 2
    ward = ["Annexe"] * 2 + ["North"] * 100
    fit = mmmcore.fit(cohort_of(sequences, ["sex"], sex=sex, ward=ward), 2, effort=0.2)
    return mmmcore.Analysis.of(fit).with_name(1, MARKUP + "\x07").with_colours({"A": "#123456"})


@pytest.fixture(scope="module")
def files(analysis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    mmmcore.save_analysis(analysis, folder / "a.pathmix")
    assert main(["paper", str(folder / "a.pathmix"), "--out", str(folder / "paper.zip")]) == 0
    return unzipped((folder / "paper.zip").read_bytes())


def test_every_figure_has_three_forms_and_a_caption(files):
    stems = [name.removesuffix(".pdf") for name in files if name.endswith(".pdf")]
    assert stems[0] == "figures/figure-1-attrition-183mm" and "odds-ratios" in stems[-1]
    for number, stem in enumerate(stems, start=1):
        assert files[f"{stem}.pdf"].startswith(b"%PDF") and b"<image" not in files[f"{stem}.svg"]
        picture = Image.open(io.BytesIO(files[f"{stem}.png"]))
        assert picture.width == pytest.approx(183 / 25.4 * 300, abs=1)
        assert f"Figure {number}. " in files["captions.txt"].decode()
    assert len(docx.Document(io.BytesIO(files["paper.docx"])).inline_shapes) == len(stems)
    assert b"#123456" in files["figures/figure-3-shares-183mm.svg"]


def test_the_tables_in_word_are_those_in_csv(files, analysis):
    in_word = word_tables(files["paper.docx"])
    names = [name for name in files if name.endswith(".csv")]
    assert names[0] == "tables/table-1-characteristics.csv" and len(names) == len(in_word) == 4
    for name, table in zip(names, in_word, strict=True):
        in_csv = pd.read_csv(io.BytesIO(files[name]), dtype=str, keep_default_na=False)
        assert [list(in_csv), *in_csv.to_numpy().tolist()] == table
    cells = [row[2:] for row in in_word[0]]
    assert ["60", "40", "100"] in cells and ["20 (33.3%)", "30 (75.0%)", "50 (50.0%)"] in cells
    assert mmmcore.methods_paragraph(analysis) in files["methods.txt"].decode()


def test_it_holds_no_id_and_no_small_count_and_says_so(files):
    text = all_text(files)
    assert "p0" not in text and "Annexe" not in text and MARKUP in text
    assert "Counts under 5 are hidden" in files["README.txt"].decode()
    attrition = drawn_text(files["figures/figure-1-attrition-183mm.svg"])
    assert "Kept: 100 patients" in attrition and ": 1 to 4 patients" in attrition
    assert "As read: 101 to 104 patients" in attrition
    assert "102" not in attrition and "2 patients" not in attrition


@pytest.mark.parametrize(("model", "n_clusters"), [("distance", 1), ("history", 1)])
def test_other_families_with_no_covariates_or_outcomes(model, n_clusters, monkeypatch):
    monkeypatch.setattr("mmmcore.analysis.reporting.paper.FORMATS", ["png"])  # for speed
    cohort = mmmcore.load_cohort(steps_table([SWAP] * 9))
    fit = mmmcore.fit(cohort, n_clusters, model=model)
    files = unzipped(paper_bytes(mmmcore.Analysis.of(fit), min_cell=1))
    assert "Small counts are not hidden" in files["README.txt"].decode()
    assert word_tables(files["paper.docx"])[0][1][-1] == str(cohort.n_patients)
    assert "p0" not in all_text(files) and not any("odds" in name for name in files)


def test_text_stays_text_in_word():
    word = WordFile("Title\x00")
    word.table("<w:p/>", pd.DataFrame({"a\x0b&": [MARKUP, "=1+1", "b\x1b\ufffec"]}), "\x01")
    assert word_tables(word.content()) == [[["a &"], [MARKUP], ["=1+1"], ["b  c"]]]


def test_the_zip_never_replaces_the_analysis(tmp_path, capsys):
    (tmp_path / "a.pathmix").write_text("kept")
    assert main(["paper", str(tmp_path / "a.pathmix"), "--out", str(tmp_path / "a.pathmix")]) != 0
    assert "the analysis itself" in capsys.readouterr().err


def test_an_outcome_has_its_curves_and_its_ratios(tmp_path):
    """Of 60 on A and 60 on B, 20 and 40 die, at the same times."""
    ids = [f"p{i:03}" for i in range(120)]
    died = [1, 0, 0] * 20 + [1, 1, 0] * 20
    days = [400 + 30 * (i % 60) for i in range(120)]
    start = pd.Timestamp("2010-01-01")
    ends = start + pd.to_timedelta(days, "D")
    drugs = ["A"] * 60 + ["B"] * 60
    treatments = pd.DataFrame({"patient_id": ids, "drug": drugs, "start": start, "end": ends})
    patients = pd.DataFrame(
        {"patient_id": ids, "last_seen": ends, "death_date": ends.where(pd.Index(died) == 1)}
    )
    cohort = mmmcore.load_cohort(treatments, patients, calendar=True, landmark=12)
    fit = mmmcore.fit(cohort, 2, model="distance")
    mmmcore.write_paper(mmmcore.Analysis.of(fit).with_outcomes("death"), tmp_path / "paper.zip")
    files = unzipped((tmp_path / "paper.zip").read_bytes())
    table = next(each for each in word_tables(files["paper.docx"]) if "Had the event" in each[0])
    assert sorted(row[1:3] for row in table[1:]) == [["60", "20"], ["60", "40"]]
    assert table[1][3] == "1 (reference)" and " to " in table[2][3]
    curves = next(files[name] for name in files if name.endswith("outcome-1-183mm.svg"))
    assert "since the landmark" in drawn_text(curves) and "p0" not in all_text(files)
    assert mmmcore.NO_TREATMENT_EFFECT in files["captions.txt"].decode()


@pytest.mark.parametrize(
    ("steps", "boxes"),
    [
        ([("No drug", "0", "1,000")], ["1,000 patients", "1,000 patients", "No patient was left"]),
        (
            [("Never", "hidden added", "hidden"), ("A", "hidden", "1,010"), ("B", "10", "1,000")],
            ["1,007 to 1,013", "1,011 to 1,014", "1 to 4 patients added", "1,010", "A: 1 to 4"],
        ),
    ],
)
def test_the_flow_chart_gives_the_range_that_a_reader_could_work_out(steps, boxes):
    figure = coarse_attrition_plot([("As read", "0", "hidden"), *steps], min_cell=5)
    for expected, box in zip(boxes, figure.layout.annotations[: len(boxes)], strict=True):
        assert expected in box.text


def test_a_caption_names_the_clusters_that_its_figure_numbers(files):
    captions = files["captions.txt"].decode().split("\n\n")
    unkeyed = [each.split(". ")[1] for each in captions if MARKUP not in each]
    assert all("Evidence" in each or "cohort" in each or "by treatment" in each for each in unkeyed)


def test_table_1_has_levels_in_order_and_the_choice_of_clusters_is_shown(monkeypatch):
    monkeypatch.setattr("mmmcore.analysis.reporting.paper.FORMATS", ["png"])  # for speed
    stage = [None] * 30 + ["T10"] * 15 + ["T2"] * 10 + ["T1"] * 5
    cohort = cohort_of([STAY, SWAP] * 30, stage=stage)
    selection = mmmcore.select(cohort, [1, 2], effort=0.2)
    files = unzipped(paper_bytes(mmmcore.Analysis.of(selection)))
    levels = [row[1].split(",")[0] for row in word_tables(files["paper.docx"])[0] if "%" in row[1]]
    assert levels[:4] == ["T1", "T2", "T10", "missing"]
    assert sum("numbers-of-clusters" in name for name in files) == 2
    assert "coefficients" not in files["methods.txt"].decode()


def test_labels_reach_the_methods_and_the_outcomes():
    ids = [f"p{i:03}" for i in range(120)]
    treatments = pd.DataFrame(
        {"patient_id": ids, "drug": ["A", "B"] * 60, "start": "2010-01-01", "end": "2015-01-01"}
    )
    patients = pd.DataFrame(
        {
            "patient_id": ids,
            "age_dx": [30 + i % 7 for i in range(120)],
            "got_worse": [1, 1, 0] * 40,
            "worse_days": range(400, 1600, 10),
        }
    )
    cohort = mmmcore.load_cohort(
        treatments, patients, covariates=["age_dx"], calendar=True, landmark=12
    )
    analysis = mmmcore.Analysis.of(mmmcore.fit(cohort, 2, model="distance"))
    analysis = analysis.with_outcomes("got_worse:worse_days", adjust=["age_dx"])
    analysis = analysis.with_label("age_dx", "Age at onset")
    methods = mmmcore.methods_paragraph(analysis)
    assert "then described by a multinomial logit of age at onset" in methods
    assert "adjusted for age at onset" in methods and "'Got worse'" in methods
    document = docx.Document(io.BytesIO(unzipped(paper_bytes(analysis))["paper.docx"]))
    in_word = " ".join(each.text for each in document.paragraphs)
    assert "age_dx" not in in_word and "got_worse" not in in_word
    for text in (in_word, report_bytes(analysis).decode()):
        assert "Adjusted ratios allow for age at onset" in text and "Outcome: Got worse" in text
