import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import demo_data
import mmmcore
from tests.browser import driver
from tests.support import MARKUP, marked_up_analysis


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_presenter_shows_every_view(browser, address, scheme):
    visit = driver.Visit(browser, address, scheme)
    visit.press("Try the demo")
    expect(visit.page.get_by_role("heading", name=re.compile("^3. Mostly on"))).to_be_visible()
    # The same figures are drawn in either scheme, so each scheme opens every other tab.
    tabs = slice(0, None, 2) if scheme == "light" else slice(1, None, 2)
    for title, _ in visit.every_view(tabs):
        visit.sees("Synthetic demo data")
        if title not in ("Cohort", "Explore"):
            visit.sees("3 clusters: well supported")
        visit.check_accessibility()
    visit.page.context.close()
    assert visit.faults == []


def test_a_click_on_a_row_opens_that_patient_and_figures_download(visit):
    visit.press("Try the demo")
    panel = visit.page.locator(".st-key-pathmix_sequences .nsewdrag").nth(1)
    panel.scroll_into_view_if_needed()
    visit.settle()
    box = panel.bounding_box()
    visit.page.mouse.move(box["x"] + 10, box["y"] + box["height"] * 0.45, steps=3)
    expect(visit.page.locator(".hovertext")).to_contain_text("Natalizumab")
    visit.page.mouse.click(box["x"] + 10, box["y"] + box["height"] * 0.45)
    visit.sees("Cluster 2. Mostly on")
    expect(visit.page.locator(".js-plotly-plot").first).to_contain_text("Natalizumab")
    visit.go("Share")
    visit.press("Figures", "tab")
    narrow = visit.page.locator('[class*="st-key-pathmix_width_1"]')
    with visit.page.expect_download() as started:
        narrow.get_by_role("button", name="PNG").click()
    assert started.value.suggested_filename == "what-each-patient-took-89mm.png"
    assert started.value.path().read_bytes().startswith(b"\x89PNG")


def test_clusters_fit_on_a_screen_and_a_card_lists_its_patients(visit):
    page = visit.page
    page.set_viewport_size({"width": 1440, "height": 900})
    visit.press("Try the demo")
    plot = page.locator(".st-key-pathmix_sequences .js-plotly-plot")
    expect(plot).to_be_in_viewport(ratio=1)
    reason = page.get_by_text("Every cluster comes back")
    expect(reason).to_be_hidden()
    assert page.locator(".pathmix-verdict").bounding_box()["height"] < 40
    page.get_by_text("Why?").click()
    expect(reason).to_be_visible()
    picture = page.locator(".pathmix-shares").nth(1).bounding_box()
    page.mouse.click(picture["x"] + 20, picture["y"] + 20)
    size = demo_data.analysis().fit.sizes[1]
    expect(page.get_by_role("dialog")).to_contain_text(f"{size} patients")
    expect(page.get_by_role("dialog")).to_contain_text("2. Mostly on")


def test_the_analyst_goes_from_a_windows_export_to_a_report(visit, tmp_path):
    rows = pd.read_csv(demo_data.FILES["treatments"], parse_dates=["fill_date"])
    rows = rows.query("patient_id <= 'SYN0150'")
    rows["drug"] += " ®"
    path = tmp_path / "export.csv"
    rows.to_csv(path, sep=";", date_format="%d/%m/%Y", encoding="cp1252", index=False)
    visit.upload("Treatments", path)
    visit.choose("Drug classes", "MS classes of Das et al.")
    visit.page.get_by_text("The paper's windows", exact=True).click()
    visit.settle()
    visit.press("Use this cohort")
    visit.sees("150 patients")
    visit.sees("Avonex 30 mcg ®")
    visit.go("Fit")
    visit.page.get_by_text("Advanced", exact=True).click()
    visit.press("Fit")
    visit.sees("3 clusters: not checked")
    visit.go("Clusters")
    visit.page.get_by_role("button", name="Rename").first.click()
    visit.page.get_by_label("Name of cluster 1", exact=True).fill("Steady")
    visit.page.keyboard.press("Enter")
    visit.sees("1. Steady")
    assert re.fullmatch(r".*/clusters\?work=[\w-]{32}", visit.page.url)
    visit.page.reload()
    visit.sees("1. Steady")
    visit.go("Share")
    saved = visit.download("Save the analysis")
    report = visit.download("Download the report").read_bytes()
    in_windows = mmmcore.load_cohort(demo_data.FILES["treatments"], drugs="ms-paper")
    expected = in_windows.sequences().query("patient_id <= 'SYN0150'")
    pd.testing.assert_frame_equal(mmmcore.open_analysis(saved).cohort.sequences(), expected)
    visit.page.goto(visit.address)
    visit.upload("saved analysis", saved)
    visit.sees("1. Steady")
    (tmp_path / "report.html").write_bytes(report)
    visit.page.goto((tmp_path / "report.html").as_uri())
    visit.sees("Cluster 1: Steady")
    expect(visit.page.locator("#paths")).to_contain_text("Line of therapy")
    visit.check_accessibility("main")
    assert b"SYN0" not in report


