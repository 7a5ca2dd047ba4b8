"""The `pathmix` command: read the arguments, run a command, and give an exit status."""

import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from dashboard.arguments import build_parser
from dashboard.terminal import say
from mmmcore.errors import InputError

_INTERRUPTED = 130
_BLAS_IDLING = "12"  # OpenBLAS's threads spin for 2 to this power of cycles before they sleep


def main(argv: Sequence[str] | None = None, *, tell_of_compiling: bool = False) -> int:
    try:
        args = build_parser().parse_args(argv)
        with _without_collecting():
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


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Imports make many objects and next to no garbage, so looking for it only slows them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def console() -> None:
    """The installed command. Python itself would wait to leave until no thread is compiling."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _BLAS_IDLING)
    status = main(tell_of_compiling=True)
    if status == _INTERRUPTED or "streamlit" in sys.modules:
        os._exit(status)
    gc.freeze()  # spares a last search for garbage among all that was imported
    sys.exit(status)
