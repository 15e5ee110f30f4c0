"""Rotate three principal components into a target, a guidance and a purchases factor."""

import numpy as np

from eventspec.toolkit.numerics import Bools, Floats, chi_squared_p


def rotation(components: Floats, first_column: Floats, is_quiet: Bools, rule: str) -> Floats:
    """Return the orthogonal 3 by 3 matrix whose columns turn the `components` into the factors.

    The components are uncorrelated, with unit variance. The factors' signs are arbitrary.
    """
    covariances = first_column @ components
    first = covariances / np.linalg.norm(covariances)
    plane = np.linalg.svd(first[:, None])[0][:, 1:]
    quiet = components[is_quiet] @ plane
    if rule == "swanson":
        third = np.linalg.solve(quiet.T @ quiet, plane[2])
        third /= np.linalg.norm(third)
    else:
        third = np.linalg.eigh(quiet.T @ quiet)[1][:, 0]
    return np.column_stack([first, plane @ [-third[1], third[0]], plane @ third])


def quiet_period_p_value(second: Floats, third: Floats, is_quiet: Bools) -> float:
    """Test that the quiet rows single out no direction in the plane of the two factors.

    With x and y the factors, x^2 - y^2 and 2xy then have the same means in the quiet rows as in
    the others. Each row is first scaled to length 1, so that a few huge events do not decide.
    """
    doubled_angles = 2 * np.arctan2(third, second)
    directions = np.column_stack([np.cos(doubled_angles), np.sin(doubled_angles)])
    gap = directions[is_quiet].mean(axis=0) - directions[~is_quiet].mean(axis=0)
    covariance = np.cov(directions.T) * (1 / is_quiet.sum() + 1 / (~is_quiet).sum())
    return float(chi_squared_p(gap @ np.linalg.pinv(covariance) @ gap, 2))
