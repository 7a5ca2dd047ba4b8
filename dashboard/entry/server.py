"""What Streamlit serves: the pages of app.py, behind the gate for uploads."""

from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

from dashboard.hosting.gate import UploadGate

app = st.App(Path(__file__).with_name("app.py"), middleware=[Middleware(UploadGate)])
