"""Confidence sets that come from inverting a test, and may be unbounded."""

from math import copysign, inf, sqrt
from typing import Literal, NamedTuple

from eventspec_plugins.numerics.arrays import Floats


class ConfidenceSet(NamedTuple):
    """For `rays`, the values at or below `low` and those at or above `high`."""

    shape: Literal["interval", "rays", "line", "empty"]
    low: float
    high: float


LINE = ConfidenceSet("line", -inf, inf)
EMPTY = ConfidenceSet("empty", float("nan"), float("nan"))


def ratio_set(top: float, bottom: float, covariance: Floats, critical: float) -> ConfidenceSet:
    """Return every b with (top - b bottom)^2 <= critical * Var(top - b bottom).

    This is Fieller's set, and Anderson and Rubin's with one instrument.
    """
    (tops, cross), (_, bottoms) = critical * covariance
    square, linear, constant = bottom**2 - bottoms, cross - top * bottom, top**2 - tops
    if square == 0:
        if linear == 0:
            return LINE if constant <= 0 else EMPTY
        edge = -constant / (2 * linear)
        return ConfidenceSet("rays", edge, inf) if linear > 0 else ConfidenceSet("rays", -inf, edge)
    discriminant = linear**2 - square * constant
    if square < 0 and discriminant <= 0:
        return LINE
    # The set holds top / bottom, so only rounding can leave an upward parabola with no root.
    far = -(linear + copysign(sqrt(max(discriminant, 0)), linear))
    low, high = sorted((far / square, constant / far if discriminant > 0 else far / square))
    return ConfidenceSet("interval" if square > 0 else "rays", low, high)
