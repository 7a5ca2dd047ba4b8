"""Find groups of patients with similar treatment histories.

The names in `__all__` are the public interface, and keep working from release to release.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# The names are listed in public.py. Importing it brings pandas and numba, which take a second
# that `pathmix --help` should not spend, so it waits until a name is used.
if TYPE_CHECKING:
    from mmmcore.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and find_spec(f"mmmcore.{name}"):  # a package, such as `figures`
            return import_module(f"mmmcore.{name}")
        public = import_module("mmmcore.public")
        if name == "__all__" or name in public.__all__:
            return getattr(public, name)
        raise AttributeError(f"module 'mmmcore' has no attribute {name!r}")

    def __dir__() -> list[str]:
        public = import_module("mmmcore.public")
        return sorted({*globals(), *public.__all__, "__all__"})
