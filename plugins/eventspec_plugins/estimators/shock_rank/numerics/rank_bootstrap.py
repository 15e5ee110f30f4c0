"""The bootstrap of Li, Todorov and Zhang, for every null rank at once."""

from dataclasses import dataclass

import numpy as np

from eventspec.toolkit import numerics
from eventspec.toolkit.numerics import Floats, Ints, Progress, split_range
from eventspec_plugins.estimators.shock_rank.numerics import rank_draws

_MOST_WORK_IN_NUMPY = 10_000_000  # events, draws and returns: about the time to load the compiler
_DRAWS_PER_BATCH = 8192
_WORK_PER_BATCH = 200_000  # events times draws


@dataclass(frozen=True, slots=True)
class RankDraws:
    """What the tests need of the draws, which are too many to keep for each event."""

    exceedances: Ints  # events by null rank: how many draws reach the event's statistic
    pooled: Floats  # null rank by draw: the sums over events


def rank_bootstrap(
    rotated: Floats,
    statistics: Floats,
    *,
    step: float,
    draws: int,
    key: np.uint64,
    labels: Ints,
    progress: Progress | None = None,
) -> RankDraws:
    """Draw the statistic of each null rank, resampling the k returns within each side.

    A draw is |V'(z+ - z-)V|^2. Here z = sqrt(k) (c* - c), for a side's covariance c and its
    resampled c*, and V holds the eigenvectors after the first r, for the null rank r.

    `rotated` holds the returns in the basis of their event's eigenvectors, so all ranks share a
    matrix: the draw for rank r is its block from row and column r on. `statistics` are the observed
    values, as events by null ranks. An event's draws depend only on `key` and on its entry in
    `labels`, not on the other events.
    """
    event_count, _, k, symbol_count = rotated.shape
    keys = rank_draws.stream_words(key, np.asarray(labels))
    scaled = np.ascontiguousarray(rotated / np.sqrt(step * np.sqrt(k)))
    statistics = np.ascontiguousarray(statistics)
    events_per_batch = _WORK_PER_BATCH // min(draws, _DRAWS_PER_BATCH)
    batches = [
        (slice(*event_span), *draw_span)
        for event_span in split_range(event_count, events_per_batch)
        for draw_span in split_range(draws, _DRAWS_PER_BATCH)
    ]

    is_small = event_count * draws * k <= _MOST_WORK_IN_NUMPY
    if is_small:
        add_draws = rank_draws.add_draws
    else:
        from eventspec_plugins.estimators.shock_rank.numerics.rank_kernel import add_draws

    def draw_batch(batch: tuple[slice, int, int]) -> RankDraws:
        events, start, end = batch
        exceedances = np.zeros(statistics[events].shape, np.int64)
        pooled = np.zeros((symbol_count, end - start))
        add_draws(scaled[events], statistics[events], keys[events], start, exceedances, pooled)
        return RankDraws(exceedances, pooled)

    total = RankDraws(np.zeros(statistics.shape, np.int64), np.zeros((symbol_count, draws)))
    parts = (
        map(draw_batch, batches)
        if is_small
        else numerics.in_parallel(draw_batch, batches, progress)
    )
    for (events, start, end), part in zip(batches, parts, strict=True):
        total.exceedances[events] += part.exceedances
        total.pooled[:, start:end] += part.pooled
    return total
