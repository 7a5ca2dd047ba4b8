import io
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from PIL import Image

import mmmcore
from dashboard.cli import main
from mmmcore import figures
from mmmcore.figures import sequences
from mmmcore.figures.printing import figure_bytes, heatmap
from mmmcore.figures.style import colours_by_name
from tests.support import cohort_of

SVG = "{http://www.w3.org/2000/svg}"
POINTS_A_MM = 72 / 25.4
HISTORIES = ["AAB", "AAB", "AAB", "ABB", "BA", "BBB", "C", "CAC"]


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def named_cohort(names):
    rows = [(f"p{i}", name) for i, first in enumerate(names) for name in (first, names[0])]
    return mmmcore.load_cohort(pd.DataFrame(rows, columns=["id", "drug"]))


def painted(svg, n_rows, n_steps):
    """The colour on top at the middle of each cell of the first panel."""
    groups = ElementTree.fromstring(svg).iter(f"{SVG}g")
    panel = next(each for each in groups if each.get("id", "").startswith("PolyCollection"))
    tiles = []
    for path in panel.iter(f"{SVG}path"):
        corners = np.array(re.findall(r"[\d.]+", path.get("d")), float).reshape(-1, 2)
        tiles.append((corners.min(0), corners.max(0), re.search("#\\w+", path.get("style"))[0]))
    start = np.min([low for low, _, _ in tiles], axis=0)
    size = np.max([high for _, high, _ in tiles], axis=0) - start
    x = start[0] + size[0] * (np.arange(n_steps) + 0.5) / n_steps
    y = start[1] + size[1] * (np.arange(n_rows) + 0.5) / n_rows
    cells = np.full((n_rows, n_steps), "", dtype=object)
    for low, high, colour in tiles:
        cells[np.ix_((low[1] < y) & (y < high[1]), (low[0] < x) & (x < high[0]))] = colour
    return cells, len(tiles)


@pytest.fixture(scope="module")
def plot():
    return figures.sequence_plot(cohort_of(HISTORIES), 3)


@pytest.mark.parametrize(("columns", "millimetres"), [(1, 89), (2, 183)])
def test_files_are_vector_or_300_dpi_at_the_width_of_a_journal(plot, columns, millimetres):
    pdf = figure_bytes(plot, "pdf", columns)
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert width == pytest.approx(millimetres * POINTS_A_MM)
    assert b"/Subtype /Image" not in pdf
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    svg = figure_bytes(plot, "svg", columns)
    assert float(ElementTree.fromstring(svg).get("width")[:-2]) == pytest.approx(width)
    assert b"<image" not in svg
    assert min(map(float, re.findall(rb"font-size: ([\d.]+)px", svg))) >= 6
    png = Image.open(io.BytesIO(figure_bytes(plot, "png", columns)))
    assert png.info["dpi"] == pytest.approx((300, 300), abs=0.01)
    assert png.width == pytest.approx(millimetres / 25.4 * 300, abs=1)


def test_every_patient_has_a_row_though_the_screen_shows_fewer():
    cohort = cohort_of(HISTORIES * 400 + ["CCB"])
    figure = figures.sequence_plot(cohort, 3)
    assert len(figure.data[0].z) == sequences.MAX_ROWS
    svg = figure_bytes(figure, "svg", 1)
    cells, n_shapes = painted(svg, 3201, 3)
    letters = {colour: name for name, colour in colours_by_name(cohort).items()} | {"#ffffff": ""}
    drawn = ["".join(letters[colour] for colour in row) for row in cells]
    assert sorted(drawn) == sorted(HISTORIES * 400 + ["CCB"])
    assert n_shapes <= 15  # the runs of the seven distinct histories
    assert "3,201 patients" in texts(svg)


def test_merged_cells_cover_a_matrix_exactly_once():
    z = np.random.default_rng(0).choice([0, 1, np.nan], (60, 5), p=[0.7, 0.2, 0.1])
    tiles = heatmap.merged_cells(z)
    covered = np.zeros(z.shape)
    for top, bottom, left, right in zip(*vars(tiles).values(), strict=True):
        covered[top:bottom, left:right] += 1
        np.testing.assert_array_equal(z[top:bottom, left:right], z[top, left])
    assert (covered == 1).all()


def test_past_the_limit_of_shapes_the_figure_says_so(plot, monkeypatch):
    monkeypatch.setattr(heatmap, "MOST_TILES", 9)
    assert "One row in 2 is drawn" in " ".join(texts(figure_bytes(plot, "svg")))


def test_thirty_long_names_are_whole_in_the_legend():
    names = [f"Cyclophosphamide + Doxorubicin + Paclitaxel + Fluorouracil {i}x" for i in range(30)]
    written = " ".join(texts(figure_bytes(figures.sequence_plot(named_cohort(names)), "svg", 1)))
    assert [name for name in names if name not in written] == []


def test_text_stays_text_and_a_missing_glyph_is_told():
    names = ["$x_1$", "<b>A&B</b>", "\\alpha %{y}", "Тамоксифен", "Z\U0003fffd"]
    written = texts(figure_bytes(figures.sequence_plot(named_cohort(names)), "svg"))
    assert {*names[:-1], "Z□"} <= set(written)
    assert written[-1].startswith("□ stands for a character")


