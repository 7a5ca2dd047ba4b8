"""Show text from users' files as text, and tables in full."""

import html
import math
import re
from pathlib import Path

import pandas as pd
import streamlit as st

STYLE = f"<style>{Path(__file__).with_name('style.css').read_text('utf-8')}</style>"
PAGE_ROWS = 60
_JOINER = "\u2060"
_LONGEST_UNWRAPPED = 22
# Links, emoji and icons are found after backslashes are read, so they need breaking up as well.
_LINK_START = re.compile(r"(:(?=\S)|@|(?i:www)(?=\.))")
# An underscore inside a word is no markup, and a screen reader would speak its backslash.
_UNDERSCORE_IN_WORD = r"(?<=[^\W_])_[^\W_]"
_PUNCTUATION = r"[!-/:-@\[-`{-~]"
_MARKUP = re.compile(f"(?!{_UNDERSCORE_IN_WORD})({_PUNCTUATION})")


def escape(text: object) -> str:
    """For anywhere that Streamlit reads Markdown."""
    one_line = " ".join(str(text).split())
    without_links = _LINK_START.sub(rf"\1{_JOINER}", one_line)
    return _MARKUP.sub(r"\\\1", without_links)


def say(text: object, lead: str = "") -> None:
    """A paragraph, which starts with `lead` in bold."""
    bold = f"<strong>{html.escape(lead)}</strong>"
    st.html(f'<p class="pathmix-text">{bold} {html.escape(str(text))}</p>')


def note(text: object) -> None:
    """Small print, with more contrast than Streamlit's captions have."""
    st.html(f'<p class="pathmix-note">{html.escape(str(text))}</p>')


def show_table(table: pd.DataFrame, key: str, rows: int = PAGE_ROWS) -> None:
    """A page of rows at a time, with every cell readable and wrapped."""
    place = st.empty()
    shown = table
    if len(table) > rows:
        n_pages = math.ceil(len(table) / rows)
        page = st.pagination(n_pages, key=f"page of {key} {len(table)}")
        first = rows * (page - 1)
        shown = table.iloc[first : first + rows]
        note(f"Rows {first + 1:,} to {first + len(shown):,} of {len(table):,}.")
    place.html(f'<div class="pathmix-scroll" tabindex="0">{_table_markup(shown)}</div>')


def _table_markup(table: pd.DataFrame) -> str:
    head = "".join(f'<th scope="col">{html.escape(str(name))}</th>' for name in table.columns)
    body = ""
    for row in table.itertuples(index=False):
        cells = "".join(map(_cell, row))
        body += f"<tr>{cells}</tr>"
    inner = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<table class="pathmix-table">{inner}</table>'


def _cell(value: object) -> str:
    missing = value is None or value is pd.NA or value != value  # NaN differs from itself
    text = "" if missing else str(value)
    if len(text) <= _LONGEST_UNWRAPPED:
        return f"<td class=pathmix-short>{html.escape(text)}</td>"
    return f"<td>{html.escape(text)}</td>"
