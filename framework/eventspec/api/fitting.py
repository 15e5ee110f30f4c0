"""Fit an estimator on a DataFrame, with no spec or warehouse."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from eventspec.api.direct_calls import DirectCall, validated
from eventspec.api.frames import Frame, as_table, readable_twice, warn_of_categories, with_zone
from eventspec.api.result import Result, attach_fit
from eventspec.errors import (
    EventspecError,
    InputError,
    ManyErrors,
    PluginError,
    warn_in_python,
)
from eventspec.execution import bad_groups, groups
from eventspec.execution.progress import Progress
from eventspec.execution.tasks import Task, execute
from eventspec.output.verdicts import verdict_lines
from eventspec.planning.graph import title
from eventspec.plugin import identity
from eventspec.plugin.calls import spelled_as_in
from eventspec.plugin.context import Resources
from eventspec.plugin.fields import ColumnName, values_of
from eventspec.plugin.kinds import Estimator, Plugin
from eventspec.plugin.outputs import VERDICT
from eventspec.spec.model import Grouping
from eventspec.spec.validation import validate
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.names import find_name
from eventspec_warehouse.store.executions import MAIN, Execution

if TYPE_CHECKING:
    from eventspec.output.figures.drawing import Drawing

_TESTS = "tests"  # a parameter, and the table of its results


def fit(
    estimator: str | type[Estimator] | Estimator,
    data: Frame,
    /,
    *,
    by: str | Sequence[str] | Mapping[str, Any] = (),
    seed: int = 0,
    plugins: Iterable[Any] = (),
    **parameters: Any,
) -> Result:
    """Fit an estimator on a DataFrame, exactly as a study would, and store nothing.

    Parameters
    ----------
    estimator : str, Estimator subclass or Estimator
        Its name, as `use` in a spec; its class; or an instance that has its parameters already.
        The built-in classes are in `eventspec_plugins.builtin`.
    data : DataFrame of pandas or polars, or Arrow table
        The rows to fit. It is not changed.
    by : str, list of str or dict, optional
        Columns whose groups are fitted separately. They come first in every table. With
        `{"columns": [...], "on_error": "skip"}`, groups that cannot be fitted go to the table
        `skipped`.
    seed : int, default 0
        The seed of any random draws, as `seed` in a spec. Inside a plugin, pass `context.seed`.
    plugins : list, optional
        Where else to look for an estimator's name, as in `es.run`.
    **parameters
        The estimator's parameters, as in a spec; `eventspec plugins NAME` lists them. Where a
        spec would name another table or prices, pass a frame.

    Returns
    -------
    Result
        With `estimates`, the further `tables`, the `verdict`, `plot()` and `test()`.

    Raises
    ------
    InputError
        If the estimator is unknown, a parameter is wrong, or the data cannot be fitted.
    PluginError
        If the estimator crashes, or returns something that is no valid result.

    Warns
    -----
    EventspecWarning
        For each warning of the estimator.

    Examples
    --------
    >>> import pandas as pd
    >>> import eventspec as es
    >>> events = pd.DataFrame({"surprise": [-2, -1, 0, 1, 2], "stocks": [9, 6, 1, -4, -12]})
    >>> result = es.fit("event_ols", events, outcomes="stocks", surprises="surprise")
    >>> float(result.estimates.set_index("term").loc["surprise", "estimate"].round(1))
    -5.2
    """
    call = DirectCall(plugins, as_table)
    offer = call.find("estimator", estimator)
    if seed and "seed" in offer.plugin.model_fields:
        parameters["seed"] = seed
    plugin = call.with_parameters(estimator, offer, parameters)
    data = readable_twice(data)
    rows = as_table(data, "the data")
    if "timezone" in offer.plugin.model_fields:  # whose default is that of the events
        rows = with_zone(data, rows)
    columns = rows.table.column_names
    plugin = spelled_as_in(plugin, columns, "the data")
    warn_of_categories(data, {name for _, name in values_of(plugin, ColumnName)})
    by, skips = _grouping(by)
    by_columns = [find_name(name, columns) for name in by]
    task = Task(offer, plugin, Resources(call.relations, call.windows, seed), rows)
    fit_tables, warnings = _fit_by_groups(task, by_columns, skips=skips)
    for warning in dict.fromkeys(warnings):
        warn_in_python(warning, stacklevel=2)

    frames = {name: tables.to_frame(table) for name, table in fit_tables.items()}
    verdicts = verdict_lines(fit_tables[VERDICT]) if VERDICT in fit_tables else []
    result = Result(frames.pop(MAIN), frames, "\n".join(verdicts))
    # Closures would keep the result from being pickled.
    draw = partial(_prepare_drawing, fit_tables, list(dict.fromkeys(by_columns)), plugin)
    has_tests = _TESTS in type(plugin).model_fields
    attach_fit(result, draw, partial(_test, task, by_columns, skips) if has_tests else None)
    return result


def _fit_by_groups(
    task: Task, by: list[str], *, skips: bool
) -> tuple[dict[str, pa.Table], list[CodedWarning]]:
    """Return the tables of all the groups, stacked, and the warnings."""
    assert task.data is not None
    grouped_rows = groups.split(task.data, by)
    tasks = [
        replace(task, resources=replace(task.resources, group=group), data=rows)
        for group, rows in grouped_rows
    ]
    executions, warnings = _fit_groups(tasks, skips=skips)
    warnings += (warning for execution in executions for warning in execution.warnings)
    stacked = groups.stack([group for group, _ in grouped_rows], executions, task.data.table.schema)
    return {name: table.table for name, table in stacked.items()}, warnings


def _test(task: Task, by: list[str], skips: bool, name: str, equations: list[str]) -> pd.DataFrame:
    """Fit again with this as the estimator's `tests`, so that its own inference decides."""
    fields = type(task.plugin).model_fields
    given = {
        fields[key].alias or key: getattr(task.plugin, key) for key in task.plugin.model_fields_set
    }
    plugin = validated(task.offer, given | {_TESTS: {name: equations}})
    fit_tables, warnings = _fit_by_groups(replace(task, plugin=plugin), by, skips=skips)
    for warning in warnings:
        if warning.code in ("no_test", "skipped_groups"):  # the others came with the fit
            warn_in_python(warning, stacklevel=3)
    rows = tables.to_frame(fit_tables[_TESTS])
    return rows[rows["term"] == name].reset_index(drop=True)


