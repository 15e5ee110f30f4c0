"""Principal components of futures surprises, and their rotations."""

import numpy as np

from eventspec.toolkit.numerics import Floats

NO_SHARE = 1e-12  # below this, a share of variance is zero but for rounding


def principal_components(standardised: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvectors of X'X as columns, and each eigenvalue's share of their sum.

    The largest comes first. Each vector is signed so that its entries have a positive sum.
    """
    eigenvalues, vectors = np.linalg.eigh(standardised.T @ standardised)
    signs = np.where(vectors.sum(axis=0) < 0, -1, 1)
    return (vectors * signs)[:, ::-1], eigenvalues[::-1] / eigenvalues.sum()


def target_and_path(standardised: Floats, vectors: Floats) -> Floats:
    """Return the weights of the target and the path factor, as two columns.

    The first two components are scaled to unit variance. If a and b are their inner products with
    the first column of the data, rotating by [[a, -b], [b, a]] / sqrt(a^2 + b^2) makes the second
    factor orthogonal to that column.
    """
    weights = vectors[:, :2] / (standardised @ vectors[:, :2]).std(axis=0, ddof=1)
    a, b = standardised[:, 0] @ standardised @ weights
    return np.asarray(weights @ np.array([[a, -b], [b, a]]) / np.hypot(a, b))


def median_rotation(rate: Floats, stock: Floats) -> tuple[float, float, float]:
    """Return an angle in radians, and the weights of `rate` and `stock` in the policy shock.

    The angle is the middle of those under which policy lowers stocks and information raises them,
    after Jarociński and Karadi. Nothing is centred. The QR decomposition of [rate, stock] has
    R = [[length, along], [0, across]]: `stock` has a part along `rate`, and a part across it.
    """
    length = float(np.linalg.norm(rate))
    along = float(rate @ stock) / length
    across = float(np.linalg.norm(stock - rate * along / length))
    if along > 0:
        angle = (np.arctan2(along, across) + np.pi / 2) / 2
    else:
        angle = np.arctan2(across, -along) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    rate_weight = cos * (cos + sin * along / across)
    stock_weight = -cos * sin * length / across
    return float(angle), float(rate_weight), float(stock_weight)
