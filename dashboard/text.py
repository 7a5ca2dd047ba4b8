"""Show text from users' files as text, and tables in full."""

import html
import re
from pathlib import Path

import pandas as pd
import streamlit as st

STYLE = f"<style>{Path(__file__).with_name('style.css').read_text('utf-8')}</style>"
PAGE_ROWS = 60
_JOINER = "\u2060"


def escape(text: object) -> str:
    """For anywhere that Streamlit reads Markdown."""
    # Links, emoji and icons are found after backslashes are read, so they need breaking up as well.
    broken = re.sub(r"(:(?=\S)|@|(?i:www)(?=\.))", rf"\1{_JOINER}", " ".join(str(text).split()))
    # An underscore inside a word is no markup, and a screen reader would speak its backslash.
    return re.sub(r"(?!(?<=[^\W_])_[^\W_])([!-/:-@\[-`{-~])", r"\\\1", broken)


def say(text: object, lead: str = "") -> None:
    st.html(
        f'<p class="pathmix-text"><strong>{html.escape(lead)}</strong> {html.escape(str(text))}</p>'
    )


def note(text: object) -> None:
    """Small print, with more contrast than Streamlit's captions have."""
    st.html(f'<p class="pathmix-note">{html.escape(str(text))}</p>')


def show_table(table: pd.DataFrame, key: str, rows: int = PAGE_ROWS) -> None:
    """A page of rows at a time, with every cell readable and wrapped."""
    first, place = 0, st.empty()
    if len(table) > rows:
        first = rows * (
            st.pagination(-(-len(table) // rows), key=f"page of {key} {len(table)}") - 1
        )
        note(f"Rows {first + 1:,} to {min(first + rows, len(table)):,} of {len(table):,}.")
    head = "".join(f'<th scope="col">{html.escape(str(name))}</th>' for name in table.columns)
    cells = (map(_cell, row) for row in table.iloc[first : first + rows].itertuples(index=False))
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in cells)
    markup = (
        f'<table class="pathmix-table"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    )
    place.html(f'<div class="pathmix-scroll" tabindex="0">{markup}</div>')


def _cell(value: object) -> str:
    text = "" if value is None or value is pd.NA or value != value else str(value)
    short = len(text) <= 22
    return f"<td{' class=pathmix-short' * short}>{html.escape(text)}</td>"
