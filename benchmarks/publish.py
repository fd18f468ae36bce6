"""Write a measurement into its place in the docs."""

import math
import os
import platform
import re
from pathlib import Path

import pandas as pd

DOCS = Path(__file__).parents[1] / "docs"
JOBS = int(os.environ.get("JOBS", "-1"))


def markdown(table: pd.DataFrame, digits: int = 3) -> str:
    def cell(value: object) -> str:
        return f"{value:.{digits}f}" if isinstance(value, float) else str(value)

    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in rows)


def publish(page: str, name: str, *parts: str) -> None:
    """Replace what stands between a page's markers for ``name``, and print it."""
    text = "\n\n".join(parts)
    print(text, end="\n\n", flush=True)
    path, begin, end = DOCS / page, f"<!-- begin {name} -->", f"<!-- end {name} -->"
    old = path.read_text(encoding="utf-8")
    new, found = re.subn(
        f"{begin}.*{end}", lambda _: f"{begin}\n{text}\n{end}", old, flags=re.DOTALL
    )
    if not found:
        raise SystemExit(f"{page} has no markers for {name}")
    path.write_text(new, encoding="utf-8")


def machine() -> str:
    cpu = Path("/proc/cpuinfo")
    about = cpu.read_text() if cpu.exists() else ""
    named = re.search(r"model name\s*: (.*)", about)
    # Virtual machines give processors of several generations one name.
    vectors = " with AVX-512" if "avx512f" in about else " with AVX2" * ("avx2" in about)
    name = named[1] if named else platform.machine()
    return f"{name}{vectors}, Python {platform.python_version()}"


def ratio_text(ratio: tuple[int, ...]) -> str:
    return ":".join(map(str, ratio[::-1]))


def span(values: pd.Series, digits: int = 3) -> str:
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def least_share(share: float) -> str:
    """As in "... of the trials"."""
    return "all" if share == 1 else f"at least {math.floor(10_000 * share) / 100:g}%"
