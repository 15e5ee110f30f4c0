"""The figures of `event_ols`."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.shared import marks

_EVENTS_NAMED = 3

Slopes = dict[tuple[str, str], float]  # by outcome and surprise


def draw(canvas: es.Canvas) -> None:
    """Draw `scatter`, `coefficients`, `weights`, `leave_one_out` and `p_values`.

    Each is left out where its table is: the first and third for a mean, and some with `effects`.
    """
    tables = canvas.tables
    main = next(
        (tables[name] for name in ("points", "leave_one_out") if name in tables), canvas.rows
    )
    slope_rows = canvas.rows[canvas.rows["term"].isin(main["term"].unique())]
    slopes = slope_rows.set_index(["outcome", "term"])["estimate"].to_dict()
    if "points" in tables:
        _draw_scatter(canvas, slopes)
    if len(slope_rows) > 1 or "points" not in tables:
        _draw_coefficients(canvas, slope_rows)
    if "weights" in tables:
        _draw_weights(canvas, list(slope_rows["term"].unique()))
    if "leave_one_out" in tables:
        _draw_leave_one_out(canvas, slopes)
    if "p_adjusted" in slope_rows and slope_rows["outcome"].nunique() > 1:
        _draw_p_values(canvas, slope_rows)


def _draw_scatter(canvas: es.Canvas, slopes: Slopes) -> None:
    parameters = canvas.parameters
    has_effects = bool(parameters.get("effects"))  # runs of the first release have no such key
    caption = "Each event, and the fitted line. The most influential events are named."
    if has_effects:
        caption = "Each row, net of the effects, and the fitted line."
    if len(parameters["surprises"]) + len(parameters["controls"]) > 1:
        caption += " Both axes hold the other regressors fixed."
    if parameters.get("weight"):
        caption += f" The line weights them by {parameters['weight']}."
    points_by_panel = canvas.tables["points"].groupby(["outcome", "term"])
    for (outcome, term), axes in canvas.panels("scatter", slopes, caption=caption).items():
        points, slope = points_by_panel.get_group((outcome, term)), slopes[outcome, term]
        x, y = points["surprise"].to_numpy(), points["response"].to_numpy()
        marks.zero_line(axes)
        marks.dots(axes, x, y, color=marks.EVENT)
        weights = points["weight"] if parameters.get("weight") else None
        intercept = np.average(y - slope * x, weights=weights) if parameters["intercept"] else 0
        ends = np.array([x.min(), x.max()])
        axes.plot(ends, intercept + slope * ends, color="C1")
        if not has_effects:
            influential = points[:_EVENTS_NAMED]  # the table is sorted by influence
            marks.name_points(axes, influential["surprise"], influential["response"], influential)
        axes.set(xlabel=canvas.label(term), ylabel=canvas.label(outcome))
        axes.set_title(f"{outcome}: slope {slope:.3g}, n = {len(points)}")


def _draw_coefficients(canvas: es.Canvas, slope_rows: pd.DataFrame) -> None:
    subject = "Responses to each surprise" if canvas.parameters["surprises"] else "Estimates"
    caption = f"{subject}, at {marks.coverage(canvas)}"
    if (inference := canvas.parameters["inference"]) != "student":
        caption += (
            ", by the jackknife" if inference == "jackknife" else f", by {inference} resampling"
        )
    canvas.intervals("coefficients", slope_rows, caption=caption, axis="response")


def _draw_weights(canvas: es.Canvas, surprises: list[str]) -> None:
    from matplotlib.patches import StepPatch

    weights = canvas.tables["weights"]
    caption = (
        "The weight that a slope gives to the effect at each size of surprise, if that effect is"
        " not linear. Outcomes with different events have a line each."
    )
    terms = [term for term in surprises if (weights["term"] == term).any()]
    for term, axes in canvas.panels("weights", terms, caption=caption, height=2.6).items():
        # Outcomes with the same events have the same edges and heights, and share a line.
        lines: dict[bytes, tuple[Floats, Floats, list[str]]] = {}
        for outcome, rows in weights[weights["term"] == term].groupby("outcome", sort=False):
            edges = np.append(rows["low"], rows["high"].iloc[-1])
            *_, outcomes = lines.setdefault(edges.tobytes(), (edges, rows["weight"].to_numpy(), []))
            outcomes.append(outcome)
        for number, (edges, heights, outcomes) in enumerate(lines.values()):
            label = ", ".join(outcomes) if len(lines) > 1 else None
            # `axes.stairs` draws the same, but finds the limits by visiting each step in Python.
            steps = StepPatch(heights, edges, fill=False, edgecolor=f"C{number}", label=label)
            steps.set_linewidth(1.4)
            steps.sticky_edges.y.append(0)
            axes.add_artist(steps)
            axes.update_datalim(steps.get_path().vertices)
        axes.autoscale_view()
        marks.zero_line(axes, upright=True)
        axes.set(xlabel=canvas.label(term), ylabel="weight (a density)")


def _draw_leave_one_out(canvas: es.Canvas, slopes: Slopes) -> None:
    caption = (
        "The slope without each event in turn; the line is the slope with all. The title counts the"
        " fewest events found whose removal flips the sign, and the significance by Student's t."
    )
    refits_by_panel = canvas.tables["leave_one_out"].groupby(["outcome", "term"])
    flips = canvas.tables["flips"]
    for (outcome, term), axes in canvas.panels("leave_one_out", slopes, caption=caption).items():
        refits, slope = refits_by_panel.get_group((outcome, term)), slopes[outcome, term]
        times, axis_name = marks.time_positions(refits)
        axes.axhline(slope, color="C1", linewidth=1)
        marks.dots(axes, times, refits["estimate"], color=marks.EVENT)
        marks.time_axis(axes, axis_name)

        changes = (refits["estimate"] - slope).abs().dropna()
        farthest = refits.loc[changes.nlargest(_EVENTS_NAMED).index]
        marks.name_points(axes, times[farthest.index], farthest["estimate"], farthest)

        is_in_panel = (flips["outcome"] == outcome) & (flips["term"] == term)
        counts = flips["flips"][is_in_panel].value_counts()
        fewest = [f"{kind} {counts.get(kind, 'none')}" for kind in ("sign", "significance")]
        axes.set_title(f"{outcome}; to flip: {', '.join(fewest)}")
        axes.set_ylabel(
            f"slope on {canvas.label(term)}" if canvas.parameters["surprises"] else term
        )


def _draw_p_values(canvas: es.Canvas, slope_rows: pd.DataFrame) -> None:
    caption = "Each outcome's p-value, alone and adjusted for all outcomes after Romano and Wolf."
    rows_by_term = dict(list(slope_rows.groupby("term", sort=False)))
    height = max(2.2, 1 + 0.22 * slope_rows["outcome"].nunique())
    panels = canvas.panels("p_values", rows_by_term, caption=caption, height=height)
    for term, axes in panels.items():
        rows = rows_by_term[term]
        y = np.arange(len(rows))
        axes.axvline(1 - canvas.parameters["level"], color="0.6", linewidth=0.8, zorder=0)
        axes.plot(rows["p_value"], y, "o", markerfacecolor="none", markersize=8, label="alone")
        axes.plot(rows["p_adjusted"], y, "o", color="C1", markersize=4, label="adjusted")
        axes.set_yticks(y, rows["outcome"])
        axes.set(xlabel="p-value", ylabel="outcome")
        axes.set(xlim=(-0.03, 1.03), ylim=(len(rows) - 0.5, -0.5))
