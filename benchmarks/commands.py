"""Run a `pathmix` command of any checkout, in a process of its own, and measure it."""

import os
import subprocess
import sys
import tempfile
import time


def run_pathmix(checkout, *words):
    """Its seconds, CPU seconds and peak megabytes; and what it said."""
    command = [sys.executable, "-m", "dashboard", *map(str, words)]
    environment = {**os.environ, "PYTHONPATH": str(checkout)}
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=checkout, env=environment, stdout=subprocess.DEVNULL, stderr=errors
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        errors.seek(0)
        said = errors.read()
    if status:
        sys.exit(f"pathmix {words[0]} failed in {checkout}:\n{said}")
    measured = {
        "seconds": seconds,
        "CPU seconds": usage.ru_utime + usage.ru_stime,
        "MB": usage.ru_maxrss * 1024 / 1e6,
    }
    return measured, said
