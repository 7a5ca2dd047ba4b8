import http.client
import json
import re
import tomllib
from contextlib import closing
from unittest import mock

import pytest
import requests
from oidc_provider_mock import run_server_in_thread
from playwright.sync_api import expect
from streamlit.auth_util import encode_provider_token

from tests.browser import driver
from tests.support import server_config


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    port = driver.free_port()
    with run_server_in_thread() as provider, (folder / "stderr").open("w") as log:
        config = server_config(port, provider.server_port) + 'claim = "upn"'
        (folder / "server.toml").write_text(config)
        arguments = ("serve", "--config", folder / "server.toml", "--data", folder / "data")
        with driver.dashboard(*arguments, port=port, log=log) as address:
            yield address, f"http://127.0.0.1:{provider.server_port}", folder / "data"


def register(server, name, **claims):
    """Give the provider an account. Like many of Entra's, it has no email unless one is given."""
    claims = claims or {"upn": f"{name}@example.org"}
    requests.put(f"{server[1]}/users/{name}", json=claims, timeout=30).raise_for_status()


def cookies_of(server, name, **claims):
    """Sign in as a browser would, without one."""
    register(server, name, **claims)
    with requests.Session() as visitor:
        secret = tomllib.loads(server_config(0, 0))["auth"]["cookie_secret"]
        with mock.patch("streamlit.auth_util.get_signing_secret", return_value=secret):
            button = encode_provider_token("default")  # what the Sign in button sends
        form = visitor.get(f"{server[0]}/auth/login", params={"provider": button})
        visitor.post(form.url, data={"sub": name}).raise_for_status()
        assert "_streamlit_user" in visitor.cookies
        return visitor.cookies.get_dict()


def announce_upload(server, cookies, n_bytes=1_000_000):
    """The answer to an upload's headers. The body is never sent."""
    connection = http.client.HTTPConnection(server[0].removeprefix("http://"), timeout=30)
    headers = {
        "Content-Length": str(n_bytes),
        "Cookie": "; ".join(f"{name}={value}" for name, value in cookies.items()),
    }
    with closing(connection):
        connection.request("PUT", "/_stcore/upload_file/session/file", headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.getheader("Connection"), answer.read().decode()


def signed_in(browser, server, name, **claims):
    register(server, name, **claims)
    visit = driver.Visit(browser, server[0], also=server[1:2])
    visit.page.get_by_role("button", name="Sign in").click()
    visit.page.locator("input[name=sub]").first.fill(name)
    visit.page.keyboard.press("Enter")
    visit.sees("Sign out")
    visit.faults.clear()  # the provider's own page asks for a style sheet, which was refused
    return visit


def test_people_reach_only_what_is_theirs(browser, server, tmp_path):
    first = signed_in(browser, server, "analyst1")
    urls = []
    first.page.on("request", lambda request: urls.append(request.url))
    first.go("Cohort")
    first.press("Try the demo")
    first.go("Share")
    first.page.get_by_label("Title in the library").fill("Secret title")
    first.press("Save to the library")
    first.sees("private until you share it")
    assert first.download("Save the analysis").read_bytes().startswith(b"PK")
    assert not [url for url in urls if re.search(r":\d+/media/", url)]
    work = first.page.url

    stranger = driver.Visit(browser, server[0])
    stranger.page.goto(work)
    stranger.sees("Sign in")
    expect(
        stranger.page.get_by_test_id("stSidebarNav").or_(stranger.page.get_by_text("clusters"))
    ).to_have_count(0)
    signed_in(browser, server, "unlisted").sees("has no access")

    groups = [f"{number:036}" for number in range(100)]  # too many for one cookie
    second = signed_in(browser, server, "analyst2", upn="Analyst2@example.org", groups=groups)
    second.sees("nothing is shared with you")
    second.page.goto(work)
    second.sees("is not yours")
    second.sees("Load a cohort first")
    (tmp_path / "t.csv").write_text("patient_id,treatment\n1,A\n1,B\n2,B\n2,A\n")
    second.go("Cohort")
    second.upload("Treatments", tmp_path / "t.csv")
    second.sees("Use this cohort")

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


def test_only_an_analysts_upload_is_read(server):
    analyst = cookies_of(server, "analyst1")
    others = {
        "not signed in": {},
        "a damaged cookie": {"_streamlit_user": analyst["_streamlit_user"][:-8]},
        "on no list": cookies_of(server, "unlisted"),
        "a reader": cookies_of(server, "reader"),
        "unverified": cookies_of(server, "guest", upn="analyst1@example.org", xms_edov=False),
    }
    refused = (403, "close", "Only an analyst who has signed in may upload.")
    for who, cookies in others.items():
        assert announce_upload(server, cookies) == refused, who
    assert "XSRF" in announce_upload(server, analyst)[2]  # Streamlit's own check comes next


def test_an_upload_that_cannot_fit_in_memory_is_not_read(server):
    status, _, text = announce_upload(server, cookies_of(server, "analyst1"), 5_000_000_000)
    assert status == 507 and "needs about 5 GB of memory, and 4 GB is allowed" in text


def test_the_log_names_a_missing_claim_and_no_person(browser, server):
    visit = signed_in(browser, server, "someone", email="analyst1@example.org")
    visit.sees("lacks the claim")
    visit.page.context.close()
    log = server[2].with_name("stderr").read_text()
    assert re.search(r"lacks the claim 'upn'.* has: .*email", log)
    assert "example.org" not in log and "someone" not in log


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


def test_one_tabs_cohort_leaves_less_memory_for_another(browser, tmp_path):
    # Reading takes 7 times the file's 1.2 MB. That fits beside two such files, but not beside
    # the table that is read from the first.
    rows = "".join(f"{number // 4:04},{'AB'[number % 2]},{'x' * 292}\n" for number in range(4000))
    (tmp_path / "t.csv").write_text("patient_id,treatment,remark\n" + rows)
    (tmp_path / "s.toml").write_text("[limits]\njob_memory_gb = 0.011")
    with driver.dashboard(
        "serve", "--config", tmp_path / "s.toml", "--data", tmp_path / "data"
    ) as address:
        visit = driver.Visit(browser, f"{address}/cohort", also=[address])
        visit.upload("Treatments", tmp_path / "t.csv")
        visit.sees("Use this cohort")
        visit.page.goto(f"{address}/cohort")
        visit.upload("Treatments", tmp_path / "t.csv")
        visit.sees("Reading needs about 0.0084 GB of memory. Open cohorts hold")
        visit.page.get_by_role("button", name="Free memory").click()
        visit.press("Close my other work")
        visit.sees("Use this cohort")
        visit.page.context.close()
