"""The `pathmix` command: read the arguments, run a command, and give an exit status."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from dashboard.arguments import build_parser
from dashboard.terminal import say
from mmmcore.errors import InputError

_INTERRUPTED = 130
_SERVERS = (None, "open", "serve")  # the commands that run until they are stopped


def main(
    argv: Sequence[str] | None = None,
    *,
    tell_of_compiling: bool = False,
    owns_process: bool = False,
) -> int:
    try:
        args = build_parser().parse_args(argv)
        if owns_process and args.command not in _SERVERS:
            _prepare_for_one_job()
        from dashboard import commands  # only now, as it imports pandas and numba

        commands.run(args, tell_of_compiling=tell_of_compiling)
    except InputError as fault:
        say(f"pathmix: error: {fault}")
        return 2
    except MemoryError:
        say(
            "pathmix: error: memory ran out. "
            "Use fewer patients or workers, or make more memory available."
        )
        return 2
    except KeyboardInterrupt:
        say("pathmix: stopped.")
        return _INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _prepare_for_one_job() -> None:
    from dashboard import process

    process.suit_to_one_job()
    with process.importing():
        import_module("dashboard.commands")


def console() -> None:
    """The installed command. Python itself would wait to leave until no thread is compiling."""
    status = main(tell_of_compiling=True, owns_process=True)
    if status == _INTERRUPTED or "streamlit" in sys.modules:
        os._exit(status)
    sys.exit(status)
