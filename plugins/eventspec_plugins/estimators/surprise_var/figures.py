"""The figures of `surprise_var`."""

from __future__ import annotations

import eventspec as es
from eventspec_plugins.shared import marks
from eventspec_plugins.shared.responses.figures import describe_bands, label_axes


def draw(canvas: es.Canvas) -> None:
    """Draw `responses`, `variance_decomposition`, `historical_decomposition` and `shocks`."""
    shocks = list(canvas.rows["term"].unique())
    variables = [
        name for name in canvas.parameters["variables"] if name in {*canvas.rows["outcome"]}
    ]
    _draw_responses(canvas, variables, shocks)
    _draw_shares(canvas, variables, shocks)
    _draw_history(canvas, variables, shocks)
    series = canvas.tables["shocks"]
    caption = "The shocks over time, in standard deviations."
    for shock, axes in canvas.panels(
        "shocks", shocks, caption=caption, columns=1, height=1.5
    ).items():
        rows = series[series["term"] == shock]
        times, axis_name = marks.time_positions(rows)
        marks.spikes(axes, times, rows["shock"])
        marks.time_axis(axes, axis_name)


def _draw_responses(canvas: es.Canvas, variables: list[str], shocks: list[str]) -> None:
    caption = f"Responses to one standard deviation of each shock{describe_bands(canvas)}"
    for variable, axes in canvas.panels("responses", variables, caption=caption).items():
        for place, shock in enumerate(shocks):
            rows = canvas.rows[
                (canvas.rows["outcome"] == variable) & (canvas.rows["term"] == shock)
            ]
            horizons, *band = (
                rows[name].astype(float) for name in ("horizon", "conf_low", "conf_high")
            )
            marks.line_with_band(axes, horizons, rows["estimate"], band, place, shock)
        label_axes(canvas, axes, "horizon", canvas.label(variable))


def _draw_shares(canvas: es.Canvas, variables: list[str], shocks: list[str]) -> None:
    shares = canvas.tables["variance_decomposition"]
    caption = "Each shock's median share of the variance of forecast errors."
    for variable, axes in canvas.panels(
        "variance_decomposition", variables, caption=caption
    ).items():
        for place, shock in enumerate(shocks):
            rows = shares[(shares["outcome"] == variable) & (shares["term"] == shock)]
            axes.plot(rows["horizon"], rows["share"], **marks.line_style(place, shock, len(rows)))
        label_axes(canvas, axes, "horizon", "share")


def _draw_history(canvas: es.Canvas, variables: list[str], shocks: list[str]) -> None:
    parts = canvas.tables["historical_decomposition"]
    caption = "What each shock since the start of the sample has added to each variable."
    for variable, axes in canvas.panels(
        "historical_decomposition", variables, caption=caption
    ).items():
        for place, shock in enumerate(shocks):
            rows = parts[(parts["outcome"] == variable) & (parts["term"] == shock)]
            times, axis_name = marks.time_positions(rows)
            axes.plot(times, rows["contribution"], **marks.line_style(place, shock, len(rows)))
        axes.set_ylabel(canvas.label(variable))
        marks.zero_line(axes)
        marks.time_axis(axes, axis_name)
