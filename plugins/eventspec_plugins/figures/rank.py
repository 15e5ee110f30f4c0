"""The figures of `shock_rank` and `volatility_signature`."""

from __future__ import annotations

import numpy as np

import eventspec as es
from eventspec_plugins.figures import marks

_MARKERS = "osD^v<>"


def shock_rank(canvas: es.Canvas) -> None:
    events, alpha = canvas.tables["events"], canvas.parameters["alpha"]
    titles = {f"rank {rank} against more": rank for rank in events["null_rank"].unique()}
    caption = (
        f"Each event's test of the number of shocks. A point below the line, at {alpha:g}, rejects"
        " that rank in favour of a higher one."
    )
    floor = 0.6 / (1 + canvas.parameters["draws"])
    for title, axes in canvas.panels("p_values", titles, caption=caption).items():
        own = events[events["null_rank"] == titles[title]]
        times, axis = marks.when(own)
        marks.dots(axes, times, own["p_value"], color=marks.EVENT)
        axes.axhline(alpha, color="C1", linestyle="--", linewidth=1)
        axes.set(ylabel="p-value (log scale)", yscale="log", ylim=(floor, 1.5))
        marks.time_axis(axes, axis)

    values, matrix = canvas.tables["eigenvalues"], canvas.parameters["matrix"]
    what = "the jump in covariance" if matrix == "jump" else f"the {matrix}-event covariance"
    caption = f"Each eigenvalue's share of {what}, in absolute size. One shock gives it all to one."
    (axes,) = canvas.panels("shares", caption=caption).values()
    shares = values[(values["matrix"] == matrix) & (values["order"] <= len(_MARKERS))]
    for order, own in shares.groupby("order"):
        times, axis = marks.when(own)
        look = {"marker": _MARKERS[order - 1], "label": f"eigenvalue {order}"}
        marks.dots(axes, times, 100 * own["share"], **look)
        axes.set(xlabel=axis, ylabel="share (%)", ylim=(-3, 103))


def signature(canvas: es.Canvas) -> None:
    rows = canvas.rows
    caption = (
        "Realised variance, with two standard errors either side, against the sampling interval."
        " Price noise shows as a rise towards the left."
    )
    sampled = rows[rows["term"] == "realised_variance"]
    for symbol, axes in canvas.panels("signature", sampled["outcome"], caption=caption).items():
        own = sampled[sampled["outcome"] == symbol]
        scale, unit = (60, "minutes") if own["seconds"].min() >= 60 else (1, "seconds")
        steps, margin = own["seconds"] / scale, 2 * own["std_error"].astype(float)
        axes.fill_between(
            steps, own["estimate"] - margin, own["estimate"] + margin, alpha=0.2, lw=0
        )
        axes.plot(steps, own["estimate"], "o-", label="realised variance")
        clean = rows[(rows["outcome"] == symbol) & (rows["term"] == "two_scale_variance")]
        for level in clean["estimate"]:
            axes.axhline(level, color="C1", linestyle="--", label="two-scale estimate")
        squared = f" ({canvas.unit(symbol)}, squared)" if canvas.unit(symbol) else ""
        axes.set(xscale="log", xlabel=f"sampling interval ({unit})")
        axes.set_ylabel(f"variance a day{squared}")
        shown = steps.to_numpy()[np.unique(np.linspace(0, len(steps) - 1, 6).round().astype(int))]
        axes.set_xticks(shown, [f"{step:g}" for step in shown])
        axes.minorticks_off()