def _grouping(by: str | Sequence[str] | Mapping[str, Any]) -> tuple[Sequence[str], bool]:
    """Return the columns of `by`, and whether bad groups are skipped."""
    if not isinstance(by, Mapping):
        return [by] if isinstance(by, str) else by, False
    faults: list[InputError] = []
    grouping = validate(Grouping, by, file=None, subject="`by`", faults=faults)
    if grouping is None:
        raise ManyErrors(faults)
    return grouping.columns, grouping.on_error == "skip"


def _fit_groups(tasks: list[Task], *, skips: bool) -> tuple[list[Execution], list[CodedWarning]]:
    """Return an execution for each group and any warning of skipped ones, or raise for them all."""
    outcomes: list[bad_groups.Outcome] = []
    for task in tasks:
        try:
            outcomes.append((task.resources.group, execute(task, Progress().advance).execution))
        except (InputError, PluginError) as error:
            outcomes.append((task.resources.group, error))
    if skips and bad_groups.can_skip(outcomes):
        return bad_groups.skipping(outcomes)
    executions = []
    for group, outcome in outcomes:
        if isinstance(outcome, EventspecError):
            if group:
                outcome.where = title("group", dict(group))
                bad_groups.name_all(outcome, outcomes)
            raise outcome
        executions.append(outcome)
    return executions, []


def _prepare_drawing(fit_tables: Mapping[str, pa.Table], by: list[str], plugin: Plugin) -> Drawing:
    from eventspec.output.figures.drawing import Artist, drawing_of_fit

    assert isinstance(plugin, Estimator)
    artist = Artist(type(plugin).__name__, type(plugin), identity.as_json(plugin))
    return drawing_of_fit(fit_tables, by, artist)
