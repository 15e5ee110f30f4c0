"""The verdict of `factor_rank`."""

from __future__ import annotations

import pandas as pd

import eventspec as es
from eventspec_plugins.shared.wording import counted, p_value

_FEWEST_ROWS_FOR_EACH_CELL = 5


def describe(
    tests: pd.DataFrame, factors: int | None, components: pd.DataFrame, n: int, context: es.Context
) -> str:
    """Say how many factors the tests find, and warn where that count is not to be trusted."""
    p_values, size = tests["p_value"].tolist(), len(components)
    opening = f"over {n:,} events and {size} columns,"
    if factors is None:
        largest = len(tests) - 1
        has_room = tests["dof"].iloc[-1] > size - largest  # as many degrees go with the next factor
        remedy = "raise `max_factors`" if has_room else "add columns"
        finding = (
            f"the test rejects {counted(largest, 'factor')} ({p_value(p_values[-1])}), which is the"
            f" most that was tested, so it finds at least {largest + 1}"
        )
        context.warn(
            f"{finding}, and the term `factors` is empty. To test more, {remedy}.",
            code="all_ranks_rejected",
        )
        sentences = [f"{opening} {finding}."]
    elif factors == 0:
        sentences = [
            f"{opening} the test does not reject that they have no common factor"
            f" ({p_value(p_values[0])}). That does not show that there is none: a few huge events"
            " rob the test of its power."
        ]
    else:
        share = components["cumulative_share"].iloc[factors - 1]
        sentences = [
            f"{opening} the test rejects {counted(factors - 1, 'factor')}"
            f" ({p_value(p_values[factors - 1])}) and does not reject {factors}"
            f" ({p_value(p_values[factors])}). So it finds {counted(factors, 'factor')}, and may"
            f" miss a weak one. As many principal components explain {share:.0%} of the variance."
        ]
    if n < (wanted := _FEWEST_ROWS_FOR_EACH_CELL * size * (size + 1) // 2):
        doubt = f"with under {wanted:,} events for {size} columns, the test finds too many factors."
        context.warn(f"{doubt} Try fewer columns too.", code="few_events")
        sentences.append(f"But {doubt}")
    return " ".join(sentences)
