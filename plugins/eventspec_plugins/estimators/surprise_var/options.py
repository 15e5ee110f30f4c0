"""The parameters of `surprise_var`."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit import DateSpan
from eventspec.toolkit.numerics import Floats, Ints
from eventspec_plugins.shared.responses.options import Horizons, check_draws, listed_horizons
from eventspec_plugins.shared.wording import counted

_MOST_KEPT_NUMBERS = 100_000_000  # responses, and as many shares of variance: 1.6 GB together


class VarOptions(es.Estimator):
    """The parameters of `surprise_var`."""

    surprises: list[es.Column] = Field(min_length=1)
    """The surprises, summed by period, with 0 where there was no announcement. They are taken to
    have mean zero, and to be unpredictable."""
    variables: list[es.Column] = Field(min_length=1)
    """The other columns of the VAR. Each gets a response, in its own units."""
    lags: int = Field(ge=1, le=1000)
    """The number of lags of every surprise and variable, in periods."""
    signs: dict[str, dict[es.Column, Literal["positive", "negative"]]] | None = None
    """A name for each shock, with the signs of its impact on the surprises, as in `policy: {rate:
    positive, stocks: negative}`. By default they are Cholesky's, named after the surprises."""
    confounders: list[es.Column] = []
    """With a single surprise: columns that it responds to, which enter every equation."""
    confounder_lags: int = Field(0, ge=0, le=1000)
    """How many lags of the confounders enter too."""
    prior: Literal["minnesota", "none"] = "minnesota"
    """`minnesota` shrinks each variable towards a random walk, and `none` is flat."""
    tightness: float = Field(0.2, ge=1e-6, le=1e6)
    """The prior's standard deviation for a first lag. Smaller values shrink more."""
    stationary: list[es.Column] = []
    """The variables that the prior shrinks towards white noise instead, such as growth rates."""
    sample: DateSpan | None = None
    """The first and last period to fit, such as [1991-02, 2016-12]; lags may reach before it. By
    default, from the first period that has every column to the last."""
    horizons: Horizons = 24
    """The periods after the shock to report. A number H means 0 to H; a list means just those."""
    draws: int = Field(1000, ge=0, le=1_000_000)
    """The number of posterior draws to keep. With 0 there are no bands, and the estimates are
    those of the posterior's centre."""
    level: float = Field(0.95, gt=0, lt=1)
    """The posterior probability of each band, between 0 and 1."""

    @property
    def reported_horizons(self) -> Ints:
        """The horizons that `horizons` stands for, in ascending order."""
        return listed_horizons(self.horizons)

    @property
    def shocks(self) -> list[str]:
        """The names of the shocks."""
        return list(self.signs or self.surprises)

    @property
    def sign_matrix(self) -> Floats | None:
        """The `signs` as shocks by surprises: 1, -1, or 0 where there is none."""
        if self.signs is None:
            return None
        matrix = np.zeros((len(self.signs), len(self.surprises)))
        for row, signs in zip(matrix, self.signs.values(), strict=True):
            for name, sign in signs.items():
                surprise = es.find_name(
                    name, self.surprises, within="`surprises`", parameter="signs"
                )
                row[self.surprises.index(surprise)] = 1 if sign == "positive" else -1
        return matrix

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        roles = ("surprises", "variables", "confounders")
        toolkit.refuse_repeats({role: getattr(self, role) for role in roles})
        for name in self.stationary:
            es.find_name(name, self.variables, within="`variables`", parameter="stationary")
        if self.confounders and len(self.surprises) > 1:
            raise es.InputError(
                "`confounders` needs a single surprise: with several, the shocks are told apart by"
                " their covariance, which the confounders would distort.",
                "purge each surprise with the step `orthogonalize`, or fit one at a time.",
                parameter="confounders",
            )
        if self.confounder_lags and not self.confounders:
            raise es.InputError(
                "there are no confounders to lag.",
                "name them in `confounders`.",
                parameter="confounder_lags",
            )
        return self

    @model_validator(mode="after")
    def _check_signs(self) -> Self:
        if self.signs is None:
            return self
        if len(self.signs) != len(self.surprises):
            raise es.InputError(
                f"`signs` names {counted(len(self.signs), 'shock')} for"
                f" {counted(len(self.surprises), 'surprise')}.",
                "name one shock for each surprise.",
                parameter="signs",
            )
        if unsigned := [name for name, signs in self.signs.items() if not signs]:
            raise es.InputError(
                f'the shock "{unsigned[0]}" has no sign, so it cannot be told from its opposite.',
                f"give it at least one, as in `{{{self.surprises[0]}: positive}}`.",
                parameter="signs",
            )
        signed = {name.lower() for signs in self.signs.values() for name in signs}
        if variables := [name for name in self.variables if name.lower() in signed]:
            raise es.InputError(
                f'"{variables[0]}" is a variable, and only impacts on the surprises take signs.',
                "remove it from `signs`.",
                parameter="signs",
            )
        if self.sign_matrix is not None and not self.draws:
            raise es.InputError(
                "`signs` are met by drawing rotations.", "use hundreds of draws.", parameter="draws"
            )
        return self

    @model_validator(mode="after")
    def _check_draws(self) -> Self:
        check_draws(self.draws)
        responses = len(self.surprises) * len(self.variables) * len(self.reported_horizons)
        if responses * self.draws > _MOST_KEPT_NUMBERS:
            raise es.InputError(
                f"{self.draws:,} draws of {responses:,} responses are more than the"
                f" {_MOST_KEPT_NUMBERS:,} numbers that can be kept.",
                "use fewer `draws`, or list fewer `horizons`.",
                parameter="draws",
            )
        return self
