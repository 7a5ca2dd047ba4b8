from playwright.sync_api import expect

from tests.support import MS_COVARIATES, outside


def test_upload_fit_and_read_the_results(visit):
    page = visit.page
    visit.upload("Treatments", outside("ms-cohort/sequences.csv"))
    visit.upload("Patients", outside("ms-cohort/patients.csv"))
    visit.choose("Covariates", *MS_COVARIATES)
    visit.press("Use this cohort")
    visit.sees("822 patients")
    visit.go("Fit")
    visit.page.get_by_text("Advanced", exact=True).click()
    visit.press("Fit")
    visit.sees("5083.81")
    visit.go("Clusters")
    plot = page.locator(".js-plotly-plot").first
    for text in ("449 patients", "212 patients", "161 patients", "Natalizumab", "Interferon-beta"):
        expect(plot).to_contain_text(text)
    heatmaps = "plot._fullData.filter(t => t.type == 'heatmap')"
    shapes = plot.evaluate(f"plot => {heatmaps}.map(t => [t.z.length, t.z[0].length])")
    assert shapes == [[449, 10], [212, 10], [161, 10]]
    visit.go("Covariates")
    expect(page.get_by_role("row").filter(has_text="Separated")).to_contain_text("no estimate")
    per_decade = page.get_by_role("row").filter(has_text="Age at diagnosis, per 10 years")
    expect(per_decade).to_contain_text(f"{0.893**10:.2f}")
    visit.go("Characteristics")
    expect(page.get_by_role("row").filter(has_text="Female")).to_contain_text("608 (74.0%)")
    expect(page.get_by_role("row").filter(has_text="Age at diagnosis").first).to_contain_text(
        "36.7 (10.4)"
    )

    visit.go("Clusters")
    page.get_by_role("button", name="Rename").first.click()
    page.get_by_label("Name of cluster 1", exact=True).fill("Steady")
    page.keyboard.press("Enter")
    visit.sees("1. Steady")
    visit.go("Covariates")
    visit.press("Refit with a ridge penalty")
    visit.sees("This fit has a ridge penalty of 1")
    separated = page.get_by_role("row").filter(has_text="Separated")
    expect(separated).to_have_count(0)
    expect(page.get_by_role("combobox", name="Reference cluster")).to_have_value("1. Steady")
    visit.press("Undo the ridge refit")
    expect(separated).to_contain_text("no estimate")
