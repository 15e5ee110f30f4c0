"""The figures of `event_ols`."""

from __future__ import annotations

import numpy as np

import eventspec as es
from eventspec_plugins.figures import marks
from eventspec_plugins.numerics.arrays import Floats

_NAMED = 3


def draw(canvas: es.Canvas) -> None:
    slopes = canvas.rows[canvas.rows["term"].isin(canvas.tables["points"]["term"])]
    _scatter(canvas, slopes.set_index(["outcome", "term"])["estimate"].to_dict())
    caption = f"Responses to each surprise, at {marks.coverage(canvas)}"
    if len(slopes) > 1:
        canvas.intervals("coefficients", slopes, caption=caption, axis="response")
    _weights(canvas, list(slopes["term"].unique()))


def _scatter(canvas: es.Canvas, slopes: dict[tuple[str, str], float]) -> None:
    parameters = canvas.parameters
    has_others = len(parameters["surprises"]) + len(parameters["controls"]) > 1
    caption = "Each event, and the fitted line. The most influential events are named."
    caption += " Both axes hold the other regressors fixed." * has_others
    points = canvas.tables["points"].groupby(["outcome", "term"])
    for (outcome, term), axes in canvas.panels("scatter", slopes, caption=caption).items():
        own, slope = points.get_group((outcome, term)), slopes[outcome, term]
        x, y = own["surprise"].to_numpy(), own["response"].to_numpy()
        ends = np.array([x.min(), x.max()])
        marks.zero_line(axes)
        marks.dots(axes, x, y, color=marks.EVENT)
        level = (y - slope * x).mean() * parameters["intercept"]
        axes.plot(ends, level + slope * ends, color="C1")
        marks.name_points(axes, x[:_NAMED], y[:_NAMED], own[:_NAMED])
        axes.set(xlabel=canvas.label(term), ylabel=canvas.label(outcome))
        axes.set_title(f"{outcome}: slope {slope:.3g}, n = {len(own)}")


def _weights(canvas: es.Canvas, terms: list[str]) -> None:
    weights = canvas.tables["weights"]
    caption = (
        "The weight that a slope gives to the effect at each size of surprise, if that effect is"
        " not linear. Outcomes with different events have a line each."
    )
    present = [term for term in terms if (weights["term"] == term).any()]
    for term, axes in canvas.panels("weights", present, caption=caption, height=2.6).items():
        drawn: dict[bytes, tuple[list[str], Floats, Floats]] = {}
        for outcome, own in weights[weights["term"] == term].groupby("outcome", sort=False):
            edges = np.append(own["low"], own["high"].iloc[-1])
            drawn.setdefault(edges.tobytes(), ([], edges, own["weight"].to_numpy()))[0].append(
                outcome
            )
        for outcomes, edges, weight in drawn.values():
            label = ", ".join(outcomes) if len(drawn) > 1 else None
            axes.stairs(weight, edges, linewidth=1.4, label=label)
        axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
        axes.set(xlabel=canvas.label(term), ylabel="weight (a density)")
