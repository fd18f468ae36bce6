"""Text that any file can hold. XML, and so SVG, Word and Excel, forbid control characters."""

import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace each control character but tabs and line ends with the replacement character."""
    return _UNPRINTABLE.sub("\ufffd", text)


def with_printable_text(content: Any) -> Any:
    """Return a copy of nested dataclasses, lists and tuples with every string ``printable``."""
    if isinstance(content, str):
        return printable(content)
    if isinstance(content, list):
        return [with_printable_text(item) for item in content]
    if isinstance(content, tuple):
        return tuple(with_printable_text(item) for item in content)
    if is_dataclass(content) and not isinstance(content, type):
        parts = {
            field.name: with_printable_text(getattr(content, field.name))
            for field in fields(content)
        }
        return replace(content, **parts)
    return content
