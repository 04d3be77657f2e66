"""The Streamlit parts of the pages: a folder a page, and beside them what all pages use."""