def test_one_button_shows_results_while_it_runs_and_ends_with_a_recommendation(visit, tmp_path):
    rows = pd.read_csv(demo_data.FILES["treatments"]).query("patient_id <= 'SYN0080'")
    rows.to_csv(tmp_path / "export.csv", index=False)
    visit.upload("Treatments", tmp_path / "export.csv")
    visit.choose("Drug classes", "MS classes of Das et al.")
    visit.press("Use this cohort")
    visit.go("Fit")
    visit.page.get_by_text("Advanced", exact=True).click()
    visit.settle()
    visit.page.get_by_role("spinbutton", name="Most clusters to try").fill("2")
    visit.page.keyboard.press("Enter")
    visit.sees("Tries 1 to 2 clusters")
    find = visit.page.get_by_role("button", name="Find clusters")
    find.click()
    visit.sees("A panel is a cluster")
    expect(find).to_be_disabled()
    expect(visit.page.get_by_text("Which to believe?")).to_be_visible(timeout=180_000)
    visit.settle()
    expect(visit.page.get_by_text("Recommended", exact=True)).to_have_count(1)
    visit.check_accessibility()


def test_the_clinician_browses_and_places_a_new_patient(browser):
    with driver.dashboard("open", demo_data.ANALYSIS, "--read-only") as address:
        visit = driver.Visit(browser, address)
        visit.sees("1. Mostly on")
        for title in ("Clusters", "Cohort", "Fit", "Share"):
            visit.go(title)
            forbidden = visit.page.get_by_role(
                "button",
                name=re.compile(
                    "Rename|demo|^Fit$|Find clusters|Run only|Save the|set aside|Upload"
                ),
            )
            expect(forbidden).to_have_count(0)
        visit.go("Patient")
        visit.press("Someone new", "tab")
        for label, option in (
            ("Treatment 1", "Interferon-beta"),
            ("Treatment 2", "Natalizumab"),
            ("Sex", "Female"),
            ("Race", "White"),
        ):
            visit.choose(label, option)
        for label, value in (("Age at diagnosis", "25"), ("Disease duration", "1.5")):
            visit.page.get_by_label(label, exact=True).fill(value)
            visit.page.keyboard.press("Enter")
            visit.settle()
        visit.sees("Cluster 2. Mostly on")
        visit.sees("recommends nothing")
        visit.check_accessibility()
        visit.page.context.close()
        assert visit.faults == []


def test_markup_shows_as_text(visit, tmp_path):
    mmmcore.save_analysis(marked_up_analysis(), tmp_path / "a.pathmix")
    visit.upload("saved analysis", tmp_path / "a.pathmix")
    visit.sees(f"1. {MARKUP}")
    for _ in visit.every_view():
        expect(
            visit.page.get_by_test_id("stMain").locator("img, .katex, a[href*='localhost']")
        ).to_have_count(0)


def test_editing_the_drug_map(visit, tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("id,drug\n1,Tysabri\n1,Tysabri\n1,Newumab\n")
    visit.upload("Treatments", path)
    visit.choose("Drug classes", "MS therapies of today")
    visit.sees("will be left out: 'Newumab'")
    visit.page.get_by_text("Edit the drug map").click()
    grid = visit.page.get_by_test_id("data-grid-canvas")
    grid.scroll_into_view_if_needed()
    visit.page.wait_for_timeout(1000)
    box = grid.bounding_box()
    editor = visit.page.locator("#portal textarea")
    for _ in range(10):
        visit.page.mouse.click(box["x"] + box["width"] * 0.7, box["y"] + 85, delay=50)
        visit.page.wait_for_timeout(500)
        if editor.count():
            break
    editor.fill("A new class")
    editor.press("Enter")
    expect(visit.page.get_by_text("will be left out")).to_have_count(0)
    visit.press("Use this cohort")
    expect(visit.page.get_by_role("cell", name="A new class")).to_be_visible()
    expect(visit.page.get_by_role("cell", name="Natalizumab")).to_have_count(2)


def test_a_criterion_is_picked_for_the_demo_and_undone(visit):
    n_young = (demo_data.analysis().cohort.patients["age_at_diagnosis"] < 40).sum()
    visit.press("Try the demo")
    visit.go("Cohort")
    visit.press("Criteria and steps", "tab")
    visit.press("Add a criterion")
    visit.choose("Criterion 1", "age_at_diagnosis")
    visit.page.get_by_label("Criterion 1: value").fill("40")
    visit.page.keyboard.press("Enter")
    visit.settle()
    visit.sees(f"Leaves {n_young}")
    visit.press("Apply the changes")
    expect(visit.page.locator(".js-plotly-plot").first).to_contain_text("age_at_diagnosis<40")
    visit.press("Undo the changes to the cohort")
    visit.sees("900 patients")
