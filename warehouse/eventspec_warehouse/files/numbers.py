"""Numbers and prices in cells."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eventspec_warehouse.files.cells import Cells, to_mask
from eventspec_warehouse.files.stamps import Mask

MISSING = ("", ".", "NA", "NaN", "#N/A", "N/A", "nan")
NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_THIRTY_SECONDS = r"^(?P<whole>[0-9]+)[-'](?P<part>[0-2][0-9]|3[01])(?P<rest>[+¼½¾0257]?)$"
# A third digit is the CME's spelling of quarters of a 32nd.
_PARTS_OF_A_32ND = {"": 0, "0": 0, "¼": 0.25, "2": 0.25, "+": 0.5, "½": 0.5, "5": 0.5}
_PARTS_OF_A_32ND |= {"¾": 0.75, "7": 0.75}


def null_missing(texts: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(texts, pa.array(MISSING)), None, texts)


def mismatches(texts: pa.Array, pattern: str) -> Mask:
    """Mark the cells that are present and do not match."""
    return to_mask(pc.invert(pc.match_substring_regex(texts, pattern)))


def read_numbers(cells: Cells, name: str, what: str) -> NDArray[np.float64]:
    """Return a column with NaN for what is missing; any other text is an error."""
    column = cells.column(name)
    if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        column = column.cast(pa.string())
    try:
        numbers = column.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        texts = null_missing(cells.text(name))
        if (wrong := mismatches(texts, NUMBER)).any():
            raise _unreadable(cells, name, wrong, what) from None
        numbers = texts.cast(pa.float64())
    values: NDArray[np.float64] = numbers.to_numpy(zero_copy_only=False)
    if (infinite := np.isinf(values)).any():
        raise _unreadable(cells, name, infinite, what)
    return values


def read_32nds(cells: Cells, name: str) -> NDArray[np.float64]:
    """Read `113-08+` as 113 + 8.5/32."""
    texts = null_missing(cells.text(name))
    if (wrong := mismatches(texts, _THIRTY_SECONDS)).any():
        raise _unreadable(cells, name, wrong, "a price in 32nds")
    whole, part, rest = pc.extract_regex(texts, _THIRTY_SECONDS).flatten()
    fractions = pa.array(_PARTS_OF_A_32ND.values(), pa.float64())
    fraction = fractions.take(pc.index_in(rest, pa.array(list(_PARTS_OF_A_32ND))))
    whole, part, fraction = (
        column.cast(pa.float64()).to_numpy(zero_copy_only=False)
        for column in (whole, part, fraction)
    )
    prices: NDArray[np.float64] = whole + (part + fraction) / 32
    return prices


def _unreadable(cells: Cells, name: str, wrong: Mask, what: str) -> Exception:
    row = int(wrong.argmax())
    text = cells.text(name)[row : row + 1]
    remedy = "correct the cell, or leave it blank if the value is missing."
    if not mismatches(text, _THIRTY_SECONDS)[0]:
        remedy = "add `price_format: 32nds`."
    elif not mismatches(text, r"^[-+]?[0-9.]*,[0-9.,]+$")[0]:
        remedy = "export numbers with a decimal point and no thousands separator."
    return cells.error(row, f'"{text[0].as_py()[:80]}" in column "{name}" is not {what}.', remedy)
