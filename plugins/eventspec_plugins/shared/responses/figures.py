"""Panels of responses with their bands, for the figures of projections and VARs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

import eventspec as es
from eventspec_plugins.shared import marks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def describe_shock(canvas: es.Canvas, column: str) -> str:
    """Return a phrase for a caption, such as "a shock of 0.25 to FF4"."""
    return f"a shock of {canvas.parameters['shock_size']:g} to {canvas.label(column)}"


def describe_bands(canvas: es.Canvas) -> str:
    """Return the end of a caption's first sentence, which names the bands if there are any."""
    has_bands = canvas.rows["conf_low"].notna().any()
    return f", with pointwise {marks.coverage(canvas)} bands." if has_bands else "."


def rows_by_panel(rows: pd.DataFrame, keys: list[str]) -> dict[str, pd.DataFrame]:
    """Split rows by `outcome` and by those of the `keys` that vary, under each panel's title."""
    varying = [key for key in keys if key in rows and rows[key].nunique() > 1]
    grouping = ["outcome", *varying]
    return {
        ", ".join(map(_title_part, grouping, values)): panel_rows
        for values, panel_rows in rows.groupby(grouping, sort=False)
    }


def _title_part(key: str, value: Any) -> str:
    return f"{key} {value:g}" if key in ("horizon", "quantile") else str(value)


def label_axes(canvas: es.Canvas, axes: Axes, along: str, y_label: str) -> None:
    """Label a panel whose x axis is `along`, "horizon" or "quantile", and mark zero."""
    axes.set_ylabel(y_label)
    marks.zero_line(axes)
    if along == "horizon":
        period = canvas.rows["period"].iloc[0] if "period" in canvas.rows else "period"
        axes.locator_params("x", integer=True, nbins=6, min_n_ticks=1)
        axes.set_xlabel(f"{period}s after the shock")
    else:
        axes.set_xlabel("quantile")


def draw_lines(canvas: es.Canvas, axes: Axes, rows: pd.DataFrame, along: str) -> None:
    """Plot estimates and bands against `along`: a line for each approach, or else for each term."""
    key = "method" if canvas.rows["method"].nunique() > 1 else "term"
    names = list(canvas.rows[key].unique())
    for name, unsorted in rows.groupby(key, sort=False):
        line, position = unsorted.sort_values(along), names.index(name)
        x, colour = line[along].to_numpy(float), f"C{position}"
        low, high = line["conf_low"].astype(float), line["conf_high"].astype(float)
        repeats_one_step = name == "hybrid" and "one_step" in names  # their bands are the same
        if len(line) == 1:  # single points stand side by side, each with a bar
            x = x + 0.1 * (position - (len(names) - 1) / 2)
            axes.vlines(x, low, high, color=colour)
            axes.set_xlim(line[along].iloc[0] - 1, line[along].iloc[0] + 1)
        elif not repeats_one_step:
            axes.fill_between(x, low, high, color=colour, alpha=0.17, linewidth=0)
        if "band_low" in line:
            for edge in ("band_low", "band_high"):
                axes.plot(x, line[edge], ":", color=colour, linewidth=1, label="simultaneous band")
        label = name.replace("_", " ") if key == "method" else name
        style = marks.line_style(position, label if len(names) > 1 else None, len(line))
        axes.plot(x, line["estimate"], **style)
