"""Lists as a sentence has them."""

from collections.abc import Iterable


def in_words(items: Iterable[object], last: str = "and") -> str:
    """As in "1", "1 and 2" and "1, 2 and 3"."""
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final
