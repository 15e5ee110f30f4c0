"""The estimator `surprise_var`: trace several shocks together through a Bayesian VAR."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import pandas as pd

import eventspec as es
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.estimators.surprise_var import cautions, figures, tables, verdict
from eventspec_plugins.estimators.surprise_var.identification import Impacts, identify
from eventspec_plugins.estimators.surprise_var.numerics import draws, summaries
from eventspec_plugins.estimators.surprise_var.options import VarOptions
from eventspec_plugins.estimators.surprise_var.posterior import fit_posterior
from eventspec_plugins.estimators.surprise_var.sample import VarSample
from eventspec_plugins.numerics.autoregression import largest_root
from eventspec_plugins.shared.responses.tables import as_result


class SurpriseVar(VarOptions):
    """Responses to several shocks in a VAR with surprises, after Jarociński and Karadi (2020).

    The estimates have a row for each shock (`term`), variable (`outcome`) and horizon: the
    posterior median of the response to one standard deviation, with its band. Tables:
    `variance_decomposition`, `historical_decomposition`, `shocks` and `diagnostics`.
    """

    yields_name: ClassVar[bool] = True
    bracket_rows = {"conf_low": "low", "conf_high": "high"}

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        sample = VarSample(self, data, context)
        posterior, robust_ratios = fit_posterior(self, sample)
        surprises = sample.unconfounded_surprises()
        root = largest_root(posterior.slopes_and_effects(posterior.coefficients)[0])
        cautions.warn_if_predictable(self, surprises, context)
        cautions.warn_if_explosive(root, context)
        widening = cautions.widening(self, robust_ratios, context)
        impacts = identify(self, posterior, context)
        unconfounded = float((surprises**2).sum() / (sample.surprises.values**2).sum())
        drawn, shares = self._draw(posterior, impacts, unconfounded, context)
        responses = summaries.summarise(drawn.copy(), self.level)
        opening = verdict.describe_model(self, sample, impacts)
        if doubt := cautions.why_no_judgement(self, surprises, context):
            lines = [f"{opening} But {doubt}"]
        else:
            lines = [
                opening,
                *verdict.findings(self, drawn, responses, widening, sample.timeline.period),
            ]
        by_name = {
            "estimates": tables.estimates(self, sample, responses, impacts),
            "variance_decomposition": tables.variance_decomposition(self, shares),
            **tables.history(self, sample, posterior, impacts.central, surprises),
            "diagnostics": tables.diagnostics(sample, root, impacts),
        }
        return as_result(by_name, "\n".join(lines))

    @classmethod
    def draw(cls, canvas: es.Canvas) -> None:
        figures.draw(canvas)

    def _draw(
        self, posterior: draws.Posterior, impacts: Impacts, unconfounded: float, context: es.Context
    ) -> tuple[Floats, Floats]:
        """Return the responses and the shares of variance, of each draw or else of the centre."""
        horizons = self.reported_horizons
        with np.errstate(over="ignore", invalid="ignore"):
            if self.draws:
                responses, shares = draws.draw_responses(
                    context.rng, posterior, impacts.drawn, horizons, unconfounded, context.progress
                )
            else:
                errors = posterior.error_root.T[None] / np.sqrt(posterior.error_dof)
                responses, shares = draws.responses_and_shares(
                    posterior,
                    posterior.coefficients[None],
                    impacts.drawn,
                    errors,
                    horizons,
                    unconfounded,
                )
        if not np.isfinite(shares[:, :, -1]).all():
            raise es.InputError(
                f"some draws are explosive, and overflow before horizon {horizons[-1]:,}.",
                "use shorter `horizons`.",
                parameter="horizons",
            )
        return responses, shares
