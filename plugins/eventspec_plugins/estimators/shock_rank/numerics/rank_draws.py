"""The rank bootstrap's draws in NumPy. `rank_kernel` makes the same draws, several times faster."""

import numpy as np
from numpy.typing import NDArray

from eventspec.toolkit.numerics import Floats, Ints

Words = NDArray[np.uint64]

LANES = 64  # draws whose random words lie side by side in a stream, for the processor's vectors


def stream_words(key: np.uint64, counters: Ints) -> Words:
    """Return what the kernel `random_bits` gives for each counter, without loading the compiler."""
    words = key + counters.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words ^= words >> np.uint64(shift)
        words *= np.uint64(factor)
    return words


def add_draws(
    returns: Floats,
    statistics: Floats,
    keys: Words,
    first_draw: int,
    exceedances: Ints,
    pooled: Floats,
) -> None:
    """Add a batch of draws to `exceedances` and `pooled`."""
    _, _, k, symbol_count = returns.shape
    rows, columns = np.triu_indices(symbol_count)
    # A null rank r sums the squares from row and column r on, where a cell has a mirror image.
    blocks = (rows >= np.arange(symbol_count)[:, None]) * np.where(rows == columns, 1.0, 2.0)
    draw = np.arange(pooled.shape[1])[:, None]
    counters = (first_draw + draw - draw % LANES) * k + np.arange(k) * LANES + draw % LANES
    half = np.uint64(32)
    for event, (sides, key) in enumerate(zip(returns, keys, strict=True)):
        words, changes = stream_words(key, counters), []
        for side, bits in zip(sides, (words >> half, words & np.uint64(0xFFFFFFFF)), strict=True):
            picks = (bits * np.uint64(k) >> half).view(np.int64) + draw * k
            excess_counts = np.bincount(picks.ravel(), minlength=picks.size).reshape(-1, k) - 1.0
            changes.append(excess_counts @ (side[:, rows] * side[:, columns]))
        norms = blocks @ ((changes[1] - changes[0]) ** 2).T
        pooled += norms
        exceedances[event] += (norms >= statistics[event][:, None]).sum(axis=1)
