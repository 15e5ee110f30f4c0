"""The figures of `exogeneity` and `heteroskedasticity`."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec_plugins.figures import marks

_RHO = "\N{GREEK SMALL LETTER RHO}, the correlation of the surprise with the error"


def exogeneity(canvas: es.Canvas) -> None:
    if (canvas.rows["term"] == "variance_ratio").any():
        _threshold(canvas)
    outcome, surprise = (canvas.parameters[key] for key in ("outcome", "surprise"))
    caption = f"The {marks.coverage(canvas)} interval for the slope, allowing for each correlation."
    (axes,) = canvas.panels("bounds", [f"{outcome} on {surprise}"], caption=caption).values()
    bounds = canvas.tables["bounds"]
    low, high = bounds["conf_low"], bounds["conf_high"]
    axes.fill_between(bounds["rho"], low, high, alpha=0.25, lw=0, label="bias-aware interval")
    axes.plot(bounds["rho"], bounds["estimate"], label="OLS slope")
    marks.zero_line(axes)
    axes.set(xlabel=_RHO, ylabel=f"{canvas.label(outcome)} per unit of {canvas.label(surprise)}")


def _threshold(canvas: es.Canvas) -> None:
    caption = (
        "OLS beats the oracle wherever the observed ratio of event to control variance lies above"
        " the ratio that is needed."
    )
    (axes,) = canvas.panels("threshold", [canvas.parameters["surprise"]], caption=caption).values()
    curve, found = canvas.tables["threshold"], canvas.rows.set_index("term")
    ratio = found.loc["variance_ratio"]
    axes.plot(curve["rho"], 1 + curve["delta"], label="needed")
    axes.plot(curve["rho"], 1 + curve["delta_as_published"], ":", c="C2", label="as published")
    axes.axhline(ratio["estimate"], color="C1", linestyle="--", label="observed")
    if np.isfinite(ratio.get("conf_high", np.nan)):
        label = f"its {marks.coverage(canvas)} interval"
        axes.axhspan(
            ratio["conf_low"], ratio["conf_high"], color="C1", alpha=0.12, lw=0, label=label
        )
    if 0 < (rho := found["estimate"].get("breakdown_rho", 0)) < 1:
        axes.plot(rho, ratio["estimate"], "ko")
        axes.annotate(
            f"breaks down at {rho:.2f}",
            (rho, ratio["estimate"]),
            (-6, 6) if rho > 0.3 else (6, -12),
            textcoords="offset points",
            ha="right" if rho > 0.3 else "left",
            fontsize=9,
        )
    axes.set(xlabel=_RHO, ylabel="variance ratio (log scale)", yscale="log")


def heteroskedasticity(canvas: es.Canvas) -> None:
    points, surprise = canvas.tables["points"], canvas.parameters["surprise"]
    caption = "Events and control windows, each centred and net of any controls."
    for outcome, axes in canvas.panels("clouds", canvas.rows["outcome"], caption=caption).items():
        own = points[points["outcome"] == outcome]
        marks.zero_line(axes)
        marks.events_and_controls(axes, own["surprise"], own["response"], own["is_event"])
        axes.set(xlabel=canvas.label(surprise), ylabel=canvas.label(outcome))
    _sets(canvas)


def _sets(canvas: es.Canvas) -> None:
    caption = (
        f"Each estimate with its usual {marks.coverage(canvas)} interval, and the set that holds"
        " under a weak shift in variance. An arrow means that the set has no end."
    )
    sets, surprise = canvas.tables["robust_sets"], canvas.parameters["surprise"]
    panels = canvas.panels("sets", canvas.rows["outcome"], caption=caption, height=2.1)
    for outcome, axes in panels.items():
        fits, robust = (rows[rows["outcome"] == outcome] for rows in (canvas.rows, sets))
        known = pd.concat([fits["conf_low"], fits["conf_high"], robust["low"], robust["high"]])
        known = known[np.isfinite(known)]
        reach = 0.15 * (np.ptp(known) or 1)
        left, right = known.min() - reach, known.max() + reach
        places = {method: place for place, method in enumerate(fits["method"])}
        axes.hlines(np.arange(len(fits)) - 0.12, fits["conf_low"], fits["conf_high"], color="C0")
        axes.plot(fits["estimate"], np.arange(len(fits)) - 0.12, "o", label="estimate and interval")
        for row in robust.itertuples():
            place, pieces = places[row.method] + 0.12, [(row.low, row.high)]
            if row.shape == "rays":
                pieces = [(-np.inf, row.low), (row.high, np.inf)]
            for low, high in (piece for piece in pieces if piece[0] < piece[1]):
                ends = np.clip([low, high], left, right)
                axes.plot(ends, [place] * 2, "C1", linewidth=2.5, label="robust set")
                for end, edge, arrow in zip(ends, (low, high), "<>", strict=True):
                    if np.isinf(edge):
                        axes.plot(end, place, f"C1{arrow}", markersize=8)
        marks.zero_line(axes, upright=True)
        axes.set_yticks(list(places.values()), list(places))
        label = f"{canvas.label(outcome)} per unit of {canvas.label(surprise)}"
        axes.set(xlabel=label, ylim=(len(places) - 0.5, -0.5))
