"""Fonts for static figures and PDF. Matplotlib's own DejaVu Sans has no CJK."""

from functools import cache
from pathlib import Path

BASE = "DejaVu Sans"
_CJK = (
    "Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "Microsoft YaHei", "Yu Gothic",
    "Malgun Gothic", "PingFang SC", "Hiragino Sans", "WenQuanYi Zen Hei", "Droid Sans Fallback",
    "Arial Unicode MS",
)  # fmt: skip


@cache
def font_files() -> dict[str, Path]:
    """The base font and the CJK fonts of this machine, by family."""
    from matplotlib import font_manager

    installed = {font.name: Path(font.fname) for font in font_manager.fontManager.ttflist}
    base = Path(font_manager.findfont(BASE))
    return {BASE: base} | {name: installed[name] for name in _CJK if name in installed}


def font_warning(text: str) -> str | None:
    """A message if some character has no glyph in those fonts."""
    from matplotlib.ft2font import FT2Font

    lacking = {c for c in text if not c.isascii() and c.isprintable()}
    for path in font_files().values():
        if lacking:
            font = FT2Font(str(path))
            lacking = {c for c in lacking if not font.get_char_index(ord(c))}
    if not lacking:
        return None
    return (
        f'No font here can draw "{"".join(sorted(lacking)[:8])}", so figures and the PDF may show '
        "boxes. Install a font such as Noto Sans CJK, delete Matplotlib's font cache, and restart."
    )
