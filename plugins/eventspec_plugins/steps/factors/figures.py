"""The figures of `rotated_factors` and `independent_shocks`."""

from __future__ import annotations

import eventspec as es
from eventspec import toolkit
from eventspec_plugins.shared import marks


def draw_effects(canvas: es.Canvas, table: str, value: str, caption: str) -> None:
    """Draw a figure named after the table: each factor's effect on the columns, in their order."""
    effects = canvas.tables[table]
    for name, axes in canvas.panels(table, effects["name"], caption=caption).items():
        rows = effects[effects["name"] == name]
        marks.along_columns(axes, rows["column"], rows[value])
        axes.set_ylabel(value)


def draw_over_time(canvas: es.Canvas, figure: str, table: str) -> None:
    """Draw each factor that the table names and the dataset still has, as a spike for each row."""
    events = toolkit.event_rows(canvas.rows)
    names = [name for name in canvas.tables[table]["name"] if name in events]
    times, axis_name = marks.time_positions(events)
    caption = f"The {figure} over time."
    for name, axes in canvas.panels(figure, names, caption=caption, columns=1, height=1.5).items():
        marks.spikes(axes, times, events[name])
        marks.time_axis(axes, axis_name)
