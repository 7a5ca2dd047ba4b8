"""Lists and shares as a sentence has them."""

from collections.abc import Iterable


def in_words(items: Iterable[object], last: str = "and") -> str:
    """As in "1", "1 and 2" and "1, 2 and 3"."""
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def whole_percent(share: float, under: str = "<", over: str = ">") -> str:
    """As in "37%", "<1%" and ">99%": never rounded to nobody or to everybody."""
    text = f"{share:.0%}"
    if text == "0%" and share > 0:
        return f"{under}1%"
    if text == "100%" and share < 1:
        return f"{over}99%"
    return text
