import json
import re

import pytest
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect

from tests.browser import driver
from tests.support import server_config


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    port = driver.free_port()
    with run_server_in_thread() as provider:
        (folder / "server.toml").write_text(server_config(port, provider.server_port))
        with driver.dashboard(
            "serve", "--config", folder / "server.toml", "--data", folder / "data", port=port
        ) as address:
            yield address, f"http://127.0.0.1:{provider.server_port}", folder / "data"


def signed_in(browser, server, name):
    visit = driver.Visit(browser, server[0], also=server[1:2])
    visit.page.get_by_role("button", name="Sign in").click()
    visit.page.locator("input[name=sub]").first.fill(f"{name}@example.org")
    visit.page.keyboard.press("Enter")
    visit.sees("Sign out")
    visit.faults.clear()  # the provider's own page asks for a style sheet, which was refused
    return visit


def test_people_reach_only_what_is_theirs(browser, server):
    first = signed_in(browser, server, "analyst1")
    requests = []
    first.page.on("request", lambda request: requests.append(request.url))
    first.go("Cohort")
    first.press("Try the demo")
    first.go("Share")
    first.page.get_by_label("Title in the library").fill("Secret title")
    first.press("Save to the library")
    first.sees("private until you share it")
    assert first.download("Save the analysis").read_bytes().startswith(b"PK")
    assert not [url for url in requests if re.search(r":\d+/media/", url)]
    work = first.page.url

    stranger = driver.Visit(browser, server[0])
    stranger.page.goto(work)
    stranger.sees("Sign in")
    expect(
        stranger.page.get_by_test_id("stSidebarNav").or_(stranger.page.get_by_text("clusters"))
    ).to_have_count(0)
    signed_in(browser, server, "unlisted").sees("has no access")

    second = signed_in(browser, server, "analyst2")
    second.sees("nothing is shared with you")
    second.page.goto(work)
    second.sees("is not yours")
    second.sees("Load a cohort first")

    first.go("Library")
    first.choose("Shared with", "reader@example.org")
    reader = signed_in(browser, server, "reader")
    reader.press("Open")
    reader.sees("1. Mostly on")
    reader.go("Cohort")
    expect(
        reader.page.locator("input[type=file]").or_(reader.page.get_by_text("rows set aside"))
    ).to_have_count(0)
    reader.go("Share")
    expect(reader.page.get_by_role("button", name="Save the analysis")).to_have_count(0)
    reader.press("Tables", "tab")
    expect(
        reader.page.get_by_role("button", name=re.compile("membership|sequences|stability"))
    ).to_have_count(0)
    assert reader.download("coefficients.csv").read_text().startswith("cluster,term")
    second.go("Library")
    second.sees("nothing is shared with you")

    first.page.get_by_role("button", name="Clear all").click()
    first.settle()
    reader.go("Clusters")
    reader.sees("no longer shared with you")
    log = (server[2] / "access.log").read_text()
    actions = [
        (entry["person"].split("@")[0], entry["action"])
        for entry in map(json.loads, log.splitlines())
    ]
    assert {
        ("analyst1", "export analysis.pathmix"),
        ("reader", "open"),
        ("reader", "export coefficients.csv"),
    } <= set(actions)
    assert "Secret" not in log and "SYN" not in log
    assert first.faults + second.faults + reader.faults == []
    for context in browser.contexts:
        context.close()


def test_idle_work_is_warned_of_and_then_expires(browser, tmp_path):
    (tmp_path / "s.toml").write_text("[limits]\nidle_minutes = 0.25")
    with driver.dashboard(
        "serve", "--config", tmp_path / "s.toml", "--data", tmp_path / "data"
    ) as address:
        visit = driver.Visit(browser, f"{address}/cohort", also=[address])
        visit.press("Try the demo")
        visit.sees("Unsaved work expires")
        visit.sees("has expired")
        visit.page.context.close()
