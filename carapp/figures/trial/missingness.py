"""Plotly figures of what is missing."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from carapp.elements.style import BLUE, GREY, VERMILION, fit_label
from carapp.figures.drawing.interactive import figure, literal

MOST_PATTERNS = 15
_ROW = 22  # pixels
_LEAST_MAP_HEIGHT = 110  # pixels
_UPRIGHT_LABELS_HEIGHT = 110  # pixels
_MOST_LEVEL_LABELS = 8  # with more columns, their labels stand upright
_PALE = "#f4f1ec"  # opaque, so that black figures can be read on it in either theme
_FAINT = "rgba(138,143,152,0.18)"


def _named_axis(names: list[str], width: int = 34, **more: Any) -> dict[str, Any]:
    """Return an axis that places the names by position, so that two which shorten alike differ."""
    labels = [literal(fit_label(name, width, 1)) for name in names]
    return {
        "tickvals": list(range(len(names))),
        "ticktext": labels,
        "automargin": True,
        "showgrid": False,
        "zeroline": False,
    } | more


def _heatmap(shares: np.ndarray, darkest: float, lightest: str = _FAINT, **more: Any) -> go.Heatmap:
    colour_bar = {
        "tickformat": ".0%",
        "thickness": 12,
        "lenmode": "pixels",
        "len": 120,
        "y": 1,
        "yanchor": "top",
        "nticks": 3,
    }
    return go.Heatmap(
        z=shares,
        zmin=0,
        zmax=darkest,
        colorscale=[[0, lightest], [1, VERMILION]],
        ygap=2,
        colorbar=colour_bar,
        **more,
    )


def by_stratum(shares: pd.DataFrame) -> go.Figure:
    """Return a heat map of the share missing, by covariate and stratum.

    The longer of the two lists runs down the page, where labels have room.
    """
    if len(shares.columns) > max(len(shares.index), _MOST_LEVEL_LABELS):
        shares = shares.T
    rows, columns = list(shares.index), list(shares.columns)
    upright = len(columns) > _MOST_LEVEL_LABELS or sum(map(len, columns)) > 70
    height = max(_ROW * len(rows), _LEAST_MAP_HEIGHT) + 60
    if upright:
        height += _UPRIGHT_LABELS_HEIGHT
    drawing = figure(
        height,
        xaxis=_named_axis(
            columns,
            width=22,
            side="top",
            tickangle=-90 if upright else 0,
            tickfont={"size": 9 if len(columns) > 40 else 12},
        ),
        yaxis=_named_axis(rows, autorange="reversed"),
    )
    hover = [[literal([row, column]) for column in columns] for row in rows]
    drawing.add_trace(
        _heatmap(
            shares.to_numpy(),
            darkest=max(shares.to_numpy().max(), 0.05) / 0.75,
            lightest=_PALE,
            textfont={"color": "black"},
            xgap=2,
            text=hover,
            texttemplate="%{z:.0%}" if len(columns) <= 12 else None,
            hovertemplate="%{text}<br>%{z:.1%} missing<extra></extra>",
        )
    )
    return drawing


def patterns(table: pd.DataFrame, covariates: list[str]) -> go.Figure:
    """Return an UpSet plot: a bar per pattern, above dots for the covariates that it lacks."""
    shown = table.head(MOST_PATTERNS)
    names = [name for name in covariates if any(name in missing for missing in shown.missing)]
    dots_height = _ROW * max(len(names), 1) + 10
    bars_height = 170
    split = dots_height / (dots_height + bars_height)
    drawing = figure(
        dots_height + bars_height + 40,
        xaxis={"visible": False, "range": [-0.6, max(len(shown), 6) - 0.4]},
        yaxis=_named_axis(names, domain=[0, split - 0.02], range=[len(names) - 0.5, -0.5]),
        yaxis2={
            "domain": [split, 1],
            "title": {"text": "Patients"},
            "showticklabels": False,
            "showgrid": False,
            "range": [0, 1.2 * shown.patients.max()],
        },
    )
    colours = [VERMILION if missing else BLUE for missing in shown.missing]
    drawing.add_bar(
        y=shown.patients,
        yaxis="y2",
        marker_color=colours,
        texttemplate="%{y:,}",
        textposition="outside",
        hoverinfo="skip",
    )
    # A faint dot in every place, then a strong one over it where the pattern has a gap.
    x, y = np.meshgrid(range(len(shown)), range(len(names)))
    drawing.add_scatter(
        x=x.ravel(),
        y=y.ravel(),
        mode="markers",
        marker={"color": _FAINT, "size": 12},
        hoverinfo="skip",
    )
    for index, missing in enumerate(shown.missing):
        places = [names.index(name) for name in missing]
        drawing.add_scatter(
            x=[index] * len(places),
            y=places,
            mode="lines+markers",
            marker={"color": VERMILION, "size": 12},
            hoverinfo="skip",
        )
    return drawing


def patient_map(shares: pd.DataFrame, n: int) -> go.Figure:
    """Return a map of the gaps of ``n`` patients, with a row per row of ``shares``.

    A column of ``shares`` is a run of patients, named by its arm and its first patient's number.
    """
    starts = shares.columns.get_level_values("patient").to_numpy() - 1
    arms = shares.columns.get_level_values("arm")
    drawing = figure(
        max(_ROW * len(shares), _LEAST_MAP_HEIGHT) + 100,
        xaxis={
            "title": {"text": "Patients, sorted by arm and pattern"},
            "showgrid": False,
            "tickformat": ",",
        },
        yaxis=_named_axis(list(shares.index), autorange="reversed"),
    )
    drawing.add_trace(
        _heatmap(
            shares.to_numpy(),
            darkest=1,
            x=[*starts, n],
            hovertemplate="%{z:.0%} missing<extra></extra>",
        )
    )
    for arm in arms.unique():
        start = starts[arms == arm][0]
        drawing.add_vline(start, line={"color": GREY, "width": 2})
        label = literal(fit_label(arm, max(6, 60 // arms.nunique()), 1))
        drawing.add_annotation(
            x=start,
            y=1,
            yref="paper",
            text=label,
            xanchor="left",
            yanchor="bottom",
            showarrow=False,
        )
    return drawing
