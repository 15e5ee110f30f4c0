"""Turn what a table holds into simple returns, as fractions."""

from __future__ import annotations

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats
from eventspec_plugins.estimators.abnormal_returns.options import ReturnOptions

FRENCH_CODES = (-99.99, -999)
_CODES = (-44, -55, -66, -77, -88, -99, *FRENCH_CODES)  # the first are CRSP's


def without_codes(values: Floats, options: ReturnOptions) -> tuple[Floats, Bools]:
    """Blank the prices of zero or less, or the codes for no return, and mark where they were."""
    if options.prices:
        is_code = values <= 0
    else:
        is_code = values <= max(_CODES)
        is_code[is_code] = np.isin(values[is_code], _CODES)
    return np.where(is_code, np.nan, values) if is_code.any() else values, is_code


def as_returns(values: Floats, options: ReturnOptions) -> Floats:
    """Return the returns of values on consecutive trading days. None is taken across a gap."""
    if options.returns:
        return values / 100 if "returns" in options.in_percent else values
    returns = np.full(len(values), np.nan)
    np.divide(values[1:], values[:-1], out=returns[1:])
    returns -= 1
    return returns
