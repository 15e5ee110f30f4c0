"""Apply one step to a frame, with no spec or warehouse."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from eventspec.api.direct_calls import DirectCall
from eventspec.api.frames import Frame, as_events
from eventspec.errors import warn_in_python
from eventspec.execution.progress import Progress
from eventspec.execution.tasks import Task, execute
from eventspec.output.verdicts import verdict_lines
from eventspec.plugin.calls import spelled_as_in
from eventspec.plugin.context import Resources
from eventspec.plugin.kinds import Step
from eventspec.plugin.outputs import VERDICT
from eventspec.plugin.results import Output
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.store.executions import MAIN


def apply(
    step: str | type[Step] | Step,
    data: Frame,
    /,
    *,
    seed: int = 0,
    plugins: Iterable[Any] = (),
    **parameters: Any,
) -> Output:
    """Apply a step to a frame, exactly as a study would, and store nothing.

    Parameters
    ----------
    step : str, Step subclass or Step
        Its name, as `use` in a spec; its class; or an instance that has its parameters already.
    data : DataFrame of pandas or polars, or Arrow table
        The rows to start from. It is not changed. If its `time` has a local zone, the columns
        `date` and `timezone` are added, as the source `events` adds them.
    seed : int, default 0
        The seed of any random draws, as `seed` in a spec.
    plugins : list, optional
        Where else to look for the name of a step or a window, as in `es.run`.
    **parameters
        The step's parameters, as in a spec. Where a spec would name a table or prices, pass a
        frame. Where it would name a window, pass the window's block as a dict, or an `es.Window`.

    Returns
    -------
    Output
        With the new rows in `data`, and further `tables` such as `dropped`, as pandas DataFrames.
        A step that estimates factors also gives a `verdict`.

    Raises
    ------
    InputError
        If the step is unknown, or a parameter or the data is wrong.
    PluginError
        If the step crashes.

    Warns
    -----
    EventspecWarning
        For each warning of the step, and if it left cells empty.

    Examples
    --------
    >>> import pandas as pd
    >>> import eventspec as es
    >>> times = pd.to_datetime(["2024-03-20T17:50Z", "2024-03-20T18:20Z"])
    >>> ticks = pd.DataFrame({"symbol": "UST2Y", "time": times, "price": [4.70, 4.62]})
    >>> events = pd.DataFrame({"time": pd.to_datetime(["2024-03-20T18:00Z"])})
    >>> window = {"use": "around", "start": "-10min", "end": "20min"}
    >>> es.apply("measure", events, prices=ticks, window=window, change="basis_points").data
                           time  UST2Y
    0 2024-03-20 18:00:00+00:00   -8.0
    """
    call = DirectCall(plugins, as_events)
    offer = call.find("step", step)
    plugin = call.with_parameters(step, offer, parameters)
    rows = as_events(data, "the data")
    plugin = spelled_as_in(plugin, rows.table.column_names, "the data")
    task = Task(offer, plugin, Resources(call.relations, call.windows, seed), rows)
    execution = execute(task, Progress().advance).execution
    for warning in execution.warnings:
        warn_in_python(warning, stacklevel=2)
    frames = {name: tables.to_frame(table.table) for name, table in execution.tables.items()}
    if count := len(frames.get("dropped", ())):  # which a run would print
        text = f'cells without a value: {count:,}. `tables["dropped"]` says why.'
        warn_in_python(CodedWarning(text, code="dropped_cells"), stacklevel=2)
    verdicts = verdict_lines(execution.tables[VERDICT].table) if VERDICT in frames else []
    return Output(frames.pop(MAIN), frames, "\n".join(verdicts))
