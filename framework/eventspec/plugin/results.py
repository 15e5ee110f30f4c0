"""What steps and estimators return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class Output:
    """The rows that a step returns, with any further tables. A source may also yield these.

    Parameters
    ----------
    data : DataFrame or pyarrow.Table
        The dataset after this step, or a chunk of the source's rows. A named index becomes columns;
        any other index is dropped.
    tables : dict of str to DataFrame, optional
        Further tables, which a spec, `show` and `Run.table` reach as `<block>.<name>`. A name has
        letters, digits and underscores. Tables of the same name, from several steps of a dataset
        or chunks of a source, are stacked.
    verdict : str, optional
        What a step that estimates something found, in plain words. Its lines become the table
        `verdict`, which `run` prints and the report shows.

    Examples
    --------
    A step that keeps the large moves, and lists the rest as `<dataset>.small`:

    >>> import eventspec as es
    >>> class LargeMoves(es.Step):
    ...     column: es.Column
    ...
    ...     def apply(self, data, context):
    ...         is_small = data[self.column].abs() < 1
    ...         return es.Output(data[~is_small], tables={"small": data[is_small]})
    """

    data: pd.DataFrame | pa.Table
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    verdict: str = ""


@dataclass(frozen=True, eq=False)
class Result:
    """What an estimator returns, as plain data. The public `es.Result` adds figures to this."""

    estimates: pd.DataFrame
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    verdict: str = ""
