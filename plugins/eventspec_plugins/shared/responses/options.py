"""The parameters that `local_projection` and `proxy_svar` share."""

from __future__ import annotations

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

import eventspec as es
from eventspec.toolkit import DateSpan
from eventspec.toolkit.numerics import Ints
from eventspec_plugins.shared.responses.approaches import Approach

_Horizon = Annotated[int, Field(ge=0, le=10_000)]
Horizons = _Horizon | Annotated[list[_Horizon], Field(min_length=1)]
_FEWEST_DRAWS = 10


class ResponseOptions(es.Estimator):
    """The base of an estimator of responses to a shock, over several horizons."""

    confounders: list[es.Column] = []
    """Columns dated t that the shock, or its instrument, responds to, such as the central bank's
    forecasts. `approaches` says how they enter. By default there are none."""
    approaches: list[Approach] = Field(["one_step"], min_length=1)
    """How the confounders enter. `one_step` controls for them, `two_step` first replaces the shock
    or its instrument by its residual on them, and `hybrid` does both. List several to compare."""
    horizons: Horizons = 24
    """The periods after the shock to report. A number H means 0 to H; a list means just those."""
    sample: DateSpan | None = None
    """The first and last period t to fit, such as [1990-01, 2007-12]; by default all. Leads and
    lags may reach outside it."""
    shock_size: float = Field(1, allow_inf_nan=False)
    """Responses are scaled to a shock of this size, in the units of `shock` or `policy`."""
    draws: int = Field(1000, ge=0, le=1_000_000)
    """The number of bootstrap draws. With 0, the errors and intervals that need them are empty."""
    block: int | None = Field(None, ge=1)
    """The length of a bootstrap block, in periods. For n rows, the default in `local_projection`
    is the larger of the horizon plus one and n^(1/3), and in `proxy_svar` it is 5.03 n^(1/4). Under
    `var_bootstrap`, and the SVAR's `bias_correction`, it is n^(1/3)."""
    level: float = Field(0.95, gt=0, lt=1)
    """The coverage of intervals, bands and robust sets, between 0 and 1."""

    @property
    def reported_horizons(self) -> Ints:
        """The horizons that `horizons` stands for, in ascending order."""
        return listed_horizons(self.horizons)

    @model_validator(mode="after")
    def _check_shock_size_and_draws(self) -> Self:
        if self.shock_size == 0:
            raise es.InputError(
                "a shock of 0 has no response.",
                "remove `shock_size`, for a shock of 1.",
                parameter="shock_size",
            )
        check_draws(self.draws)
        return self


def listed_horizons(horizons: int | list[int]) -> Ints:
    """Return the horizons that a value of `Horizons` stands for, in ascending order."""
    return np.arange(horizons + 1) if isinstance(horizons, int) else np.unique(horizons)


def check_draws(draws: int) -> None:
    """Refuse a number of draws that is too small for a band."""
    if 0 < draws < _FEWEST_DRAWS:
        raise es.InputError(
            f"{draws} draws give no band.",
            "use hundreds of draws, or 0 to skip the bands.",
            parameter="draws",
        )


def cube_root_rounded_up(n: int) -> int:
    """Return the usual length of a block, for n rows."""
    return int(np.ceil(n ** (1 / 3) - 1e-9))  # so that rounding cannot lift an exact root
