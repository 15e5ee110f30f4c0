"""The parameters of `local_projection`."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

import eventspec as es
from eventspec_plugins import sample
from eventspec_plugins.estimators.projection.refusals import refuse_unsound
from eventspec_plugins.estimators.timeline import Horizons, listed
from eventspec_plugins.numerics.arrays import Ints
from eventspec_plugins.periods import Span

Approach = Literal["one_step", "two_step", "hybrid"]


class ResponseOptions(es.Estimator):
    """What projections and the SVAR share."""

    confounders: list[es.Column] = []
    """What the shock, or its instrument, responds to; dated t."""
    approaches: list[Approach] = Field(["one_step"], min_length=1)
    """`one_step` controls for the confounders; `two_step` purges the shock of them first."""
    horizons: Horizons = 24
    """A number H means 0 to H; a list means just those."""
    sample: Span | None = None
    """[first, last], such as [1990-01, 2007-12]. Leads and lags may reach outside it."""
    shock_size: float = Field(1, allow_inf_nan=False)
    """Responses are to a shock of this many units."""
    draws: int = Field(1000, ge=0, le=1_000_000)
    """Bootstrap draws; 0 skips all that needs them."""
    block: int | None = Field(None, ge=1)
    """The length of a bootstrap block, in periods."""
    level: float = Field(0.95, gt=0, lt=1)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.shock_size == 0:
            raise es.InputError(
                "a shock of 0 has no response.", "remove it.", parameter="shock_size"
            )
        if 0 < self.draws < 10:
            raise es.InputError(
                f"{self.draws} draws give no band.", "use hundreds, or 0.", parameter="draws"
            )
        return self


class ProjectionOptions(ResponseOptions):
    outcomes: list[es.Column] = Field(min_length=1)
    shock: es.Column
    controls: list[es.Column] = []
    """Further regressors, dated t."""
    lags: dict[es.Column, Annotated[int, Field(ge=0, le=1000)]] = {}
    """For each column, how many of its lags to control for."""
    response: Literal["level", "long_difference", "cumulative"] = "level"
    """y(t+h), y(t+h) - y(t-1), or y(t) + ... + y(t+h)."""
    where: es.Expression | None = None
    """SQL that limits t, as `sample` does. Unlike a filter, it leaves leads and lags alone."""
    balanced: bool = False
    """Use the same rows at every horizon."""
    instrument: list[es.Column] = []
    """For two-stage least squares."""
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = []
    """For quantile regression."""
    link: Literal["logit", "probit"] | None = None
    """For an outcome of 0 and 1."""
    covariance: Literal["hac", "hc1", "hc0", "hc3", "classical", "cluster", "bootstrap"] | None = (
        None
    )
    """By default `hac`, which in a panel is Driscoll and Kraay's; for quantiles, `bootstrap`."""
    hac_lags: int | None = Field(None, ge=0, le=100_000)
    """By default the horizon plus one."""
    cluster: es.Column | None = None
    """The column that defines the clusters for `cluster`."""
    small_sample: bool = True
    """Whether standard errors have the factor n / (n - k)."""
    entity: es.Column | None = None
    """The column that names the firms or countries of a panel; each gets its own intercept."""
    time_effects: bool = False
    """In a panel, give each period its own intercept too."""
    interact: es.Column | None = None
    """In a panel, an exposure dated t, by which the shock and the confounders are multiplied."""
    state: es.Column | None = None
    """A 0/1 state or its probability, by which every regressor and the intercept is split."""
    state_lag: int = Field(1, ge=0, le=1000)
    """The state is that of this many periods before the shock."""
    asymmetric: bool = False
    """Split the shock alone, by its sign: `high` is positive and `low` negative."""
    simultaneous: bool = False
    """Add bands that cover all horizons at once, and a joint test of no response."""
    lag_augmented: bool = False
    """Add one lag to each of `lags`, and by default use errors with no HAC lags."""
    bias_correction: bool = False
    """Correct the small-sample bias, after Herbst and Johannsen."""
    smooth: bool = False
    """Smooth over the horizons by penalised B-splines, after Barnichon and Brownlees."""

    @property
    def errors(self) -> str:
        usual = "hc1" if self.lag_augmented and not self.entity else "hac"
        return self.covariance or ("bootstrap" if self.quantiles else usual)

    @property
    def lag_counts(self) -> dict[str, int]:
        return {name: count + self.lag_augmented for name, count in self.lags.items()}

    @property
    def is_split(self) -> bool:
        return bool(self.state or self.asymmetric)

    @property
    def fitted_horizons(self) -> Ints:
        """A corrected or smoothed response needs the horizons between those that were asked for."""
        asked = listed(self.horizons)
        return listed(int(asked[-1])) if self.bias_correction or self.smooth else asked

    def bandwidths(self, horizons: Ints) -> Ints:
        if self.hac_lags is None and (self.covariance or not self.lag_augmented):
            return horizons + 1
        return 0 * horizons + (self.hac_lags or 0)

    @model_validator(mode="after")
    def _sound(self) -> Self:
        regressors = {key: getattr(self, key) for key in ("confounders", "controls", "instrument")}
        sample.refuse_repeats({"shock": [self.shock], **regressors})
        sample.refuse_repeats({"outcomes": self.outcomes})
        sample.check_covariance(self.errors, self.hac_lags, self.cluster)
        refuse_unsound(self)
        return self
