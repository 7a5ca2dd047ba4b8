"""Start Streamlit, with every setting given outright."""

import errno
import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pandas as pd

import demo_data
import mmmcore
from dashboard import warm_up
from dashboard.hosting import site
from mmmcore import InputError
from mmmcore.figures import sequence_plot
from mmmcore.outcomes.definitions import outcome_choices

ENTRY = Path(__file__).parent / "entry" / "app.py"
_SERVER = ENTRY.with_name("server.py")
FIRST_PORT = 8501
_PORTS_TRIED = 100
_LAST_PORT = 65535
_START_ATTEMPTS = 600
_SECONDS_BETWEEN_ATTEMPTS = 0.1
_SECONDS_BETWEEN_EXPIRIES = 60

# Streamlit finds config.toml only from the working directory, so these go on its command line.
SETTINGS = [
    ("server.headless", "true"),
    ("server.fileWatcherType", "none"),
    ("server.maxUploadSize", "500"),
    ("server.maxMessageSize", "700"),
    ("browser.gatherUsageStats", "false"),
    ("client.showErrorDetails", "none"),
    ("client.showErrorLinks", "false"),
    ("client.toolbarMode", "viewer"),
    ("client.disableDataExport", "true"),  # its own CSV export lets formulas through
    ("logger.hideWelcomeMessage", "true"),
    ("logger.level", "warning"),
    # With fast reruns, a new run starts while the last still changes the workspace.
    ("runner.fastReruns", "false"),
    ("runner.magicEnabled", "false"),
    ("runner.postScriptGC", "false"),
    ("global.developmentMode", "false"),
    ("theme.baseFontSize", "15"),
    ("theme.headingFontSizes", '["1.9rem", "1.4rem", "1.15rem"]'),
    ("theme.light.primaryColor", "#0b62a4"),
    ("theme.dark.primaryColor", "#2578bd"),
]


def serve(hosted: site.Site, port: int | None, *, open_browser: bool) -> None:
    """Run until interrupted."""
    port = _choose_port(hosted.host, port)
    site.current = hosted
    import click
    from streamlit.web import cli

    threading.Thread(target=_announce, args=(hosted.host, port, open_browser), daemon=True).start()
    threading.Thread(target=_keep_house, args=(hosted,), daemon=True).start()
    try:
        flags = _flags(hosted, port)
        # The server stops in good order at Ctrl-C and then passes it on, which click calls Abort.
        with suppress(click.Abort):
            cli.main(["run", str(_SERVER), *flags], prog_name="streamlit", standalone_mode=False)
    finally:
        hosted.queue.cancel_all()


def _flags(hosted: site.Site, port: int) -> list[str]:
    public_host = hosted.sign_in.public_host if hosted.sign_in else hosted.host
    settings = list(SETTINGS)
    for name in dict.fromkeys([public_host, "127.0.0.1", "localhost"]):
        settings.append(("server.allowedHosts", name))
    settings.append(("server.address", hosted.host))
    settings.append(("server.port", str(port)))
    settings.append(("browser.serverAddress", public_host))
    if hosted.sign_in:
        settings.append(("secrets.files", str(hosted.sign_in.file)))
    return [f"--{name}={value}" for name, value in settings]


def _choose_port(host: str, wanted: int | None) -> int:
    if wanted is not None and not 1 <= wanted <= _LAST_PORT:
        raise InputError(f"--port is {wanted}. Give a number from 1 to {_LAST_PORT}.")
    ports = range(FIRST_PORT, FIRST_PORT + _PORTS_TRIED) if wanted is None else [wanted]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports:
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as fault:
            if fault.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise InputError(
                    f"--host is {host}, which is not an address of this machine. Give another."
                ) from None
        else:
            return port
    raise InputError(
        f"Port {wanted or FIRST_PORT} is in use or not allowed. "
        "Give --port another, or leave it out."
    )


def _announce(host: str, port: int, open_browser: bool) -> None:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    for _ in range(_START_ATTEMPTS):
        with suppress(OSError), socket.create_connection((host, port), timeout=1):
            break
        time.sleep(_SECONDS_BETWEEN_ATTEMPTS)
    if ":" in host:
        host = f"[{host}]"
    address = f"http://{host}:{port}"
    print(f"Pathmix is at {address} (Ctrl-C stops it)", file=sys.stderr, flush=True)
    if open_browser:
        webbrowser.open(address)


def _keep_house(hosted: site.Site) -> None:
    """Warm up while the user finds their files, since a first fit compiles. Then expire work."""
    with suppress(RuntimeError):  # the interpreter is shutting down
        if not hosted.read_only:
            sequence_plot(demo_data.analysis().fit)
            demo_data.export()
            warm_up.in_another_process()
            _prepare_demos_pages()  # only now, or their loops would compile in this process
            steps = pd.DataFrame({"patient_id": list("aabb"), "treatment": list("xyyx")})
            mmmcore.fit(mmmcore.load_cohort(steps), 2, searches=1, effort=0.001)
    while True:
        time.sleep(_SECONDS_BETWEEN_EXPIRIES)
        hosted.workspaces.expire()


def _prepare_demos_pages() -> None:
    """Everybody shares the demo's cohort and fits, which keep what is derived from them."""
    demo = demo_data.analysis()
    for entry in demo.entries.values():
        mmmcore.describe_clusters(entry.fit)
    outcome_choices(demo.cohort)
    import_module("scipy.optimize")  # the Fit page matches clusters with it
