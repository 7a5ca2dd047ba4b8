from playwright.sync_api import expect

import mmmcore
from tests.support import ROOT


def test_a_chart_downloads_as_vector_with_its_whole_legend(visit):
    visit.press("Try the demo")
    chart = visit.page.locator(".st-key-pathmix_sequences")
    chart.get_by_role("button", name="Download this figure").click()
    wide = visit.page.locator('[class*="st-key-pathmix_width_2"]')
    expect(wide).to_be_visible()
    visit.settle()
    with visit.page.expect_download() as started:
        wide.get_by_role("button", name="SVG").click()
    assert started.value.suggested_filename == "sequences-by-cluster-183mm.svg"
    svg = started.value.path().read_text()
    assert "<image" not in svg
    analysis = mmmcore.open_analysis(ROOT / "demo_data/synthetic_analysis.pathmix")
    for text in (*analysis.cohort.states, *(f"{n} patients" for n in analysis.fit.sizes)):
        assert f">{text}</text>" in svg
    assert "Synthetic demo data" in svg
