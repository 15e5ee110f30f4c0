"""The compiled form of the rank bootstrap's draws, for jobs that repay loading the compiler."""

import numpy as np
from numpy.typing import NDArray

from eventspec.toolkit.numerics import Floats, Ints, kernel, random_bits, two_integers_below
from eventspec_plugins.estimators.shock_rank.numerics.rank_draws import LANES


@kernel
def add_draws(
    returns: Floats,
    statistics: Floats,
    keys: NDArray[np.uint64],
    first_draw: int,
    exceedances: Ints,
    pooled: Floats,
) -> None:
    """Add a batch of draws to `exceedances` and `pooled`.

    c* - c is the sum of each return's outer product, times how often it is drawn less 1. So the
    outer products are made once for each event, and a draw only has to count.
    """
    event_count, _, k, symbol_count = returns.shape
    cells = symbol_count * (symbol_count + 1) // 2  # in the upper triangle of a matrix
    # Padded with zeros, to the multiples of 6 and of 2 that `_multiply` takes.
    padded_returns = -(-2 * k // 6) * 6
    products = np.zeros((cells + cells % 2, padded_returns))
    picks = np.empty((2, LANES), np.uint32)  # for each side, an index into `tally`
    tally = np.zeros(padded_returns * LANES, np.int32)
    excess_counts = np.empty((padded_returns, LANES))  # how often each return is drawn, less 1
    flat_counts = excess_counts.reshape(-1)
    entries = np.empty((len(products), LANES))  # the cells of each draw's matrix
    norms = np.empty(LANES)
    for event in range(event_count):
        _outer_products(returns[event], products)
        key = keys[event]
        for start in range(0, pooled.shape[1], LANES):
            for i in range(k):
                counter = (first_draw + start) * k + i * LANES
                for lane in range(LANES):
                    pre, post = two_integers_below(random_bits(key, counter + lane), k)
                    picks[0, lane] = np.int64(pre) * LANES + lane
                    picks[1, lane] = (np.int64(post) + k) * LANES + lane
                for lane in range(LANES):
                    tally[picks[0, lane]] += 1
                    tally[picks[1, lane]] += 1
            for index in range(len(flat_counts)):
                flat_counts[index] = tally[index] - 1
                tally[index] = 0
            _multiply(products, excess_counts, entries)
            for lane in range(LANES):
                norms[lane] = 0.0
            # From the highest rank down, each block is the last block with another row and column.
            cell = cells
            for rank in range(symbol_count - 1, -1, -1):
                for _ in range(rank, symbol_count):
                    cell -= 1
                    for lane in range(LANES):
                        norms[lane] += entries[cell, lane] ** 2
                statistic, sums = statistics[event, rank], pooled[rank, start:]
                reached = 0
                for lane in range(min(LANES, len(sums))):
                    sums[lane] += norms[lane]
                    reached += norms[lane] >= statistic
                exceedances[event, rank] += reached


@kernel
def _multiply(left: Floats, right: Floats, result: Floats) -> None:
    """Write left @ right into `result`.

    It holds two rows by six columns of `left` in registers. At this size, BLAS is far slower.
    """
    for cell in range(0, len(left), 2):
        p, q, first, second = left[cell], left[cell + 1], result[cell], result[cell + 1]
        for lane in range(LANES):
            first[lane] = second[lane] = 0.0
        for i in range(0, len(right), 6):
            p0, p1, p2, p3, p4, p5 = p[i], p[i + 1], p[i + 2], p[i + 3], p[i + 4], p[i + 5]
            q0, q1, q2, q3, q4, q5 = q[i], q[i + 1], q[i + 2], q[i + 3], q[i + 4], q[i + 5]
            for lane in range(LANES):
                x0, x1, x2 = right[i, lane], right[i + 1, lane], right[i + 2, lane]
                x3, x4, x5 = right[i + 3, lane], right[i + 4, lane], right[i + 5, lane]
                first[lane] += p0 * x0 + p1 * x1 + p2 * x2 + p3 * x3 + p4 * x4 + p5 * x5
                second[lane] += q0 * x0 + q1 * x1 + q2 * x2 + q3 * x3 + q4 * x4 + q5 * x5


@kernel
def _outer_products(returns: Floats, products: Floats) -> None:
    """Fill in the upper triangle of -R R' before the event and R R' after it, row by row."""
    _, k, symbol_count = returns.shape
    cell = 0
    for row in range(symbol_count):
        for column in range(row, symbol_count):
            weight = 1.0 if row == column else np.sqrt(2.0)  # it stands for its mirror image too
            for i in range(k):
                products[cell, i] = -weight * returns[0, i, row] * returns[0, i, column]
                products[cell, k + i] = weight * returns[1, i, row] * returns[1, i, column]
            cell += 1
