"""Downloads that match the screen.

A click on Streamlit's download button races with the rerun that commits a half-typed field, and
gives the old file or none. An ordinary button reaches the server together with that field, so the
file is built afterwards, and a few lines of script hand it to the browser.
"""

import base64
import json
import mimetypes
import uuid
from collections.abc import Callable
from typing import Any

import streamlit as st

_SCRIPT = """<script class="download">(() => {
  const file = %s, done = (window.carDownloads ??= new Set());
  if (done.has(file.id)) return;
  done.add(file.id);
  const link = document.createElement("a");
  const bytes = Uint8Array.from(atob(file.content), (letter) => letter.charCodeAt(0));
  link.href = URL.createObjectURL(new Blob([bytes], { type: file.type }));
  link.download = file.name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
})();</script>"""


def button(label: str, build: Callable[[], bytes | str], name: str, **options: Any) -> None:
    """``name`` is ours, never a user's text."""
    key = f"download {options.pop('key', name)}"
    clicked = st.button(label, key=key, **options)
    hidden = st.container(key=f"hidden {key}", width="content")
    if clicked:
        with st.spinner("Making the file…"):
            content = build()
        with hidden:
            _hand_to_browser(content, name)


def _hand_to_browser(content: bytes | str, name: str) -> None:
    if isinstance(content, str):
        content = content.encode()
    file = {
        "id": uuid.uuid4().hex,
        "name": name,
        "type": mimetypes.guess_type(name)[0] or "application/octet-stream",
        "content": base64.b64encode(content).decode(),
    }
    st.html(_SCRIPT % json.dumps(file), unsafe_allow_javascript=True)
