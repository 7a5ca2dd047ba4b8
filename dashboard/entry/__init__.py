"""The Streamlit entry. It stands apart because Streamlit serves any pages/ beside it by itself."""
