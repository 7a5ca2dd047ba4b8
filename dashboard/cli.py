"""The `pathmix` command: read the arguments, run a command, and give an exit status."""

import os
import sys
from collections.abc import Sequence

from dashboard.arguments import build_parser
from dashboard.terminal import say
from mmmcore.errors import InputError

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = build_parser().parse_args(argv)
        from dashboard.commands import COMMANDS  # only now, as it imports pandas and numba

        COMMANDS[args.command](args)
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


def console() -> None:
    """The installed command. Python itself would wait to leave until no thread is compiling."""
    status = main()
    if status == _INTERRUPTED or "streamlit" in sys.modules:
        os._exit(status)
    sys.exit(status)
