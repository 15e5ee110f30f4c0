"""Draw a block's tables: a curve across its variants and groups, then the figures of each.

A part is a single `by` group of a single variant, given as the values of those columns.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from eventspec.errors import InputError, PluginError, warn_in_python
from eventspec.output.figures import rolling, specification_curve
from eventspec.output.figures.units import UNITS
from eventspec.output.selection import Where, chosen_values, label_text, select
from eventspec.plugin.calls import blamed_on
from eventspec.plugin.drawing import style
from eventspec.plugin.drawing.canvas import Canvas, Figures, finished_figures
from eventspec.plugin.kinds import Estimator, Step
from eventspec.wording import readable
from eventspec_warehouse import tables
from eventspec_warehouse.coded_warning import CodedWarning
from eventspec_warehouse.names import find_name, match_name
from eventspec_warehouse.store.executions import MAIN

Part = Mapping[str, Any]

_MOST_PARTS = 12
_LONGEST_SLUG = 40


@dataclass(frozen=True)
class Artist:
    """A plugin that may draw, with the parameters that it ran with."""

    name: str
    plugin: type[Estimator] | type[Step]
    parameters: Mapping[str, Any]


@dataclass(frozen=True)
class VariantTables:
    """A variant of a block: its tables, which are read on demand, and who draws them."""

    labels: Mapping[str, Any]
    by: Sequence[str]
    table_names: Sequence[str]
    table: Callable[[str], pa.Table]
    artists: Sequence[Artist]
    unit: Callable[[str], str | None] = lambda column: None


@dataclass
class Drawing:
    """A table to draw. Drawing it adds to `notes` and `crashes`."""

    rows: pa.Table
    """The main tables of all the variants, stacked."""
    variants: Sequence[VariantTables]
    holds_estimates: bool
    notes: list[str] = field(default_factory=list)
    """What was left out, and why."""
    crashes: list[PluginError] = field(default_factory=list)
    names_for_people: Mapping[str, str] = field(default_factory=dict)
    """The spec's `labels`."""

    def figures(self, where: Where, most_parts: int = _MOST_PARTS) -> Figures:
        """Draw the rows that `where` keeps. Only the first parts get separate figures."""
        names = (name for variant in self.variants for name in (*variant.labels, *variant.by))
        labels = list(dict.fromkeys(names))
        where, symbols = self._split_off_symbols(where)
        rows = select(self.rows, where)
        parts: list[Part] = [{}]
        if labels:
            parts = rows.group_by(labels, use_threads=False).aggregate([]).to_pylist()
        varying = [name for name in labels if len({repr(part[name]) for part in parts}) > 1]
        figures = Figures()
        with style.styled():
            if self.holds_estimates and len(parts) > 1:
                canvas = Canvas(tables.to_frame(rows), {}, {}, self._common_unit(parts))
                if window := rolling.window_column(canvas.rows, varying):
                    rolling.draw(canvas, labels, window)
                    parts = _last_windows(parts, window)
                    varying.remove(window)
                elif not (figures := self._draw_together(parts, varying, rows, where)):
                    rolling.draw_over_time(canvas, labels, varying)
                    specification_curve.draw(canvas, labels)
                figures |= finished_figures(canvas, self.names_for_people)
            for part in parts[:most_parts]:
                suffix = "".join(f"-{name}={_slug(part[name])}" for name in varying)
                for name, figure in self._draw_part(part, rows, where, symbols).items():
                    key = name + suffix
                    figures[f"{key}-{len(figures)}" if key in figures else key] = figure
        if len(parts) > most_parts:
            self.notes.append(
                f"only {most_parts} of {len(parts):,} variants or groups have figures of their"
                f" own; choose with --where {varying[0]}=VALUE."
            )
        return figures

    def checked_figures(self, where: Where) -> Figures:
        """Draw for a caller in Python: raise a plugin's crash, and warn of what was left out."""
        figures = self.figures(where)
        if self.crashes:
            raise self.crashes[0]
        for warning in self.warnings():
            warn_in_python(warning, stacklevel=3)
        return figures

    def warnings(self) -> list[CodedWarning]:
        """Return the `notes` on what was left out, as warnings."""
        return [CodedWarning(note, code="figures_left_out") for note in self.notes]

    def _split_off_symbols(self, where: Where) -> tuple[Where, list[str]]:
        """Take `symbol` out of `where` if it picks columns, as it does for measured prices."""
        first_variant = self.variants[0]
        has_symbol_column = match_name("symbol", self.rows.column_names)
        if "symbol" not in where or has_symbol_column or UNITS not in first_variant.table_names:
            return where, []
        measured = pa.table({"symbol": first_variant.table(UNITS)["column"]})
        symbols = chosen_values(measured, {"symbol": where["symbol"]})["symbol"]
        return {key: value for key, value in where.items() if key != "symbol"}, symbols

    def _variant_of(self, part: Part) -> VariantTables:
        return next(
            variant
            for variant in self.variants
            if all(_is_same_label(value, part[name]) for name, value in variant.labels.items())
        )

    def _common_unit(self, parts: Sequence[Part]) -> Callable[[str], str | None]:
        """Return a lookup of the unit on which all parts agree; very many are not searched."""

        def unit(column: str) -> str | None:
            if len(self.variants) == 1:
                return self.variants[0].unit(column)
            if len(parts) > _MOST_PARTS:
                return None
            units = {self._variant_of(part).unit(column) for part in parts}
            return units.pop() if len(units) == 1 else None

        return unit

    def _draw_together(
        self, parts: Sequence[Part], varying: list[str], rows: pa.Table, where: Where
    ) -> Figures:
        """Let the estimator compare the parts, if it does so and they all are its own."""
        artists = [self._variant_of(part).artists for part in parts[: _MOST_PARTS + 1]]
        plugins = {drawing[0].plugin if drawing else None for drawing in artists}
        plugin = plugins.pop()
        if plugins or len(parts) > _MOST_PARTS or not (plugin and issubclass(plugin, Estimator)):
            return Figures()
        if plugin.draw_together.__module__ == Estimator.__module__:
            return Figures()
        canvases = {
            _heading({name: part[name] for name in varying}): self._canvas(
                part, rows, where, [], artist.parameters
            )
            for part, (artist,) in zip(parts, artists, strict=True)
        }
        canvas = Canvas(tables.to_frame(rows), {}, {}, self._common_unit(parts))
        return self._drawn(artists[0][0], canvas, partial(plugin.draw_together, canvas, canvases))

    def _draw_part(self, part: Part, rows: pa.Table, where: Where, symbols: list[str]) -> Figures:
        figures = Figures()
        for artist in self._variant_of(part).artists:
            canvas = self._canvas(part, rows, where, symbols, artist.parameters)
            figures |= self._drawn(artist, canvas, partial(artist.plugin.draw, canvas))
        if self.holds_estimates and not figures:
            canvas = self._canvas(part, rows, where, symbols, {})
            canvas.intervals()
            figures |= finished_figures(canvas, self.names_for_people)
        return figures

    def _drawn(self, artist: Artist, canvas: Canvas, draw: Callable[[], None]) -> Figures:
        """Return the figures that a plugin draws, or note why there are none."""
        try:
            with blamed_on(f"the figures of {artist.name}:"):
                draw()
                return finished_figures(canvas, self.names_for_people)
        except PluginError as crash:
            self.crashes.append(crash)
        except InputError as refusal:
            self.notes.append(refusal.cause)
        return Figures()

    def _canvas(
        self,
        part: Part,
        chosen_rows: pa.Table,
        where: Where,
        symbols: list[str],
        parameters: Mapping[str, Any],
    ) -> Canvas:
        variant = self._variant_of(part)
        rows = _rows_within(chosen_rows, part)
        # Stacking gave this variant the columns that only the others have.
        kept = set(variant.table(MAIN).column_names)
        if symbols:
            kept -= set(variant.table(UNITS)["column"].to_pylist()) - set(symbols)
        rows = rows[[name for name in rows if name in kept]]
        group = {name: part[name] for name in variant.by}
        where_columns = [find_name(name, chosen_rows.column_names) for name in where]
        named_tables = _NamedTables(variant, group, rows, where_columns)
        return Canvas(rows, named_tables, parameters, variant.unit, _heading(part))


