"""The verdict of `abnormal_returns`, which rests on the two tests that allow for shared dates."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec_plugins.estimators.abnormal_returns.numerics.statistics import Statistic
from eventspec_plugins.estimators.abnormal_returns.tables import Findings
from eventspec_plugins.shared.wording import counted, p_value

_FEW_EVENTS = 10
_SHARING_THAT_MATTERS = 1.2


def describe(findings: Findings, days: pd.DataFrame, context: es.Context) -> str:
    """Return the verdict, and warn where no test can be trusted as it stands."""
    options, count, last = findings.options, len(findings.kept), days.iloc[-1]
    opening = (
        f"over {counted(count, 'event')}, the abnormal return from day {options.window[0]} to day"
        f" {options.window[1]} averages {last['caar']:.2%}"
    )
    parametric, ranked = findings.robust_tests.values()
    if np.isnan(parametric.value) or np.isnan(ranked.value):
        return (
            f"{opening}. The events are too few or too alike for a cross-sectional test. `patell`"
            " and `corrado_rank` suppose that the event leaves the variance as it was."
        )
    sentences = [
        f"{opening} ({100 * options.level:g}% band {last['conf_low']:.2%} to"
        f" {last['conf_high']:.2%}).",
        _judgement(parametric, ranked, last["caar"], max(options.level, 0.9)),
    ]
    if findings.tests.shared_dates > _SHARING_THAT_MATTERS:
        sentences.append(
            f"Shared dates make the variance {findings.tests.shared_dates:.1f} times as large, so"
            " the tests that ignore them overstate the evidence."
        )
    if findings.overlap > 1:
        context.warn(
            "the windows of correlated events partly overlap, which makes the variance about"
            f" {findings.overlap:.1f} times what any of the tests supposes. The verdict, the"
            " band and `p_overlap` allow for that; `p_value` and its stars do not.",
            code="overlapping_windows",
        )
        sentences.append("These p-values allow for overlapping windows, as `p_overlap` does.")
    if count < _FEW_EVENTS:
        context.warn(
            f"with only {count} events, the tests and the band rest on normal returns.",
            code="few_events",
        )
    return " ".join(sentences)


def _judgement(parametric: Statistic, ranked: Statistic, caar: float, level: float) -> str:
    tests = f"Kolari-Pynnönen {p_value(parametric.p_value)}, GRANK-T {p_value(ranked.p_value)}"
    rejections = sum(test.p_value < 1 - level for test in (parametric, ranked))
    if not rejections:
        return (
            f"That cannot be told from zero ({tests}), which does not show that there is no effect."
        )
    if rejections == 1 or parametric.value * ranked.value < 0:
        return (
            f"The two robust tests do not agree at {1 - level:.0%} ({tests}), so the evidence is"
            " not conclusive."
        )
    if parametric.value * caar < 0:
        return (
            f"Both robust tests find an effect of the other sign ({tests}): a few volatile firms"
            " decide the average."
        )
    return f"That stands out from chance by both robust tests ({tests})."
