"""The built-in estimators, steps and windows as typed classes, for `es.fit` and `es.apply`.

This is the only public module of `eventspec_plugins`.
"""

from eventspec_plugins.estimators.abnormal_returns.estimator import AbnormalReturns
from eventspec_plugins.estimators.compare_surprises.estimator import CompareSurprises
from eventspec_plugins.estimators.event_ols.estimator import EventOls
from eventspec_plugins.estimators.exogeneity.estimator import Exogeneity
from eventspec_plugins.estimators.factor_rank.estimator import FactorRank
from eventspec_plugins.estimators.heteroskedasticity.estimator import Heteroskedasticity
from eventspec_plugins.estimators.local_projection.estimator import LocalProjection
from eventspec_plugins.estimators.news_factor.estimator import NewsFactor
from eventspec_plugins.estimators.proxy_svar.estimator import ProxySvar
from eventspec_plugins.estimators.shock_rank.estimator import ShockRank
from eventspec_plugins.estimators.surprise_var.estimator import SurpriseVar
from eventspec_plugins.estimators.volatility_signature.estimator import VolatilitySignature
from eventspec_plugins.steps.components import PrincipalComponent, TargetPath
from eventspec_plugins.steps.control_days.step import ControlDays
from eventspec_plugins.steps.duration_yield import DurationYield
from eventspec_plugins.steps.expressions import Derive, Filter
from eventspec_plugins.steps.factors.independent import IndependentShocks
from eventspec_plugins.steps.factors.rotated import RotatedFactors
from eventspec_plugins.steps.futures_contracts.step import FuturesContracts
from eventspec_plugins.steps.futures_surprise import FuturesSurprise
from eventspec_plugins.steps.information_split import InformationSplit
from eventspec_plugins.steps.join.step import Join
from eventspec_plugins.steps.measure.step import Measure
from eventspec_plugins.steps.orthogonalize import Orthogonalize
from eventspec_plugins.steps.rolling import Rolling
from eventspec_plugins.steps.surprise.step import Surprise
from eventspec_plugins.steps.tick_statistics.step import TickStatistics
from eventspec_plugins.steps.to_periods import ToPeriods
from eventspec_plugins.windows.around import Around
from eventspec_plugins.windows.close_to_close import CloseToClose
from eventspec_plugins.windows.path import PricePath
from eventspec_plugins.windows.pre_post import PrePost
from eventspec_plugins.windows.trading_days import TradingDays

__all__ = [
    "AbnormalReturns",
    "Around",
    "CloseToClose",
    "CompareSurprises",
    "ControlDays",
    "Derive",
    "DurationYield",
    "EventOls",
    "Exogeneity",
    "FactorRank",
    "Filter",
    "FuturesContracts",
    "FuturesSurprise",
    "Heteroskedasticity",
    "IndependentShocks",
    "InformationSplit",
    "Join",
    "LocalProjection",
    "Measure",
    "NewsFactor",
    "Orthogonalize",
    "PrePost",
    "PricePath",
    "PrincipalComponent",
    "ProxySvar",
    "Rolling",
    "RotatedFactors",
    "ShockRank",
    "Surprise",
    "SurpriseVar",
    "TargetPath",
    "TickStatistics",
    "ToPeriods",
    "TradingDays",
    "VolatilitySignature",
]
