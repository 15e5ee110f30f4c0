"""The verdict of `surprise_var`: which responses to each shock stand out."""

from __future__ import annotations

from collections.abc import Iterator

from eventspec.toolkit.numerics import Floats
from eventspec_plugins.estimators.surprise_var.identification import Impacts
from eventspec_plugins.estimators.surprise_var.numerics import summaries
from eventspec_plugins.estimators.surprise_var.numerics.summaries import Summary
from eventspec_plugins.estimators.surprise_var.options import VarOptions
from eventspec_plugins.estimators.surprise_var.sample import VarSample
from eventspec_plugins.shared.wording import counted

_MOST_DESCRIBED = 3


def describe_model(options: VarOptions, sample: VarSample, impacts: Impacts) -> str:
    """Say what the responses are to."""
    period = sample.timeline.period
    opening = f"responses to one standard deviation, over {counted(sample.n, period)}."
    if len(options.surprises) > 1 and impacts.share_kept is not None:
        opening += (
            f" {100 * impacts.share_kept:.2g}% of the rotations meet the signs. Signs only bound"
            " the responses, so the bands also reflect a uniform prior over those rotations."
        )
    elif len(options.surprises) > 1:
        opening += " The shocks are Cholesky's, so they depend on the order of the surprises."
    elif options.confounders:
        opening += " The confounders are held fixed."
    return opening


def findings(
    options: VarOptions, drawn: Floats, responses: Summary, widening: Floats, period: str
) -> Iterator[str]:
    """Yield a line on each shock. `widening` has a factor for each variable's bands."""
    level = max(options.level, 0.9)  # bands of 68% are usual in figures, and are no evidence
    clearness = (
        summaries.clearness(drawn, responses, options.level, level) / widening[:, None, None]
    )

    def response(cell: tuple[int, int, int]) -> str:
        horizon = int(options.reported_horizons[cell[2]])
        when = f"after {counted(horizon, period)}" if horizon else "on impact"
        return (
            f"{options.variables[cell[0]]} moves by {responses.median[cell]:.3g} {when}"
            f" ({100 * options.level:g}% band {responses.low[cell]:.3g} to"
            f" {responses.high[cell]:.3g})"
        )

    tried = f"allowing for {counted(clearness.size, 'response')} at {100 * level:g}%"
    for shock, name in enumerate(options.shocks):
        places = clearness[:, shock].argmax(axis=1).tolist()
        cells = [(variable, shock, place) for variable, place in enumerate(places)]
        cells.sort(key=lambda cell: -clearness[cell])
        if standing := [cell for cell in cells if clearness[cell] > 1]:
            responding = ", ".join(options.variables[cell[0]] for cell in standing)
            details = "; ".join(map(response, standing[:_MOST_DESCRIBED]))
            yield f"{name}: {tried}, it clearly moves {responding}. At its clearest, {details}."
        else:
            yield (
                f"{name}: {tried}, none stands out. At the clearest, {response(cells[0])}. That"
                " does not show that there is no response."
            )
