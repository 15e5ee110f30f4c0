"""Release values as a calendar shows them: 213K, 0.3%, -$1.2B, (45)."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

_VALUE = re.compile(
    r"""(?P<open>\()?\s*(?P<sign>[-+])?\s*(?P<currency>[A-Z]{0,2}[$€£¥])?\s*(?P<late_sign>-)?
        (?P<number>(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?P<power>e[-+]?\d{1,3})?
        \s*(?P<unit>%|bps?|k|m[mn]?|bn?|tn?)?\s*(?(open)\))""",
    re.VERBOSE | re.IGNORECASE,
)
_MISSING = {"", ".", "-", "--", "na", "n/a", "nan", "#n/a"}
_POWERS = {"k": 3, "m": 6, "b": 9, "t": 12}
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}", "---")


class Typed(NamedTuple):
    value: Decimal  # so that 0.3% less 0.3% is exactly zero
    unit: str  # values can be compared only within one
    currency: str


def read_typed(cell: Any) -> Typed | None:
    """Return None for a missing value, and raise ValueError for one that cannot be read."""
    text = "" if pd.isna(cell) else str(cell).translate(_DASHES).strip()
    if text.lower() in _MISSING:
        return None
    found = _VALUE.fullmatch(text)
    if not found or sum(bool(found[key]) for key in ("open", "sign", "late_sign")) > 1:
        raise ValueError(text)
    value = Decimal(found["number"].replace(",", "") + (found["power"] or ""))
    if found["open"] or found["late_sign"] or found["sign"] == "-":
        value = -value
    mark, currency = (found["unit"] or "").lower(), (found["currency"] or "").upper()
    if mark in ("", "%", "bp", "bps"):
        return Typed(value, {"": "plain", "%": "percent"}.get(mark, "basis points"), currency)
    return Typed(value.scaleb(_POWERS[mark[0]]), "count", currency)
