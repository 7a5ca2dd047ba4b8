"""Text from files as labels: escaped, wrapped, and cut without losing what tells them apart."""

import html
import textwrap
from collections import Counter
from collections.abc import Iterable

from mmmcore.summaries.short_names import CUT, JOINER, short_names, shortened

_LOST_AT_A_BREAK = 4  # characters, since a line ends between words


def plain(text: object, width: int = 40, lines: int = 2) -> str:
    """Text from a file, wrapped and cut to fit, with nothing that Plotly would read as markup.

    Each part of a combination shows, even if that takes more room.
    """
    whole = str(text)
    wrapped = textwrap.wrap(whole, width, max_lines=lines, placeholder=CUT) or [""]
    is_cut = wrapped[-1].endswith(CUT) and len(whole) > width
    if is_cut and JOINER in whole:
        return _uncut(shortened(whole, _room(width, lines)), width, lines)
    if is_cut and len(wrapped) == 1:
        # textwrap drops whole words, which may leave nothing to read.
        wrapped = [whole[: width - 1] + CUT]
    return "<br>".join(_escaped(line) for line in wrapped)


def plain_labels(names: Iterable[object], width: int = 40, lines: int = 2) -> dict[str, str]:
    """`plain` for each name, under that name as text. No two labels are equal."""
    labels = {str(name): plain(name, width, lines) for name in names}
    uses = Counter(labels.values())
    alike = [name for name, label in labels.items() if uses[label] > 1]
    for name, short in short_names(alike, _room(width, lines)).items():
        labels[name] = _uncut(short, width, lines)
    uses = Counter(labels.values())
    return {
        name: label if uses[label] == 1 else _uncut(name, width, lines)
        for name, label in labels.items()
    }


def labels_for(names: Iterable[object], width: int = 40, lines: int = 2) -> list[str]:
    """`plain_labels`, in the order of `names`."""
    texts = [str(name) for name in names]
    labels = plain_labels(texts, width, lines)
    return [labels[text] for text in texts]


def _room(width: int, lines: int) -> int:
    return width * lines - _LOST_AT_A_BREAK * (lines - 1)


def _uncut(text: str, width: int, lines: int) -> str:
    wrapped = [text] if lines == 1 else textwrap.wrap(text, width)
    return "<br>".join(_escaped(line) for line in wrapped)


def _escaped(line: str) -> str:
    """Plotly reads tags, `%{...}` as a template and `$...$` as mathematics."""
    return html.escape(line, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")
