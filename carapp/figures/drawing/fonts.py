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
    """Return the files of the base font and of this machine's CJK fonts, by family."""
    from matplotlib import font_manager

    installed = {font.name: Path(font.fname) for font in font_manager.fontManager.ttflist}
    base = Path(font_manager.findfont(BASE))
    return {BASE: base} | {name: installed[name] for name in _CJK if name in installed}


def font_warning(text: str) -> str | None:
    """Return a message if none of those fonts can draw some character of ``text``."""
    from matplotlib.ft2font import FT2Font

    lacking = {char for char in text if not char.isascii() and char.isprintable()}
    for path in font_files().values():
        if lacking:
            font = FT2Font(str(path))
            lacking = {char for char in lacking if not font.get_char_index(ord(char))}
    if not lacking:
        return None
    examples = "".join(sorted(lacking)[:8])
    return (
        f'No font here can draw "{examples}", so figures and the PDF may show '
        "boxes. Install a font such as Noto Sans CJK, delete Matplotlib's font cache, and restart."
    )
