"""The figures of `abnormal_returns`."""

from __future__ import annotations

from collections.abc import Mapping

import eventspec as es
from eventspec_plugins.shared import marks

_MOST_BARS = 40


def draw_paths(canvas: es.Canvas, parts: Mapping[str, es.Canvas]) -> None:
    """Draw the figure `caar`, with a line and a band for each part."""
    levels = " or ".join(dict.fromkeys(map(marks.coverage, parts.values())))
    caption = f"The cumulative average abnormal return, with pointwise {levels} bands."
    axes = canvas.panels("caar", caption=caption)[""]
    for place, (title, part) in enumerate(parts.items()):
        days = part.tables["days"]
        band = (100 * days[name].astype(float) for name in ("conf_low", "conf_high"))
        marks.line_with_band(axes, days["day"], 100 * days["caar"], band, place, title or None)
    marks.zero_line(axes)
    if axes.dataLim.x0 < 0 < axes.dataLim.x1:
        marks.zero_line(axes, upright=True)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.set(xlabel="trading days from the event", ylabel="cumulative abnormal return (%)")


def draw_distribution(canvas: es.Canvas) -> None:
    """Draw the figure `events`: how the events' cumulative abnormal returns are spread."""
    abnormal = canvas.tables["abnormal"]
    days = abnormal["day"].nunique()
    cars = abnormal["ar"].to_numpy().reshape(-1, days).sum(axis=1)
    axes = canvas.panels("events", caption="Each event's cumulative abnormal return.")[""]
    axes.hist(100 * cars, bins=min(2 * int(len(cars) ** 0.5), _MOST_BARS))
    marks.zero_line(axes, upright=True)
    axes.set(xlabel="cumulative abnormal return (%)", ylabel="events")
