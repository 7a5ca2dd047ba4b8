"""Plotly's marked-up text as lines of plain runs, measured and wrapped in points."""

import glob
import html
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

from mmmcore.figures.printing.values import Colour, colour_of
from mmmcore.summaries.short_names import JOINER

FONT = "DejaVu Sans"  # which comes with Matplotlib, so that every machine draws alike
SIZE = 7.0  # points
SMALL = 6.0
LEADING = 1.22
NO_GLYPH = "\N{WHITE SQUARE}"
_CUT = "…"
_TAG = re.compile(r"(</?(?:b|i|em|br|span|sub|sup|a)\b[^>]*>)", re.IGNORECASE)
_SPAN_COLOUR = re.compile(r"color:\s*([^;\"']+)")
# A line may break after a hyphen or a slash, though not in "B-cell".
_WORD = re.compile(r" +|[^ ]{4,}?[/-]|[^ ]+")


@dataclass(frozen=True)
class Run:
    text: str
    bold: bool = False
    colour: Colour | None = None

    def looks_like(self, other: "Run") -> bool:
        return self.bold == other.bold and self.colour == other.colour


Line = list[Run]


@dataclass(frozen=True)
class Label:
    """Text that is ready to draw. Sizes are in points."""

    lines: list[Line]
    size: float
    width: float

    @property
    def height(self) -> float:
        return len(self.lines) * self.size * LEADING


class Lettering:
    """One figure's text. It finds fonts for other scripts, and notes what none of them has."""

    def __init__(self, names: Sequence[str]) -> None:
        self.lacks_glyphs = False
        self._names = sorted(set(names))
        self._widths: dict[tuple[str, bool], float] = {}

    def label(self, markup: object, most: float = float("inf"), size: float = SIZE) -> Label:
        """The text, wrapped to be at `most` so wide. Its own line breaks are kept if they fit."""
        lines = _parsed("" if markup is None else str(markup))
        is_cut = any(_CUT in run.text for line in lines for run in line)
        if is_cut or any(self.line_width(line, size) > most for line in self._drawable(lines)):
            lines = [[self._whole(run) for run in line] for line in _rejoined(lines)]
        wrapped = [each for line in self._drawable(lines) for each in self._wrap(line, most, size)]
        width = max((self.line_width(line, size) for line in wrapped), default=0.0)
        return Label(lines=wrapped, size=size, width=width)

    def flowing(self, markup: object, most: float = float("inf"), size: float = SIZE) -> Label:
        """Likewise, without the line breaks that were made for the screen."""
        return self.label(_unbroken(str(markup)), most, size)

    def heading(self, markup: object, most: float) -> Label:
        """Likewise, but for the break between a bold title and what follows it."""
        parts = str(markup or "").split("</b><br>")
        return self.label("</b><br>".join(map(_unbroken, parts)), most)

    def longest_word(self, markup: object, size: float) -> float:
        """The least width to which the text wraps without breaking a word."""
        runs = [run for line in self.flowing(markup).lines for run in line]
        words = [replace(run, text=word) for run in runs for word in _WORD.findall(run.text)]
        return max((self.run_width(word, size) for word in words), default=0.0)

    def font(self, run: Run, size: float) -> FontProperties:
        others = {_family_with(letter) for letter in run.text if not letter.isascii()} - {FONT}
        families = [FONT, *sorted(filter(None, others)), "sans-serif"]
        weight = "bold" if run.bold and not others else "normal"  # few of them have a bold
        return FontProperties(family=families, weight=weight, size=size)

    def run_width(self, run: Run, size: float) -> float:
        key = (run.text, run.bold)
        if key not in self._widths:
            # Between bars, since spaces at the ends have no ink to measure.
            font = self.font(run, SIZE)
            self._widths[key] = _ink_width(f"|{run.text}|", font) - _ink_width("||", font)
        return self._widths[key] * size / SIZE

    def line_width(self, line: Line, size: float) -> float:
        return sum(self.run_width(run, size) for run in line)

    def _drawable(self, lines: list[Line]) -> list[Line]:
        return [
            [replace(run, text="".join(map(self._glyph, run.text))) for run in line]
            for line in lines
        ]

    def _glyph(self, letter: str) -> str:
        if unicodedata.category(letter) == "Cc":
            return " "
        if letter.isascii() or _family_with(letter):
            return letter
        self.lacks_glyphs = True
        return NO_GLYPH

    def _whole(self, run: Run) -> Run:
        """The run with a name that was cut short put back, if only one name can be meant."""
        if _CUT not in run.text[1:]:
            return run
        # A count or a swatch may follow the name.
        for label in (run.text, re.sub(r"\s+(\([^()]*\)|[\d,]*)$", "", run.text)):
            pattern = "*".join(glob.escape(piece.strip()) for piece in label.split(_CUT))
            meant = [
                name
                for name in self._names
                if fnmatchcase(name, pattern) and name.count(JOINER) == label.count(JOINER)
            ]
            if len(meant) == 1:
                return replace(run, text=meant[0] + run.text[len(label) :])
        return run

    def _wrap(self, line: Line, most: float, size: float) -> list[Line]:
        if self.line_width(line, size) <= most:
            return [line]
        pieces = []
        for run in line:
            for word in _WORD.findall(run.text):
                is_too_long = self.run_width(replace(run, text=word), size) > most
                pieces += [replace(run, text=each) for each in (word if is_too_long else [word])]
        lines: list[Line] = [[]]
        for piece in pieces:
            is_full = self.line_width([*lines[-1], piece], size) > most
            if is_full and lines[-1] and piece.text.strip():
                lines.append([])
            lines[-1].append(piece)
        return [_merged(each if each[-1].text.strip() else each[:-1]) for each in lines]


