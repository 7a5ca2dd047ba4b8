"""Clicks on figures, which only a real browser can make."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import mmmcore
from tests.browser import driver
from tests.support import cohort_of

# Where a band lies in the window, a little way from its start.
PLACE_OF_BAND = """(plot, words) => {
  const bands = plot._fullData.find(trace => trace.name == "Bands");
  const point = bands.hovertext.findIndex(text => text.startsWith(words)) + 13;
  const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
  return [
    box.x + xaxis._offset + xaxis.l2p(bands.x[point]),
    box.y + yaxis._offset + yaxis.l2p(bands.y[point]),
  ];
}"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """The women: 6 take A then B, 2 only A, and 1 B then A. The men: 3 A then B, and 4 only B."""
    women = ["AAB"] * 6 + ["AAA"] * 2 + ["BBA"]
    men = ["AAB"] * 3 + ["BBB"] * 4
    cohort = cohort_of(women + men, sex=["F"] * 9 + ["M"] * 7, site=["=1+1"] * 16)
    path = tmp_path_factory.mktemp("explore") / "analysis.pathmix"
    mmmcore.save_analysis(mmmcore.Analysis(cohort), path)
    with driver.dashboard("open", path) as started:
        yield started


@pytest.fixture
def visit(visit):
    visit.go("Explore")
    return visit


def add_filter(visit, button, field, level):
    button.click()
    for label, option in (("Filter by", field), ("Is", level)):
        visit.page.get_by_role("combobox", name=label, exact=True).click()
        visit.page.get_by_role("option", name=re.compile(rf"^{option}\b")).click()
        visit.settle()
    visit.page.mouse.click(*driver.EMPTY_SIDEBAR)
    visit.settle()


def click_to_list(visit, x, y, n_patients):
    visit.page.mouse.move(x, y, steps=3)
    expect(visit.page.locator(".hovertext")).to_contain_text(f"{n_patients} of ")
    visit.page.mouse.click(x, y)
    dialog = visit.page.get_by_role("dialog")
    expect(dialog.get_by_role("button", name=re.compile(r"^p\d+$"))).to_have_count(n_patients)
    return dialog


def middle(target):
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_filter_click_a_flow_and_open_a_patient(visit):
    add_filter(visit, visit.page.get_by_role("button", name="Filter"), "Sex", "F")
    visit.sees("9 of 16 patients")
    visit.press("Flows", "tab")
    plot = visit.page.locator(".js-plotly-plot")
    expect(plot).to_contain_text("6 →")
    count = plot.get_by_text("6 →").first  # it lies on the block, but belongs to the band
    visit.page.mouse.move(*middle(count), steps=3)
    expect(visit.page.locator(".hovertext")).to_contain_text("6 of 8")
    dialog = click_to_list(visit, *plot.evaluate(PLACE_OF_BAND, "A → B"), n_patients=6)
    expect(dialog).to_contain_text("Line 1: A → B")
    listed = pd.read_csv(visit.download("Download the list"))
    assert listed["patient_id"].tolist() == [f"p00{i}" for i in range(6)]
    assert set(listed["path"]) == {"A → B"} and set(listed["site"]) == {"'=1+1"}
    visit.press("p004")
    expect(visit.page.get_by_role("combobox", name="Patient id")).to_have_value("p004")
    expect(visit.page.get_by_role("figure", name="Timeline")).to_be_visible()
    assert re.fullmatch(r".*/patient\?work=[\w-]{32}", visit.page.url)


def test_compare_two_subgroups(visit):
    page = visit.page
    visit.press("Compare two subgroups", "radio")
    add = page.get_by_role("button", name="Add a condition")
    add_filter(visit, add.first, "Sex", "F")
    expect(page.locator(".js-plotly-plot")).to_contain_text("Everybody else7 patients")
    add_filter(visit, add.last, "First treatment", "B")
    visit.sees("The subgroups overlap in 1 patient")
    visit.sees("not shown: 3 patients")
    visit.press("Table", "tab")
    expect(page.get_by_role("row").first).to_contain_text(
        "Only A: Sex: FOnly B: First treatment: BIn both"
    )
    expect(page.get_by_role("row").nth(1)).to_contain_text("8 (61.5%)4 (30.8%)1 (7.7%)")
    visit.press("Sunburst", "tab")
    sector = page.locator("text.slicetext").filter(has_text=re.compile("^4$"))
    dialog = click_to_list(visit, *middle(sector), n_patients=4)
    expect(dialog).to_contain_text("Began with B (Only B: First treatment: B)")
    page.keyboard.press("Escape")
    visit.press("Mean time", "tab")
    click_to_list(visit, *middle(page.locator(".barlayer .point").first), n_patients=8)
