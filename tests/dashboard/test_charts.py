import pytest

import mmmcore
from tests.dashboard.test_pages import App


@pytest.mark.parametrize("read_only", [False, True])
def test_only_an_analyst_downloads_figures_of_single_patients(monkeypatch, small_fit, read_only):
    app = App(monkeypatch, opened=mmmcore.Analysis.of(small_fit), read_only=read_only)

    def offers_a_figure(page):
        app.go(page)
        labels = [each.proto.popover.label for each in app.test.get("popover")]
        return "Download this figure" in labels

    assert offers_a_figure("clusters") is not read_only
    assert offers_a_figure("patient") is not read_only
    assert offers_a_figure("switching")
