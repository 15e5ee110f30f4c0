"""Tell the shocks apart: by Cholesky's ordering, or by the signs of their impacts."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

import eventspec as es
from eventspec.toolkit.numerics import Floats
from eventspec_plugins.estimators.surprise_var.numerics import draws, rotations
from eventspec_plugins.estimators.surprise_var.options import VarOptions

_FEW_KEPT = 0.01  # of the tries


class Impacts(NamedTuple):
    """The impacts of the shocks on the surprises, each as shocks by surprises."""

    drawn: Floats
    central: Floats
    share_kept: float | None = None


def identify(options: VarOptions, posterior: draws.Posterior, context: es.Context) -> Impacts:
    """Draw the impacts, or refuse signs that too few rotations meet."""
    signs, central = options.sign_matrix, posterior.central_impact
    if not options.draws:
        return Impacts(central[None], central)
    if signs is None:
        root, dof = posterior.surprise_root, posterior.surprise_dof
        return Impacts(draws.inverse_wishart_roots(context.rng, root, dof, options.draws), central)
    kept = rotations.keep_signed(context.rng, posterior, signs, options.draws, context.progress)
    count = len(kept.impacts)
    tally = f"{f'only {count:,}' if count else 'none'} of {kept.tried:,} rotations"
    if count < options.draws:
        raise es.InputError(
            f"{tally} met the `signs`{', too few to go on' if count else ''}."
            f" {_correlations(options, central)}",
            "change a sign: two surprises can be correlated in some direction only if a shock"
            " moves them in that way.",
            parameter="signs",
        )
    if count < _FEW_KEPT * kept.tried and len(signs) <= 3:  # among more shocks, few are ever kept
        context.warn(
            f"{tally} met the `signs`, so the data hardly allows them, and narrow bands are no"
            f" sign of precision. {_correlations(options, central)}",
            code="few_rotations",
        )
    _warn_of_shared_signs(options.shocks, signs, context)
    return Impacts(kept.impacts, rotations.median_target(posterior, kept, signs), kept.share)


def _correlations(options: VarOptions, impact: Floats) -> str:
    unit = impact / np.linalg.norm(impact, axis=0)
    pairs = (
        f"{first} and {second} is {unit[:, i] @ unit[:, j]:.2f}"
        for (i, first), (j, second) in combinations(enumerate(options.surprises), 2)
    )
    return f"The correlation of {'; of '.join(pairs)}."


def _warn_of_shared_signs(names: list[str], signs: Floats, context: es.Context) -> None:
    """Two shocks differ for certain only if they agree in one sign and disagree in another."""
    for (first, first_signs), (second, second_signs) in combinations(
        zip(names, signs, strict=True), 2
    ):
        if not {1, -1} <= set(first_signs * second_signs):
            context.warn(
                f'the `signs` do not tell "{first}" from "{second}": a shock may meet those of'
                " both, so their responses are mixed. Give them the same sign for one surprise,"
                " and opposite signs for another.",
                code="shared_signs",
            )
