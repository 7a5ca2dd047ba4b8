"""Start the dashboard and Chromium. The tests, the benchmarks and the screenshots all use this."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
HOW = (
    "Chromium was not found. Install it with `apt install chromium` or "
    "`./run python -m playwright install chromium`, or set PATHMIX_CHROMIUM to its path."
)
# The shell comes first, as it builds no browser window around each page.
CHROMIUM_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# Only 127.0.0.1 can be reached. Playwright's own routing would turn off the browser's cache.
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
IS_SETTLED = """() =>
  document.querySelector('[data-testid="stApp"][data-test-script-state="notRunning"]')
  && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')"""
VIOLATIONS = 'async within => (await axe.run(within, {resultTypes: ["violations"]})).violations'
VIEWPORT = {"width": 1366, "height": 768}
ALL_TABS = slice(None)
EMPTY_SIDEBAR = (100, 740)
PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


def find_chromium():
    """The path of a Chromium on this machine, or None. Nothing is installed."""
    for name in (os.environ.get("PATHMIX_CHROMIUM", ""), *CHROMIUM_NAMES):
        if path := shutil.which(name):
            return path
    with sync_playwright() as playwright:
        return shutil.which(playwright.chromium.executable_path)


@contextlib.contextmanager
def chromium(path):
    if path is None:
        raise SystemExit(HOW)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def dashboard(*arguments, port=None, program=(sys.executable, "-m", "dashboard"), log=None):
    """Yields the address of a running `pathmix ARGUMENTS`."""
    port = port or free_port()
    command = [*program, *map(str, arguments), "--port", str(port), "--no-browser"]
    with subprocess.Popen(command, cwd=ROOT, stderr=log) as server:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


class Visit:
    """One person's tab. `faults` gathers console errors and requests to other machines."""

    def __init__(self, browser, address, scheme="light", also=()):
        self.address = address
        self.faults = []
        self._allowed = (address, "file:", "blob:", "data:", *also)
        self.page = page = browser.new_context(viewport=VIEWPORT, color_scheme=scheme).new_page()
        page.on("request", self._request)
        page.on(
            "websocket",
            lambda ws: ws.url.startswith("ws://127.0.0.1") or self.faults.append(ws.url),
        )
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._console)
        page.goto(address)

    def start_over(self):
        """A new session with no work. It loads in half the time of a new tab."""
        self.page.set_viewport_size(VIEWPORT)
        self.page.goto(self.address, wait_until="commit")
        self.faults.clear()  # of the page that was left

    def _request(self, request):
        if not request.url.startswith(self._allowed):
            self.faults.append(f"Outside request: {request.url}")

    def _console(self, message):
        # On a reload of /page, Streamlit also looks for its server under /page/_stcore.
        if message.type == "error" and "/_stcore/h" not in message.location["url"]:
            self.faults.append(f"{message.text} {message.location['url']}")

    def settle(self):
        self.page.wait_for_timeout(250)
        # `expect` would look again only after as long as a second.
        self.page.wait_for_function(IS_SETTLED, polling=50, timeout=PATIENCE_MS)
        expect(self.page.get_by_test_id("stException")).to_have_count(0)

    def go(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title, exact=True).click()
        expect(self.page.get_by_role("heading", name=title, exact=True, level=1)).to_be_visible()
        self.settle()

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()
        self.settle()

    def choose(self, label, *options):
        for option in options:
            box = self.page.get_by_role("combobox", name=label).first
            # A list that opens at the window's edge can lie beyond it.
            box.evaluate("box => box.scrollIntoView({block: 'center'})")
            box.click()
            box.fill(option)
            self.page.get_by_role("option", name=option, exact=True).click()
            # This closes the list, where Escape might clear the choice.
            self.page.mouse.click(*EMPTY_SIDEBAR)
            self.settle()

    def upload(self, label, path):
        box = self.page.get_by_test_id("stFileUploader").filter(has_text=label)
        box.locator("input[type=file]").set_input_files(path)
        self.page.wait_for_timeout(500)
        self.settle()

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name, exact=True).click()
        return Path(started.value.path())

    def every_view(self, tabs=ALL_TABS):
        """Open each page and these of its tabs, and yield their titles."""
        for title in self.page.get_by_test_id("stSidebarNav").get_by_role("link").all_inner_texts():
            self.go(title := title.strip())
            for tab in self.page.get_by_role("tab").all_inner_texts()[tabs] or [""]:
                if tab := tab.strip():
                    self.press(tab, "tab")
                expect(self.page.get_by_text("a fault of its own")).to_have_count(0)
                yield title, tab

    def check_accessibility(self, within='[class^="pathmix-"], [data-testid="stPlotlyChart"]'):
        """Serious findings of axe in Pathmix's own content count as faults."""
        if not self.page.locator(within).count():
            return
        if not self.page.evaluate("'axe' in window"):  # loading it takes longer than running it
            self.page.evaluate(Axe().axe_script)
        for found in self.page.evaluate(VIOLATIONS, within):
            if found["impact"] in ("serious", "critical"):
                self.faults.append(
                    f"{self.page.url}: {found['id']}: {found['nodes'][0]['html'][:150]}"
                )
