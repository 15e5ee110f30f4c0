"""Register the built-in plugins, through the same entry point and hooks as anyone's.

To add a plugin, add a line to the table of its kind: the name that a spec gives after `use`, and
the `module:Class` within that kind's folder. Give its class `yields_name = True`, so that a study
which uses a stranger's plugin of that name keeps working. Import any but a source in `builtin.py`.
"""

from pkgutil import resolve_name
from typing import Any

import eventspec as es


def _import_classes(folder: str, /, **places: str) -> dict[str, Any]:
    """Import the class at each `module:Class` in a folder of this package."""
    return {name: resolve_name(f"{__package__}.{folder}.{place}") for name, place in places.items()}


_SOURCES = _import_classes(
    "sources",
    ticks="ticks:Ticks",
    clean_ticks="clean_ticks.source:CleanTicks",
    events="events:Events",
    series="series:Series",
    table="table:Table",
    simulated_market="simulated_market:SimulatedMarket",
    simulated_economy="simulated_economy:SimulatedEconomy",
    simulated_confounding="simulated_confounding:SimulatedConfounding",
    simulated_three_assets="simulated_three_assets:SimulatedThreeAssets",
)

_WINDOWS = _import_classes(
    "windows",
    around="around:Around",
    path="path:PricePath",
    pre_post="pre_post:PrePost",
    trading_days="trading_days:TradingDays",
    close_to_close="close_to_close:CloseToClose",
)

_STEPS = _import_classes(
    "steps",
    filter="expressions:Filter",
    derive="expressions:Derive",
    join="join.step:Join",
    measure="measure.step:Measure",
    tick_statistics="tick_statistics.step:TickStatistics",
    control_days="control_days.step:ControlDays",
    surprise="surprise.step:Surprise",
    futures_surprise="futures_surprise:FuturesSurprise",
    futures_contracts="futures_contracts.step:FuturesContracts",
    duration_yield="duration_yield:DurationYield",
    principal_component="components:PrincipalComponent",
    target_path="components:TargetPath",
    rotated_factors="factors.rotated:RotatedFactors",
    independent_shocks="factors.independent:IndependentShocks",
    information_split="information_split:InformationSplit",
    orthogonalize="orthogonalize:Orthogonalize",
    to_periods="to_periods:ToPeriods",
    rolling="rolling:Rolling",
)

_ESTIMATORS = _import_classes(
    "estimators",
    event_ols="event_ols.estimator:EventOls",
    exogeneity="exogeneity.estimator:Exogeneity",
    heteroskedasticity="heteroskedasticity.estimator:Heteroskedasticity",
    shock_rank="shock_rank.estimator:ShockRank",
    volatility_signature="volatility_signature.estimator:VolatilitySignature",
    local_projection="local_projection.estimator:LocalProjection",
    proxy_svar="proxy_svar.estimator:ProxySvar",
    surprise_var="surprise_var.estimator:SurpriseVar",
    factor_rank="factor_rank.estimator:FactorRank",
    abnormal_returns="abnormal_returns.estimator:AbnormalReturns",
    news_factor="news_factor.estimator:NewsFactor",
    compare_surprises="compare_surprises.estimator:CompareSurprises",
)


@es.hookimpl
def eventspec_sources() -> dict[str, type[es.Source]]:
    """Offer the built-in sources."""
    return dict(_SOURCES)


@es.hookimpl
def eventspec_windows() -> dict[str, type[es.Window]]:
    """Offer the built-in windows."""
    return dict(_WINDOWS)


@es.hookimpl
def eventspec_steps() -> dict[str, type[es.Step]]:
    """Offer the built-in steps."""
    return dict(_STEPS)


@es.hookimpl
def eventspec_estimators() -> dict[str, type[es.Estimator]]:
    """Offer the built-in estimators."""
    return dict(_ESTIMATORS)
