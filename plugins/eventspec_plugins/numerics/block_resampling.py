"""The moving-block bootstrap: which rows a draw takes, and regressions on them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eventspec_plugins.numerics.arrays import Floats, Ints, Progress, spans
from eventspec_plugins.numerics.elimination import eliminate
from eventspec_plugins.numerics.kernels import in_parallel, kernel
from eventspec_plugins.numerics.streams import two_below, word

_DRAWS_A_PIECE = 125


class Blocks(NamedTuple):
    """Draws `first` to `last` of a stream. Equal blocks give equal rows in every kernel."""

    key: np.uint64
    rows: int
    length: int
    first: int
    last: int


def in_pieces(
    work: Callable[[Blocks], Floats], blocks: Blocks, progress: Progress | None = None
) -> Floats:
    """Run the draws on several threads, and stack the answers."""
    pieces = [blocks._replace(first=a, last=b) for a, b in spans(blocks.last, _DRAWS_A_PIECE)]
    return np.concatenate(list(in_parallel(work, pieces, progress)))


@kernel
def block_starts(blocks: Blocks, draw: int) -> Ints:
    """Return where each block begins. The last is cut, so that a draw has as many rows."""
    starts = np.empty(-(-blocks.rows // blocks.length), np.int64)
    key = word(blocks.key, draw)
    for block in range(len(starts)):
        starts[block] = two_below(word(key, block), blocks.rows - blocks.length + 1)[0]
    return starts


@kernel
def row_counts(blocks: Blocks, draw: int) -> Floats:
    counts = np.zeros(blocks.rows)
    for block, start in enumerate(block_starts(blocks, draw)):
        for row in range(start, start + min(blocks.length, blocks.rows - block * blocks.length)):
            counts[row] += 1
    return counts


@kernel
def resampled_regressions(columns: Floats, pivots: int, blocks: Blocks) -> Floats:
    """Regress the later columns on the first `pivots`, in each draw.

    Return draws by columns by later columns: coefficients, then residual cross-products.
    A block's cross-products are the difference of two running sums.
    """
    rows, size = columns.shape
    running = np.zeros((rows + 1, size * (size + 1) // 2))
    for row in range(rows):
        cell = 0
        for i in range(size):
            for j in range(i, size):
                running[row + 1, cell] = running[row, cell] + columns[row, i] * columns[row, j]
                cell += 1
    found = np.empty((blocks.last - blocks.first, size, size - pivots))
    gram, total = np.empty((size, size)), np.empty(running.shape[1])
    for draw in range(len(found)):
        for cell in range(len(total)):
            total[cell] = 0.0
        for block, start in enumerate(block_starts(blocks, blocks.first + draw)):
            before = running[start]
            after = running[start + min(blocks.length, rows - block * blocks.length)]
            for cell in range(len(total)):
                total[cell] += after[cell] - before[cell]
        cell = 0
        for i in range(size):
            for j in range(i, size):
                gram[i, j] = total[cell]
                cell += 1
        eliminate(gram, pivots)
        for i in range(size):
            for j in range(pivots, size):
                found[draw, i, j - pivots] = gram[i, j]
    return found


def solve_each(matrices: Floats, right: Floats, floor: float = 1e-10) -> Floats:
    """Solve symmetric systems in columns of unit length; one that has lost a column gives NaN."""
    with np.errstate(invalid="ignore"):
        sound = np.linalg.eigvalsh(np.nan_to_num(matrices))[:, :1, None] > floor
    safe = np.where(sound, matrices, np.eye(matrices.shape[1]))
    return np.where(sound, np.linalg.solve(safe, right), np.nan)
