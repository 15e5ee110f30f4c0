"""The estimator `permutation`."""

import numpy as np
import pandas as pd
from pydantic import Field

import eventspec as es


class Permutation(es.Estimator):
    """Test whether prices move more in event windows than in control windows."""

    outcome: es.Column
    """The price change."""
    marker: es.Column = "is_event"
    """True for events, false for controls."""
    draws: int = Field(999, ge=1)
    """How many times the marks are shuffled."""

    def fit(self, data: pd.DataFrame, context: es.Context) -> es.Result:
        # Sorted, so that the order of the rows does not change the draws.
        columns = [self.outcome, self.marker]
        rows = data[columns].dropna().sort_values(columns)
        size, is_event = rows[self.outcome].abs().to_numpy(), rows[self.marker].to_numpy(bool)
        if is_event.all() or not is_event.any():
            raise es.InputError(
                "the test needs both event and control windows.",
                f'add rows where "{self.marker}" is true, and rows where it is false.',
            )

        def excess(marks: np.ndarray) -> float:
            return size[marks].mean() - size[~marks].mean()

        observed = excess(is_event)
        shuffled = np.array([excess(context.rng.permutation(is_event)) for _ in range(self.draws)])
        # A tie counts against the events, even if rounding hides it.
        as_large = (shuffled >= observed - 1e-12 * size.max()).sum()
        row = {
            "term": "excess_move",
            "outcome": self.outcome,
            "estimate": observed,
            "p_value": (1 + as_large) / (1 + self.draws),
            "n": len(rows),
        }
        return es.Result(pd.DataFrame([row]), {"shuffles": pd.DataFrame({"excess": shuffled})})


@es.hookimpl
def eventspec_estimators() -> dict[str, type[es.Estimator]]:
    return {"permutation": Permutation}
