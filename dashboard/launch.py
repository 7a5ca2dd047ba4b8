"""Start Streamlit on this machine alone, with every setting given outright."""

import os
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path

from mmmcore import InputError

ENTRY = Path(__file__).parent / "entry" / "app.py"
HOST = "127.0.0.1"
FIRST_PORT = 8501

# Streamlit finds config.toml only from the working directory, so these go on its command line.
SETTINGS = [
    ("server.address", HOST),
    ("server.allowedHosts", HOST),
    ("server.allowedHosts", "localhost"),
    ("server.headless", "true"),
    ("server.fileWatcherType", "none"),
    ("server.maxUploadSize", "500"),
    ("browser.serverAddress", HOST),
    ("browser.gatherUsageStats", "false"),
    ("client.showErrorDetails", "none"),
    ("client.showErrorLinks", "false"),
    ("client.toolbarMode", "viewer"),
    ("client.disableDataExport", "true"),  # its own CSV export lets formulas through
    ("logger.hideWelcomeMessage", "true"),
    ("logger.level", "warning"),
    ("runner.magicEnabled", "false"),
    ("runner.postScriptGC", "false"),
    ("global.developmentMode", "false"),
    ("theme.baseFontSize", "15"),
    ("theme.headingFontSizes", '["1.9rem", "1.4rem", "1.15rem"]'),
    ("theme.paddingTop", "1rem"),
    ("theme.light.primaryColor", "#0b62a4"),
    ("theme.dark.primaryColor", "#2578bd"),
]


def serve(port: int | None, *, open_browser: bool, arguments: tuple[str, ...] = ()) -> None:
    """Run until interrupted. `arguments` reach the entry script."""
    port = _choose_port(port)
    from streamlit.web import cli

    threading.Thread(target=_announce, args=(port, open_browser), daemon=True).start()
    threading.Thread(target=_compile_kernels, daemon=True).start()
    flags = [f"--{name}={value}" for name, value in [*SETTINGS, ("server.port", port)]]
    cli.main(["run", str(ENTRY), *flags, "--", *arguments], prog_name="streamlit", standalone_mode=False)


def _choose_port(wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 65536:
        raise InputError(f"--port is {wanted}. Give a number from 1 to 65535.")
    for port in range(FIRST_PORT, FIRST_PORT + 100) if wanted is None else [wanted]:
        with socket.socket() as probe:
            if os.name != "nt":
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        return port
    raise InputError(f"Port {wanted or FIRST_PORT} is in use or not allowed. Give --port another, or leave it out.")


def _announce(port: int, open_browser: bool) -> None:
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                break
        time.sleep(0.1)
    print(f"Pathmix is at http://{HOST}:{port} (Ctrl-C stops it)", file=sys.stderr, flush=True)
    if open_browser:
        webbrowser.open(f"http://{HOST}:{port}")


def _compile_kernels() -> None:
    """The first fit after installing compiles the inner loops. Do it while the user finds their files."""
    import pandas as pd

    import mmmcore

    steps = pd.DataFrame({"patient_id": list("aabb"), "treatment": list("xyyx")})
    mmmcore.fit(mmmcore.load_cohort(steps), 2, searches=1, effort=0.001)