def _unbroken(markup: str) -> str:
    return markup.replace("-<br>", "-").replace("<br>", " ")


def _ink_width(text: str, font: FontProperties) -> float:
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


@cache
def _family_with(letter: str) -> str | None:
    """The first font that has the letter: our own, or else one installed on this machine."""
    if get_font(findfont(FontProperties(family=[FONT]))).get_char_index(ord(letter)):
        return FONT
    for entry in sorted(fontManager.ttflist, key=lambda each: (each.name, each.fname)):
        is_plain = entry.style == "normal" and entry.weight in (400, "normal")
        is_usable = is_plain and not entry.name.startswith("Last Resort")
        if not is_usable or not Path(entry.fname).exists():
            continue
        if get_font(findfont(FontProperties(family=[entry.name]))).get_char_index(ord(letter)):
            return entry.name
    return None


def _parsed(markup: str) -> list[Line]:
    """Users' text was escaped on its way into the figure, so every tag here is our own."""
    lines: list[Line] = [[]]
    style = Run("")
    for part in _TAG.split(markup):
        if not _TAG.fullmatch(part):
            lines[-1].append(replace(style, text=html.unescape(part)))
        elif part.startswith("<br"):
            lines.append([])
        elif part in ("<b>", "</b>"):
            style = replace(style, bold=part == "<b>")
        elif "span" in part:
            colour = _SPAN_COLOUR.search(part)
            style = replace(style, colour=colour_of(colour[1].strip()) if colour else None)
    return [line for line in map(_merged, lines) if line]


def _merged(line: Line) -> Line:
    runs: Line = []
    for run in line:
        if runs and runs[-1].looks_like(run):
            runs[-1] = replace(run, text=runs[-1].text + run.text)
        elif run.text:
            runs.append(run)
    return runs


def _rejoined(lines: list[Line]) -> list[Line]:
    """Without the breaks inside one style of text. One after a bold heading stays."""
    joined: list[Line] = []
    for line in lines:
        if joined and joined[-1][-1].looks_like(line[0]):
            space = "" if joined[-1][-1].text.endswith("-") else " "
            joined[-1] = _merged([*joined[-1], replace(line[0], text=space), *line])
        else:
            joined.append(line)
    return joined