def _heading(part: Part) -> str:
    return ", ".join(f"{name}={label_text(value)}" for name, value in part.items())


def drawing_of_fit(
    fit_tables: Mapping[str, pd.DataFrame | pa.Table],
    by: Sequence[str] = (),
    artist: Artist | None = None,
) -> Drawing:
    """Prepare the figures of a fit that was never stored. Its estimates are under `MAIN`."""
    arrow_tables = {name: tables.canonical(table) for name, table in fit_tables.items()}
    names = [name for name in arrow_tables if name != MAIN]
    variant = VariantTables({}, by, names, arrow_tables.__getitem__, [artist] if artist else [])
    return Drawing(arrow_tables[MAIN], [variant], holds_estimates=True)


class _NamedTables(Mapping[str, pd.DataFrame]):
    """A group's further tables. Each is narrowed by `where`, as its rows were, when asked for."""

    def __init__(
        self, variant: VariantTables, group: Part, rows: pd.DataFrame, where_columns: list[str]
    ) -> None:
        self._variant, self._group = variant, group
        # Other tables, such as diagnostics, have terms that the estimates do not.
        narrowing = [column for column in where_columns if column in rows and column != "term"]
        self._kept_values = {column: rows[column].unique() for column in narrowing}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._variant.table_names:
            raise KeyError(name)
        frame = _rows_within(self._variant.table(name), self._group)
        for key, values in self._kept_values.items():
            if column := match_name(key, frame.columns):
                frame = frame[frame[column].isin(values) | frame[column].isna()]
        return frame

    def __iter__(self) -> Iterator[str]:
        return iter(self._variant.table_names)

    def __len__(self) -> int:
        return len(self._variant.table_names)


def _last_windows(parts: Sequence[Part], window: str) -> list[Part]:
    """Keep the latest window of each variant and group."""
    latest: dict[str, Part] = {}
    for part in parts:
        others = repr([value for name, value in part.items() if name != window])
        latest[others] = max(latest.get(others, part), part, key=lambda kept: kept[window])
    return list(latest.values())


def _rows_within(table: pa.Table, part: Part) -> pd.DataFrame:
    """Return a part's rows, without the columns that pick it."""
    for name, value in part.items():
        column = table[name]
        if value is None:
            table = table.filter(column.is_null())
        else:
            table = table.filter(pc.equal(column, pa.scalar(value, column.type)))
    return tables.to_frame(table.drop_columns(list(part)))


def _is_same_label(label: Any, stacked_label: Any) -> bool:
    """Compare also as text, since stacking turns labels of mixed types into text."""
    if label == stacked_label:
        return True
    return readable(label).lower() == readable(stacked_label).lower()


def _slug(label: Any) -> str:
    """Spell a label for a file's name, keeping different labels apart."""
    text = "missing" if label is None else readable(label)[:_LONGEST_SLUG]
    return re.sub(r"[^\w.-]", lambda mark: f"%{ord(mark[0]):02X}", text)
