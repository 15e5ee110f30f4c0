"""The residual-based moving-block bootstrap of a VAR, after Jentsch and Lunsford."""

import numpy as np

from eventspec_plugins.numerics.arrays import Bools, Floats
from eventspec_plugins.numerics.block_resampling import Blocks, block_starts
from eventspec_plugins.numerics.elimination import eliminate
from eventspec_plugins.numerics.kernels import kernel


def block_means(residuals: Floats, length: int) -> Floats:
    """Return the mean residual at each place in a block, which a draw must subtract."""
    running = np.vstack([np.zeros_like(residuals[:1]), residuals.cumsum(axis=0)])
    starts = len(residuals) - length + 1
    return np.asarray((running[starts:] - running[:length]) / starts)


@kernel
def resampled_vars(
    coefficients: Floats,
    initial: Floats,
    residuals: Floats,
    means: Floats,
    extras: Floats,
    covered: Bools,
    control_lags: bool,
    blocks: Blocks,
) -> tuple[Floats, Floats]:
    """Rebuild the series from blocks of residuals, and fit the VAR again.

    `coefficients` has the intercept first, and `initial` the lags of the first row. `extras`
    travel with the residuals, and exist in the `covered` rows. Return each draw's slopes, and
    the cross-products of its extras with its variables and extras in those rows: given the lags,
    or else given an intercept and with the VAR's residuals for the variables.
    """
    rows, size = residuals.shape
    width, count = len(initial), extras.shape[1]
    k, draws = width + 1, blocks.last - blocks.first
    total = k + size + count
    slopes, crosses = np.empty((draws, width, size)), np.empty((draws, count, size + count))
    equations = np.ascontiguousarray(coefficients[1:].T)
    series = np.empty(rows * size + width)  # newest first, so that a row's lags are adjacent
    for j in range(width):
        series[rows * size + j] = initial[j]
    design = np.ones((rows, total))
    inside, whole = np.empty((total, total)), np.empty((total, total))
    for draw in range(draws):
        starts = block_starts(blocks, blocks.first + draw)
        front, back = 0, rows
        for t in range(rows):
            place = t % blocks.length
            source, at = starts[t // blocks.length] + place, (rows - t) * size
            # Covered rows fill the design from the top, and the others from the bottom.
            back -= not covered[source]
            row, lags = design[front if covered[source] else back], series[at : at + width]
            front += covered[source]
            for j in range(width):
                row[1 + j] = lags[j]
            for i in range(size):
                value, equation = 0.0, equations[i]
                for j in range(width):
                    value += equation[j] * lags[j]
                value += coefficients[0, i] + residuals[source, i] - means[place, i]
                series[at - size + i] = row[k + i] = value
            for j in range(count):
                row[k + size + j] = extras[source, j]
        _cross_products(design[:front], inside)
        _cross_products(design[front:], whole)
        for i in range(total):
            for j in range(total):
                whole[i, j] += inside[i, j]
        failed = eliminate(whole, k)
        given = whole if control_lags and front == rows else inside
        if not (control_lags and front == rows):
            failed += eliminate(inside, k if control_lags else 1)
        for j in range(width):
            for i in range(size):
                slopes[draw, j, i] = np.nan if failed else whole[1 + j, k + i]
        for e in range(count):
            for i in range(size + count):
                crosses[draw, e, i] = given[k + size + e, k + i]
            for i in range(0 if control_lags else size):
                for j in range(1, k):
                    crosses[draw, e, i] -= given[k + size + e, j] * whole[j, k + i]
    return slopes, crosses


@kernel
def _cross_products(rows: Floats, out: Floats) -> None:
    if len(rows):
        np.dot(rows.T, rows, out)
    else:
        out.fill(0.0)
