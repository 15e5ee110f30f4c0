"""Simulated yield curves, fat-tailed shocks and economies, whose truth is known."""

import numpy as np
import pandas as pd

CURVE = ["M1", "M3", "M6", "Y1", "Y2", "Y5", "Y10"]
# Target, guidance and purchases. Only the first moves the shortest rate.
LOADINGS = np.array(
    [
        [1, 0.9, 0.8, 0.7, 0.5, 0.3, 0.1],
        [0, 0.2, 0.5, 0.8, 1, 0.9, 0.5],
        [0, 0, 0, 0, 0.2, 0.8, 1],
    ]
)


def unit_shocks(rng, shape, dof=None):
    """Normal draws, or Student's with `dof`, scaled to unit variance where they have one."""
    if dof is None:
        return rng.normal(size=shape)
    return rng.standard_t(dof, shape) * (np.sqrt(1 - 2 / dof) if dof > 2 else 1)


def curve(rng, events=200, factors=3, noise=0.2, dof=None, quiet=0):
    """Changes along a curve, with the true factors. The third is zero in the first `quiet` rows."""
    true = unit_shocks(rng, (events, 3), dof)
    true[:, factors:] = 0
    true[:quiet, 2] = 0
    moves = true @ LOADINGS + noise * unit_shocks(rng, (events, len(CURVE)), dof)
    rows = pd.DataFrame(moves, columns=CURVE)
    rows[["true_1", "true_2", "true_3"]] = true
    return rows.assign(
        date=pd.date_range("2000-01-06", periods=events, freq="35D"), event=np.arange(events)
    )


MIXING = np.array([[1, 0.5, 0.2, -0.4], [0.1, 1, 0.6, -0.3], [0, 0.2, 1, -0.2], [0.1, 0.3, 0.2, 1]])


def mixed(rng, events=300, dofs=(3, 3, 3, 3)):
    """Return columns a to d, and the independent shocks that they mix."""
    shocks = np.column_stack([unit_shocks(rng, events, dof) for dof in dofs])
    size = len(dofs)
    return pd.DataFrame(shocks @ MIXING[:size, :size], columns=list("abcd")[:size]), shocks


IMPACT = np.array([[0.05, -0.4], [0.03, 0.3]])  # policy and information, on rate and stocks
EFFECTS = np.array([[[4, -0.2], [0.3, 0.5]], [[1, 0], [-0.2, 0.1]]])  # lags by surprises by y


def slopes(root):
    return np.array([[root, 0.1], [0, 0.5]])


def economy(rng, months=240, root=0.8, impact=IMPACT, uneven=False):
    """Two surprises and two variables. With `uneven`, errors are large when surprises are."""
    shocks = rng.normal(size=(months + 100, 2))
    errors = rng.normal(size=(months + 100, 2)) @ [[0.3, 0.1], [0, 0.3]]
    if uneven:
        volatility = np.exp(rng.normal(size=(months + 100, 1)) / 2 - 0.25)
        shocks, errors = shocks * volatility, errors * volatility
    surprises = shocks @ impact
    y = surprises @ EFFECTS[0] + errors
    y[1:] += surprises[:-1] @ EFFECTS[1]
    for month in range(1, len(y)):
        y[month] += y[month - 1] @ slopes(root)
    rows = pd.DataFrame(np.hstack([surprises, y + 5])[100:], columns=["rate", "stocks", "x", "y"])
    return rows.assign(date=pd.date_range("1990-01-01", periods=months, freq="MS"))


def true_responses(impact, root, last):
    """Return horizons by shocks by variables."""
    paths = [impact @ EFFECTS[0]]
    paths.append(paths[0] @ slopes(root) + impact @ EFFECTS[1])
    while len(paths) <= last:
        paths.append(paths[-1] @ slopes(root))
    return np.array(paths)
