"""Event and control windows side by side, for the estimators that compare them."""

from __future__ import annotations

import numpy as np
import pandas as pd

import eventspec as es
from eventspec_plugins import sample


def events_and_controls(data: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """As `distinct_windows`, but refuse data that has no control rows."""
    is_event = sample.event_marks(data)
    if is_event.all():
        has_marks = sample.optional_column(data, "is_event")
        raise es.InputError(
            "there are no control rows: "
            + ('"is_event" is never false.' if has_marks else 'the data has no "is_event".'),
            "add a `control_days` step before `measure`, or derive `is_event`.",
        )
    return distinct_windows(data, columns)


def distinct_windows(data: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return the rows in time order, with each control window once.

    `control_days` repeats a window that serves two events; `columns` are the values in use.
    """
    is_event = sample.event_marks(data)
    if (time := sample.optional_column(data, "time")) and not data[time].is_unique:
        keys = data[list(dict.fromkeys([time, *columns]))].assign(**{"<event>": is_event})
        data = data[is_event | ~keys.duplicated() | data[time].isna()]
    stamps = list(sample.stamps(data).values())
    return data.iloc[np.lexsort(stamps[::-1])] if stamps else data


def require_rows(outcome: str, found: tuple[int, int], needed: tuple[int, int]) -> None:
    """Refuse too few complete events, or control rows."""
    for what, has, needs in zip(("events", "control rows"), found, needed, strict=True):
        if has < needs:
            raise es.InputError(
                f'too few {what}: "{outcome}" has {has} that are complete, and needs {needs}.',
                f"add {what}, or find out why values are missing."
                + " A survey surprise, which control days lack, needs `heteroskedasticity` with"
                " `control_surprise: zero`." * (what != "events" and not has),
            )


def refuse_constant(name: str, parameter: str, where: str) -> es.InputError:
    return es.InputError(
        f'"{name}" is constant on the {where}.',
        "check the window and the prices, or choose a column that varies there.",
        parameter=parameter,
    )
