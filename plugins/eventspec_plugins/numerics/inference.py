"""Intervals and p-values."""

from statistics import NormalDist

import numpy as np

from eventspec_plugins.numerics.arrays import Floats, Ints


def normal_critical(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_inference(
    estimates: Floats, errors: Floats, *, level: float
) -> tuple[Floats, Floats, Floats]:
    """Return the lower and upper limits, and the two-sided p-values for a value of zero."""
    from scipy import special

    margin = normal_critical(level) * errors
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = 2 * special.ndtr(-np.abs(estimates / errors))
    return estimates - margin, estimates + margin, p_values


def chi_squared_p(statistic: float, degrees: int) -> float:
    from scipy import special

    return float(special.chdtrc(degrees, statistic))


def student_inference(
    estimates: Floats, errors: Floats, *, degrees: int, level: float
) -> tuple[Floats, Floats, Floats]:
    """Return the lower and upper limits, and the two-sided p-values for a value of zero."""
    from scipy import special  # a third of a second, which a reused run need not pay

    margin = special.stdtrit(degrees, (1 + level) / 2) * errors
    return estimates - margin, estimates + margin, student_p(estimates, errors, degrees)


def student_p(estimates: Floats, errors: Floats, degrees: int | Ints) -> Floats:
    from scipy import special

    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(2 * special.stdtr(degrees, -np.abs(estimates / errors)))


def mean_density(residuals: Floats, shifts: Floats) -> Floats:
    """Return the mean over s in (0, 1) of N((u - s d) / b) / b, with Silverman's bandwidth b."""
    from scipy import special

    width = 1.06 * residuals.std(ddof=1) * len(residuals) ** -0.2
    if width == 0:
        return np.ones(len(residuals))
    # Mirrored into the lower tail, where the distribution function keeps its digits.
    middle, half = (
        -np.abs(residuals - shifts / 2) / width,
        np.maximum(np.abs(shifts) / width / 2, 1e-6),
    )
    return np.asarray(
        (special.ndtr(middle + half) - special.ndtr(middle - half)) / (2 * half * width)
    )
