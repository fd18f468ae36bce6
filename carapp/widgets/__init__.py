"""The Streamlit parts that pages are made of.

Streamlit reads Markdown in labels, alerts and captions, so text that may hold a user's words
goes through ``show``, or into a selectbox's options, and never into those.
"""
