"""Plotly figures of simulations, sized for a projector. Error bars are two Monte Carlo errors."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from carapp.elements.style import BLUE, GREY, SERIES, VERMILION
from carapp.figures.drawing.interactive import figure
from carapp.wording import DESIGN_NAMES
from carcore.catalog import ESTIMATORS
from carcore.simulation import Simulation

_TITLES = {
    "rmse": "Root mean squared error (lower is better)",
    "coverage": "Share of intervals that hold the true effect",
}


def _figure(height: float, x_title: str, y_title: str = "", legend: bool = True) -> go.Figure:
    drawing = figure(height, showlegend=legend, font={"size": 16}, legend_font_size=15)
    fonts = {"tickfont_size": 15, "title_font_size": 16, "automargin": True}
    drawing.update_xaxes(title_text=x_title, **fonts)
    drawing.update_yaxes(title_text=y_title, **fonts)
    return drawing


def distributions(run: Simulation, estimators: Sequence[str]) -> go.Figure:
    """Return a histogram of each estimator's estimates, with a line at the true effect."""
    drawing = _figure(420, "Estimated effect", "Simulated trials")
    drawing.update_layout(legend_y=1.1)
    draws = {name: run.draws(name).estimate.dropna() for name in estimators}
    truth = run.summary.truth.iloc[0]
    pooled = np.concatenate([*draws.values(), [truth]])
    low, high = np.quantile(pooled, [0.001, 0.999])
    for (name, values), colour in zip(draws.items(), cycle(SERIES)):
        counts, edges = np.histogram(values, bins=45, range=(low, high))
        middles = (edges[1:] + edges[:-1]) / 2
        drawing.add_scatter(
            x=middles,
            y=counts,
            name=ESTIMATORS[name].label,
            fill="tozeroy",
            line={"shape": "hvh", "color": colour},
            mode="lines",
        )
    drawing.add_vline(
        truth,
        line={"color": GREY, "dash": "dash", "width": 3},
        annotation_text="True effect",
        annotation_position="top",
    )
    return drawing


def performance(
    summaries: Mapping[str, pd.DataFrame], measure: str, level: float | None = None
) -> go.Figure:
    """Return a dot per estimator for each named run, and the paper's figure where a run has one.

    ``measure`` is "rmse" or "coverage". ``level`` draws a line at the nominal coverage.
    """
    in_any_run = [name for summary in summaries.values() for name in summary.estimator]
    estimators = list(dict.fromkeys(in_any_run))
    paper_column = f"{measure}_paper"
    has_paper = any(paper_column in summary for summary in summaries.values())
    row_height = 24 if len(estimators) > 8 else 44 + 14 * len(summaries)
    drawing = _figure(
        row_height * len(estimators) + 120, _TITLES[measure], legend=has_paper or len(summaries) > 1
    )
    for index, (title, summary) in enumerate(summaries.items()):
        offset = 0.25 * (index - (len(summaries) - 1) / 2)  # keeps the runs apart within a row
        y = summary.estimator.map(estimators.index) + offset
        error_bars = {"array": 2 * summary[f"{measure}_mcse"], "thickness": 2}
        drawing.add_scatter(
            x=summary[measure],
            y=y,
            error_x=error_bars,
            name=title,
            mode="markers",
            marker={"color": SERIES[index], "size": 11},
            hovertemplate="%{x:.3f}",
        )
        if paper_column in summary:
            drawing.add_scatter(
                x=summary[paper_column],
                y=y,
                name="The paper",
                mode="markers",
                marker={"color": VERMILION, "size": 11, "symbol": "x-open"},
                hovertemplate="%{x:.2f}",
            )
    drawing.update_yaxes(
        tickvals=list(range(len(estimators))),
        ticktext=[ESTIMATORS[name].label for name in estimators],
        range=[len(estimators) - 0.4, -0.6],
        zeroline=False,
    )
    if level:
        drawing.add_vline(level, line={"color": GREY, "dash": "dash"})
        drawing.update_xaxes(tickformat=".1%")
    return drawing


def intervals(draws: pd.DataFrame, truth: float) -> go.Figure:
    """Return each simulated trial's interval, coloured by whether it holds the true effect."""
    drawing = _figure(440, "Simulated trial", "Estimate and interval")
    holds = (draws.ci_low <= truth) & (truth <= draws.ci_high)
    for name, rows, colour, symbol in (
        ("Holds the truth", draws[holds], BLUE, "circle"),
        ("Misses it", draws[~holds], VERMILION, "x"),
    ):
        error_bars = {"array": rows.ci_high - rows.estimate, "width": 0, "thickness": 2}
        drawing.add_scatter(
            x=rows.index + 1,
            y=rows.estimate,
            error_y=error_bars,
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 7},
        )
    return drawing.add_hline(truth, line={"color": GREY, "width": 3})


def balance(table: pd.DataFrame) -> go.Figure:
    """Return bars of each design's imbalance, from the table of ``imbalance_by_design``."""
    drawing = _figure(420, "", "Patients off the planned split, on average")
    places = {"overall": "Whole trial", "margin": "Each factor level", "stratum": "Each stratum"}
    for (_, row), colour in zip(table.iterrows(), SERIES, strict=False):
        drawing.add_bar(
            x=list(places.values()),
            y=row[list(places)],
            name=DESIGN_NAMES[row.design],
            marker_color=colour,
            texttemplate="%{y:.1f}",
            textposition="outside",
            cliponaxis=False,
        )
    return drawing
