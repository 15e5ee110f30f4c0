"""The regression of a single outcome."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

import eventspec as es
from eventspec import toolkit
from eventspec.toolkit.numerics import Ints, LeastSquares, is_fitted_exactly
from eventspec_plugins.estimators.event_ols.design import design_of, remedies_for
from eventspec_plugins.estimators.event_ols.events import Events
from eventspec_plugins.estimators.event_ols.numerics import effect_basis
from eventspec_plugins.estimators.event_ols.options import EventOlsOptions
from eventspec_plugins.estimators.event_ols.table_pieces import TablePiece

_ROUNDING = 1e-11  # as a share of the outcome's largest value


class EventFit:
    """An outcome's `regression`, with its options, events and design.

    `main_terms` are those that get a verdict: the surprises', or with none, the intercept's.
    """

    def __init__(
        self, options: EventOlsOptions, events: Events, outcome: str, context: es.Context
    ) -> None:
        self.options, self.events, self.outcome = options, events, outcome
        self.design = design = design_of(options, events.rows, outcome, context)
        self.main_terms = [term for terms in design.subjects.values() for term in terms]
        is_jackknife = options.inference == "jackknife"
        drops_rows = is_jackknife and not options.cluster
        with remedies_for(design):
            regression = toolkit.regress(
                design.rows,
                outcome,
                design.regressors,
                context,
                intercept=design.intercept,
                covariance="hc1" if drops_rows else options.covariance,
                cluster=options.cluster,
                hac_lags=options.hac_lags,
                weight=options.weight,
                effects=design.effects,
                warn_of_few_clusters=False,
                check_leverage=not is_jackknife,
            )
        # So that the refits of `leave_one_out` have the jackknife's errors, where hc3 is defined.
        if drops_rows and not is_fitted_exactly(regression.least_squares.leverage).any():
            regression = replace(regression, sandwich=replace(regression.sandwich, kind="hc3"))
        self.regression = regression
        self.control_rows = int(np.count_nonzero(events.is_control[regression.used]))
        if not self.control_rows and events.is_control.any():
            context.warn(
                f'for "{outcome}", no control row is complete, so `rows: all` adds nothing. If the'
                " surprises are empty there, set them to zero with `fill` in `control_days`.",
                code="incomplete_rows",
            )

    @cached_property
    def student_estimates(self) -> TablePiece:
        """The outcome's rows of the estimates, with intervals and p-values from Student's t."""
        regression, level = self.regression, self.options.level
        intervals = toolkit.interval_columns(
            regression.estimates, regression.std_errors, level=level, degrees=regression.degrees
        )
        return {"term": regression.terms, **intervals, "n": regression.n}

    @cached_property
    def is_testable(self) -> bool:
        """False for an exact fit, whose residuals are only rounding and can test nothing."""
        regression = self.regression
        return bool(np.abs(regression.residuals).max() > _ROUNDING * np.abs(regression.y).max())

    @property
    def row_noun(self) -> str:
        """What a row is called: in a panel, or beside control rows, it is no event."""
        options = self.options
        return "row" if options.cluster or options.effects or self.control_rows else "event"

    @property
    def clusters(self) -> Ints | None:
        """Each row's cluster in the first clustering, if there is one."""
        return next(iter(self.regression.sandwich.clusterings), None)

    @cached_property
    def refittable(self) -> LeastSquares:
        """The fit as the jackknife and the wild bootstrap refit it, effects and all."""
        regression = self.regression
        if not effect_basis.has_room(regression.effects, self.clusters):
            raise es.InputError(
                f"`inference: {self.options.inference}` needs a column for each level of the"
                f" `effects` that are not nested in the clusters, and takes at most"
                f" {effect_basis.MOST_LEVELS:,} levels and {effect_basis.MOST_CELLS:,} cells.",
                "cluster by the effect with the most levels, remove it, or use"
                " `inference: student`.",
                parameter="inference",
            )
        return effect_basis.with_crossing_effects(
            regression.least_squares, regression.effects, self.clusters, regression.weights
        )

    def term_index(self, name: str) -> int:
        """Return the position of a regressor among the coefficients."""
        return self.regression.terms.index(name)

    def rows_of(self, term: str) -> Ints:
        """Return the regression's rows that bear on a term: under `split`, those of its group."""
        if not self.design.groups or self.options.effects:  # shared effects link the groups
            return np.arange(self.regression.n)
        return np.flatnonzero(self.design.groups[term][self.regression.used])

    def event_labels(self, rows: Ints) -> TablePiece:
        """Return the columns that name these `rows`, which count only the regression's rows."""
        event_indices = pa.array(self.regression.used.nonzero()[0][rows])
        return {name: labels.take(event_indices) for name, labels in self.events.labels.items()}
