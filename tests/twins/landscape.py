"""The landscape model with dense matrices, integrated over a plain grid of both precisions."""

import numpy as np
import shapely
from scipy.stats import norm


def laplacian(cells, rings):
    step = shapely.length(shapely.intersection(cells[:, None], cells)) > 1e-6
    near = np.linalg.matrix_power(step.astype(float), rings) > 0
    np.fill_diagonal(near, False)
    return np.diag(near.sum(axis=1)) - near.astype(float)


def posterior(cells, design, response, rings):
    """For each term: the mean, the deviation, and its distribution function."""
    centre, unit = response.mean(), response.std(ddof=1)
    # In the eigenvectors of the Laplacian the covariance is diagonal; its null space has no spatial effect.
    values, vectors = np.linalg.eigh(laplacian(cells, rings))
    spatial = np.where(values > 1e-9, 1 / np.maximum(values, 1e-9), 0)
    x, y = vectors.T @ design, vectors.T @ ((response - centre) / unit)
    log_u, log_e = (axis.ravel() for axis in np.meshgrid(np.arange(-7, 14, 0.1), np.arange(-4, 14, 0.1)))
    precision = 1 / (spatial * np.exp(-log_u)[:, None] + np.exp(-log_e)[:, None])
    information = np.einsum("gi,ia,ib->gab", precision, x, x, optimize=True)
    covariance = np.linalg.inv(information)
    means = np.einsum("gab,gb->ga", covariance, (precision * y) @ x)
    misfit = (precision * (y - means @ x.T) ** 2).sum(axis=1)
    log_weight = (np.log(precision).sum(axis=1) - np.linalg.slogdet(information)[1] - misfit) / 2
    log_weight += log_u + log_e - 0.00005 * (np.exp(log_u) + np.exp(log_e))
    weights = np.exp(log_weight - log_weight.max())
    weights /= weights.sum()
    for term in range(design.shape[1]):
        m, s = means[:, term] * unit + (centre if term == 0 else 0), np.sqrt(covariance[:, term, term]) * unit
        mean = weights @ m
        yield mean, np.sqrt(weights @ (s**2 + (m - mean) ** 2)), lambda at, m=m, s=s: weights @ norm.cdf(at, m, s)
