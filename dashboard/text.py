"""Show text from users' files as text, and tables in full."""

import re

import pandas as pd
import streamlit as st

_JOINER = "\u2060"
STYLE = """<style>
.pathmix-scroll { overflow-x: auto; }
.pathmix-table { border-collapse: collapse; width: 100%; font-size: 0.93rem; font-variant-numeric: tabular-nums; }
.pathmix-table th, .pathmix-table td {
  padding: 0.3rem 0.6rem; text-align: left; vertical-align: top; overflow-wrap: break-word; max-width: 24rem;
  border: 0; border-bottom: 1px solid rgba(138, 143, 152, 0.3); }
.pathmix-table th { font-weight: 600; vertical-align: bottom; }
</style>"""


def escape(text: object) -> str:
    """For anywhere that Streamlit reads Markdown."""
    # Links, emoji and icons are found after backslashes are read, so they need breaking up as well.
    broken = re.sub(r"(:(?=\S)|@|(?i:www)(?=\.))", rf"\1{_JOINER}", " ".join(str(text).split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", broken)


def show_table(table: pd.DataFrame) -> None:
    """A short table, with every cell readable and wrapped."""
    with pd.option_context("display.max_colwidth", None):
        markup = table.to_html(index=False, escape=True, na_rep="", border=0, classes="pathmix-table")
    st.html(f'<div class="pathmix-scroll" tabindex="0">{markup}</div>')
