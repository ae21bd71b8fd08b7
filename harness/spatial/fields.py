"""SNPs whose frequencies are Gaussian fields on the logit scale."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from harness.data import Array, lattice


def field(random: np.random.Generator, covariance: Array, count: int) -> Array:
    """Places x `count` independent fields."""
    variances, axes = np.linalg.eigh(covariance)
    root = (axes * np.sqrt(np.maximum(variances, 0))).astype(np.float32)
    return np.asarray(root @ random.standard_normal((len(covariance), count), dtype=np.float32))


def snps(random: np.random.Generator, covariance: Array, loci: int) -> Array:
    """Individuals x loci of dosages."""
    frequencies = expit(random.uniform(-2, 2, loci).astype(np.float32) + field(random, covariance, loci))
    copies = random.random((2, *frequencies.shape), dtype=np.float32) < frequencies
    return np.asarray(copies.sum(axis=0, dtype=np.int8))


class Surfaces:
    """Fields with an exponential covariance on a lattice over the unit square, for any number of individuals."""

    NODES = 48

    def __init__(self, variance: float = 0.3, reach: float = 0.3) -> None:
        nodes = lattice(self.NODES, self.NODES, 1 / (self.NODES - 1))
        self.root = np.linalg.cholesky(variance * np.exp(-cdist(nodes, nodes) / reach)).astype(np.float32)

    def snps(self, random: np.random.Generator, points: Array, loci: int, step: float = 0) -> Array:
        """Individuals x loci of dosages. Across the middle of x, each logit jumps with the deviation `step`."""
        at_nodes = self.root @ random.standard_normal((len(self.root), loci), dtype=np.float32)
        at_nodes += random.uniform(-2, 2, loci).astype(np.float32)
        corners, rests = np.divmod(points * (self.NODES - 1), 1)
        logits = np.outer(points[:, 0] > 0.5, random.normal(0, step, loci)).astype(np.float32)
        for offset in [(0, 0), (0, 1), (1, 0), (1, 1)]:
            weights = (1 - np.abs(rests - offset)).prod(axis=1, keepdims=True).astype(np.float32)
            logits += weights * at_nodes[(corners + offset).astype(int) @ [self.NODES, 1]]
        copies = random.random((2, *logits.shape), dtype=np.float32) < expit(logits)
        return np.asarray(copies.sum(axis=0, dtype=np.int8))
