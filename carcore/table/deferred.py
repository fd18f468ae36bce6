"""A column whose cells are fetched when first asked for, since most columns never are."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from carcore.table.column import Column


class DeferredColumn(Column):
    """A column whose ``series`` may be given as a function that returns the cells.

    The cells themselves are accepted too, because ``dataclasses.replace`` passes those.
    """

    def __init__(
        self, name: str, series: pd.Series | Callable[[], pd.Series], *rest: Any, **named: Any
    ) -> None:
        super().__init__(name, series, *rest, **named)  # type: ignore[arg-type]
        if callable(series):
            # With the attribute gone, the property below answers the first request for it.
            vars(self)["_fetch"] = vars(self).pop("series")

    @cached_property
    def series(self) -> pd.Series:
        return vars(self)["_fetch"]()
