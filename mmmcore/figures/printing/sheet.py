"""The paper. Places are in points from its top left corner, and it grows downward."""

import html
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from mmmcore.arrays import Floats
from mmmcore.figures.printing.lettering import LEADING, NO_GLYPH, SMALL, Label, Lettering
from mmmcore.figures.printing.values import GREY, INK, Colour

POINTS_AN_INCH = 72
MARGIN = 3.0
HAIRLINE = 0.5
_DPI = 300
_BASELINE = 0.95  # below the top of a line, as a share of the type's size
_ABOVE_SHAPES = 2  # the layer of text
_NO_DATES: dict[str, dict[str, str | None]] = {
    "pdf": {"Creator": "Pathmix", "Producer": None, "CreationDate": None},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "png": {"Software": "Pathmix"},
}
# Anchors, as shares of a label's width or height.
START = 0.0
MIDDLE = 0.5
END = 1.0
_ALIGNMENTS: dict[float, Literal["left", "center", "right"]] = {
    START: "left",
    MIDDLE: "center",
    END: "right",
}


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def centre(self) -> float:
        return self.left + self.width / 2

    @property
    def middle(self) -> float:
        return self.top + self.height / 2

    def corners(self) -> Floats:
        across = [self.left, self.right, self.right, self.left]
        down = [self.top, self.top, self.bottom, self.bottom]
        return np.column_stack([across, down])


class Sheet:
    def __init__(self, width: float, names: Sequence[str]) -> None:
        self.width = width
        self.letters = Lettering(names)
        self._notes: list[str] = []
        self._figure = Figure(facecolor="white")
        self._to_inches = Affine2D()  # set once the height is known
        self._transform = self._to_inches + self._figure.dpi_scale_trans

    @property
    def room(self) -> float:
        """The width between the margins."""
        return self.width - 2 * MARGIN

    def note(self, text: str) -> None:
        """Plain text for the foot."""
        if text and text not in self._notes:
            self._notes.append(text)

    def line(
        self,
        x: Any,
        y: Any,
        colour: Colour = INK,
        width: float = HAIRLINE,
        clip: Box | None = None,
        **style: Any,
    ) -> None:
        """`style` is that of Matplotlib's lines, markers included."""
        line = Line2D(x, y, color=colour, linewidth=width, solid_capstyle="butt", **style)
        self._add(line, clip)

    def fill(
        self,
        outlines: Sequence[Floats],
        colour: Colour,
        edge: Colour | None = None,
        clip: Box | None = None,
    ) -> None:
        """Polygons of `(corners, 2)` as one shape, so that no seam shows where they touch."""
        closed = [Path(np.vstack([each, each[:1]]), closed=True) for each in outlines if len(each)]
        if closed:
            shape = PathPatch(
                Path.make_compound_path(*closed),
                facecolor=colour,
                edgecolor=edge or "none",
                linewidth=HAIRLINE if edge else 0,
            )
            self._add(shape, clip)

    def tiles(self, corners: Floats, colours: Floats) -> None:
        """Rectangles of `(tiles, 4, 2)`, each over those before it."""
        self._add(PolyCollection(corners, facecolors=colours, edgecolors="none", linewidths=0))  # type: ignore[arg-type]

    def write(
        self,
        label: Label,
        x: float,
        y: float,
        across: float = MIDDLE,
        down: float = MIDDLE,
        *,
        angle: float = 0,
        colour: Colour = INK,
    ) -> None:
        """Put the label's anchor, `across` and `down` it, at a point; and turn it anticlockwise."""
        cosine = math.cos(math.radians(angle))
        sine = math.sin(math.radians(angle))
        for row, line in enumerate(label.lines):
            below = (row * LEADING + _BASELINE) * label.size - down * label.height
            start = -across * self.letters.line_width(line, label.size)
            for run in line:
                width = self.letters.run_width(run, label.size)
                along = start + across * width
                text = Text(
                    x + along * cosine + below * sine,
                    y - along * sine + below * cosine,
                    run.text,
                    color=run.colour or colour,
                    fontproperties=self.letters.font(run, label.size),
                    horizontalalignment=_ALIGNMENTS[across],
                    rotation=angle,
                    rotation_mode="anchor",
                    parse_math=False,
                    zorder=_ABOVE_SHAPES,
                )
                text.set_transform(self._transform)
                self._figure.add_artist(text)
                start += width

    def _add(self, artist: Artist, clip: Box | None = None) -> None:
        artist.set_transform(self._transform)
        artist.set_zorder(1)
        self._figure.add_artist(artist)
        if clip is not None:
            bounds = Bbox([[clip.left, clip.bottom], [clip.right, clip.top]])
            artist.set_clip_box(TransformedBbox(bounds, self._transform))

    def finish(self, bottom: float, format: str) -> bytes:
        """Print the notes below `bottom`, cut the sheet there, and return its file."""
        if self.letters.lacks_glyphs:
            self.note(f"{NO_GLYPH} stands for a character that no font on this computer has.")
        for note in self._notes:
            label = self.letters.label(html.escape(note), self.room, SMALL)
            self.write(label, MARGIN, bottom + MARGIN, START, START, colour=GREY)
            bottom += MARGIN + label.height
        height = math.ceil(bottom + MARGIN)
        self._figure.set_size_inches(self.width / POINTS_AN_INCH, height / POINTS_AN_INCH)
        self._to_inches.scale(1, -1).translate(0, height).scale(1 / POINTS_AN_INCH)
        file = io.BytesIO()
        self._figure.savefig(file, format=format, dpi=_DPI, metadata=_NO_DATES[format])
        return file.getvalue()
