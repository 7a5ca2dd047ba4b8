"""Start Streamlit, with every setting given outright."""

import errno
import socket
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import pandas as pd

import demo_data
import mmmcore
from dashboard.hosting import site
from mmmcore import InputError
from mmmcore.figures import sequence_plot

ENTRY = Path(__file__).parent / "entry" / "app.py"
FIRST_PORT = 8501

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
    (
        "runner.fastReruns",
        "false",
    ),  # else a new run starts while the last still changes the workspace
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
    port, site.current = _choose_port(hosted.host, port), hosted
    public = hosted.sign_in.public_host if hosted.sign_in else hosted.host
    settings = [
        *SETTINGS,
        *(
            ("server.allowedHosts", name)
            for name in dict.fromkeys([public, "127.0.0.1", "localhost"])
        ),
        ("server.address", hosted.host),
        ("server.port", port),
        ("browser.serverAddress", public),
        *([("secrets.files", hosted.sign_in.file)] if hosted.sign_in else []),
    ]
    from streamlit.web import cli

    threading.Thread(target=_announce, args=(hosted.host, port, open_browser), daemon=True).start()
    threading.Thread(target=_keep_house, args=(hosted,), daemon=True).start()
    try:
        flags = [f"--{name}={value}" for name, value in settings]
        cli.main(["run", str(ENTRY), *flags], prog_name="streamlit", standalone_mode=False)
    finally:
        hosted.queue.cancel_all()


def _choose_port(host: str, wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 65536:
        raise InputError(f"--port is {wanted}. Give a number from 1 to 65535.")
    for port in range(FIRST_PORT, FIRST_PORT + 100) if wanted is None else [wanted]:
        try:
            socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ).close()
        except OSError as fault:
            if fault.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise InputError(
                    f"--host is {host}, which is not an address of this machine. Give another."
                ) from None
        else:
            return port
    raise InputError(
        f"Port {wanted or FIRST_PORT} is in use or not allowed. Give --port another, or leave it out."
    )


def _announce(host: str, port: int, open_browser: bool) -> None:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    for _ in range(600):
        with suppress(OSError), socket.create_connection((host, port), 1):
            break
        time.sleep(0.1)
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    print(f"Pathmix is at {address} (Ctrl-C stops it)", file=sys.stderr, flush=True)
    if open_browser:
        webbrowser.open(address)


def _keep_house(hosted: site.Site) -> None:
    """Warm up while the user finds their files, as the first fit after installing compiles. Then expire idle work."""
    with suppress(RuntimeError):  # the interpreter is shutting down
        if not hosted.read_only:
            sequence_plot(demo_data.analysis().fit)
            demo_data.export()
            steps = pd.DataFrame({"patient_id": list("aabb"), "treatment": list("xyyx")})
            mmmcore.fit(mmmcore.load_cohort(steps), 2, searches=1, effort=0.001)
    while True:
        time.sleep(60)
        hosted.workspaces.expire()
