"""Putting sentences together."""

from collections.abc import Iterable


def joined(parts: Iterable[str | None], separator: str = " ") -> str:
    """Join the parts that are not empty, since a sentence that does not apply is given as ""."""
    return separator.join(part for part in parts if part)


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the others as they are."""
    return text[:1].upper() + text[1:]
