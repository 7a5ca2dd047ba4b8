"""A Word document of paragraphs, tables and pictures. All text goes in as plain text."""

import io
import re
from datetime import UTC, datetime

import docx
import pandas as pd
from docx.enum.section import WD_ORIENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor
from docx.table import Table

# What XML cannot hold: control characters but tabs and line ends, half pairs, and two more.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_A4_MM = (210, 297)
_MARGIN_MM = 18
_CAPTION_ROOM_MM = 50  # below a picture
_MOST_COLUMNS_UPRIGHT = 7
_SMALL_TYPE = Pt(9)
_CELL_STYLE = "Table Text"
_PADDING = 3  # characters' worth, in a column
_WIDEST_COLUMN = 30  # characters, past which a cell wraps
_PROSE = 60  # characters; a column with a longer cell is taken to need this many
_FONT = "Times New Roman"


class WordFile:
    """Add to it from top to bottom, and then take its `content`."""

    def __init__(self, title: str) -> None:
        self._document = docx.Document()
        properties = self._document.core_properties
        properties.title = _legal(title)
        properties.author = ""
        properties.comments = ""
        properties.created = properties.modified = datetime.now(UTC)
        styles = self._document.styles
        cell_style = styles.add_style(_CELL_STYLE, styles["Normal"].type)
        styles["Normal"].font.name = _FONT
        cell_style.base_style = styles["Normal"]
        cell_style.paragraph_format.line_spacing = 1
        cell_style.font.size = _SMALL_TYPE
        cell_style.paragraph_format.space_after = Pt(2)
        styles["Caption"].font.color.rgb = RGBColor(0, 0, 0)
        styles["Caption"].font.bold = False
        self._lay_out(sideways=False)
        self.heading(title)

    def heading(self, text: str) -> None:
        self._document.add_heading(_legal(text), level=1)

    def paragraph(self, text: str) -> None:
        self._document.add_paragraph(_legal(text))

    def table(self, title: str, table: pd.DataFrame, caption: str) -> None:
        """On a page of its own, which lies sideways if the table is wide."""
        self._new_page(sideways=table.shape[1] > _MOST_COLUMNS_UPRIGHT)
        self._document.add_paragraph().add_run(_legal(title)).bold = True
        texts = [list(map(str, table.columns)), *table.astype(str).to_numpy().tolist()]
        grid = self._document.add_table(rows=0, cols=table.shape[1], style="Table Grid")
        self._share_width(grid, texts)
        for i, row_texts in enumerate(texts):
            row = grid.add_row()
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
            for cell, text in zip(row.cells, row_texts, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph.style = _CELL_STYLE
                paragraph.add_run(_legal(text)).bold = i == 0
        repeat_on_each_page = OxmlElement("w:tblHeader", {qn("w:val"): "true"})
        grid.rows[0]._tr.get_or_add_trPr().append(repeat_on_each_page)
        below = self._document.add_paragraph(_legal(caption), style="Caption")
        below.paragraph_format.space_before = _SMALL_TYPE

    def picture(self, title: str, png: bytes, caption: str) -> None:
        """On a page of its own, and shrunk to fit it."""
        self._new_page(sideways=False)
        picture = self._document.add_picture(io.BytesIO(png))
        tallest = Mm(max(_A4_MM) - 2 * _MARGIN_MM - _CAPTION_ROOM_MM)
        scale = min(1, self._text_width / picture.width, tallest / picture.height)
        picture.width = int(picture.width * scale)
        picture.height = int(picture.height * scale)
        below = self._document.add_paragraph(style="Caption")
        below.add_run(_legal(title)).bold = True
        below.add_run(f" {_legal(caption)}")

    def content(self) -> bytes:
        file = io.BytesIO()
        self._document.save(file)
        return file.getvalue()

    def _new_page(self, *, sideways: bool) -> None:
        self._document.add_section()
        self._lay_out(sideways=sideways)

    def _lay_out(self, *, sideways: bool) -> None:
        width, height = sorted(_A4_MM, reverse=sideways)
        section = self._document.sections[-1]
        section.orientation = WD_ORIENT.LANDSCAPE if sideways else WD_ORIENT.PORTRAIT
        section.page_width = Mm(width)
        section.page_height = Mm(height)
        for side in ("left", "right", "top", "bottom"):
            setattr(section, f"{side}_margin", Mm(_MARGIN_MM))
        self._text_width = Mm(width - 2 * _MARGIN_MM)

    def _share_width(self, grid: Table, texts: list[list[str]]) -> None:
        """By each column's longest cell. A heading may wrap between its words."""
        needs = []
        for heading, *cells in zip(*texts, strict=True):
            longest = max(map(len, [*heading.split(), *cells]), default=0)
            need = _PROSE if longest > _PROSE else min(longest, _WIDEST_COLUMN)
            needs.append(need + _PADDING)
        for column, need in zip(grid.columns, needs, strict=True):
            column.width = Mm(self._text_width.mm * need / sum(needs))


def _legal(text: str) -> str:
    return _NOT_XML.sub(" ", text)