def test_flows_and_sunbursts_print_their_counts():
    cohort = cohort_of(["AB"] * 30 + ["AC"] * 20 + ["BA"] * 10)
    fit = mmmcore.fit(cohort, 1, model="distance")
    flows = texts(figure_bytes(figures.lines_plot(mmmcore.line_flows(fit), cohort), "svg", 1))
    assert {"A (50)", "B (30)", "C (20)", "30 →", "20 →", "10 →", "60 patients"} <= set(flows)
    rings = texts(figure_bytes(figures.sunburst_plot(mmmcore.path_tree(fit), cohort), "svg", 1))
    assert {"A 50", "B 30", "C 20", "B 10", "A 10"} <= set(rings)


def test_stacked_bars_are_as_tall_as_their_values():
    bars = [go.Bar(x=[1], y=[y], marker_color=c) for y, c in ((1, "#ff0000"), (3, "#0000ff"))]
    figure = go.Figure(bars, {"barmode": "stack", "yaxis": {"range": [-1, 5]}})
    pixels = np.array(Image.open(io.BytesIO(figure_bytes(figure, "png", 1))))[:, 600, :3]
    red = np.flatnonzero((pixels == (255, 0, 0)).all(axis=1))
    blue = np.flatnonzero((pixels == (0, 0, 255)).all(axis=1))
    assert len(blue) / len(red) == pytest.approx(3, abs=0.05)
    assert red.min() - blue.max() in (1, 2)


def test_threads_get_the_same_bytes_and_leave_matplotlib_as_it_was(plot):
    formats = ["pdf", "svg", "png"]
    alone = [figure_bytes(plot, format, 1) for format in formats]
    with matplotlib.rc_context({"svg.fonttype": "path", "savefig.bbox": "tight"}):
        with ThreadPoolExecutor(3) as pool:
            assert list(pool.map(lambda format: figure_bytes(plot, format, 1), formats)) == alone
        assert matplotlib.rcParams["svg.fonttype"] == "path"


def test_what_cannot_be_drawn_is_refused(plot, tmp_path):
    with pytest.raises(NotImplementedError, match="pie"):
        figure_bytes(go.Figure(go.Pie(values=[1])))
    with pytest.raises(mmmcore.InputError, match="Choose pdf, svg or png"):
        mmmcore.save_figure(plot, tmp_path / "figure.jpg")
    with pytest.raises(mmmcore.InputError, match="1 or 2 columns"):
        mmmcore.save_figure(plot, tmp_path / "figure.pdf", columns=3)
    assert list(tmp_path.iterdir()) == []


def test_the_command_writes_what_python_does(small_fit, tmp_path, capsys):
    analysis = mmmcore.Analysis.of(small_fit)
    mmmcore.save_analysis(analysis, tmp_path / "a.pathmix")
    command = ["figures", str(tmp_path / "a.pathmix"), "--out", str(tmp_path / "out")]
    assert main([*command, "--only", "nothing"]) == 2
    assert "lines-of-therapy" in capsys.readouterr().err
    assert main([*command, "--format", "svg", "--columns", "1"]) == 0
    found = mmmcore.analysis_figures(analysis)
    assert {"persistence-by-treatment", "persistence-by-cluster", "how-stays-end"} <= set(found)
    written = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert set(written) == {f"{name}-89mm.svg" for name in found}
    mmmcore.save_figure(found["lines-of-therapy"], tmp_path / "lines.svg", columns=1)
    assert (tmp_path / "lines.svg").read_bytes() == written["lines-of-therapy-89mm.svg"]


def trace_types_in_the_source():
    """A trace is made as go.Bar(), as add_bar() or as {"type": "bar"}."""
    source = " ".join(
        path.read_text("utf-8") for path in Path(figures.__file__).parent.glob("*.py")
    )
    named = re.findall(r'(?:\bgo\.|\.add_|"type": "|\btype=")(\w+)', source)
    known = {name for name in dir(go.layout.template.Data) if hasattr(go.Figure, f"add_{name}")}
    return sorted(known & {name.lower() for name in named})


def test_every_type_of_trace_that_a_figure_uses_prints():
    cohort = named_cohort(["Seen", "B"])
    flows = figures.flow_plot(mmmcore.line_flows(mmmcore.fit(cohort, 1)), cohort)
    examples = {
        "bar": go.Bar(x=["Seen"], y=[1]),
        "heatmap": go.Heatmap(x=["Seen"], y=["Row"], z=[[1]]),
        "sankey": flows.data[0],
        "scatter": go.Scatter(x=["Seen"], y=[1]),
        "sunburst": go.Sunburst(labels=["Seen"], parents=[""], values=[1]),
    }
    assert trace_types_in_the_source() == sorted(examples)
    for kind, trace in examples.items():
        assert "Seen" in " ".join(texts(figure_bytes(go.Figure(trace), "svg"))), kind


@pytest.mark.parametrize(("reach", "is_cut"), [(0.5, False), (5, True)])
def test_an_interval_that_is_cut_at_the_top_says_so(reach, is_cut):
    point = go.Scatter(x=[1], y=[1], error_y={"array": [reach]})
    written = texts(figure_bytes(go.Figure(point, {"yaxis": {"range": [0, 2]}}), "svg"))
    assert ("An interval with an arrowhead goes on past the top." in written) == is_cut


def test_a_figure_says_what_its_bands_are_beside_any_note():
    cohort = cohort_of(HISTORIES)
    figure = figures.persistence_plot(mmmcore.persistence(cohort), cohort)
    written = texts(figure_bytes(figure, "svg", note="A note"))
    assert written[-2].startswith("Bands are 95% intervals.") and written[-1] == "A note"
