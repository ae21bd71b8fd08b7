"""Simulated populations to draw studies from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from harness.data import Array
from harness.spatial import coalescent, distances, fields, forward, sampling
from harness.spatial.habitats import HEIGHT, WIDTH, Habitat

Random = np.random.Generator
PANEL_PER_DEME = 4


class Population(Protocol):
    # Where each individual that could be sampled lives.
    points: Array

    def genotypes(self, random: Random, individuals: Array, loci: int) -> Array: ...


class Panel:
    """Individuals typed at more SNPs than a study takes, in one or more independent runs."""

    def __init__(self, points: Array, runs: list[Array]) -> None:
        self.points = points
        self.runs = runs

    def genotypes(self, random: Random, individuals: Array, loci: int) -> Array:
        dosages = self.runs[random.integers(len(self.runs))]
        return np.take(dosages[individuals], random.choice(dosages.shape[1], loci, replace=False), axis=1)


def panel_nodes(habitat: Habitat) -> Array:
    return np.repeat(np.arange(len(habitat.points)), np.minimum(habitat.sizes, PANEL_PER_DEME))


def coalescent_snps(
    random: Random, habitat: Habitat, loci: int = 20_000, min_frequency: float = 0.05, trees: int = 8000
) -> Panel:
    nodes = panel_nodes(habitat)
    return Panel(habitat.points[nodes], [coalescent.snps(random, habitat, nodes, loci, min_frequency, loci / trees)])


def forward_snps(random: Random, habitat: Habitat, loci: int = 5000, runs: int = 20) -> Panel:
    return Panel(habitat.points, [forward.snps(random, habitat, loci) for _ in range(runs)])


class Microsatellites:
    """By the coalescent, anew for each study."""

    def __init__(self, habitat: Habitat) -> None:
        self.habitat = habitat
        self.nodes = panel_nodes(habitat)
        self.points = habitat.points[self.nodes]

    def genotypes(self, random: Random, individuals: Array, loci: int) -> Array:
        return coalescent.microsatellites(random, self.habitat, self.nodes[individuals], loci)


class GaussianSnps:
    """Anew for each study. `covariance` is a function of distance."""

    def __init__(self, random: Random, covariance: Callable[[Array], Array]) -> None:
        self.points: Array = random.random((5000, 2)) * (WIDTH, HEIGHT)
        self.covariance = covariance

    def genotypes(self, random: Random, individuals: Array, loci: int) -> Array:
        points = self.points[individuals]
        return fields.snps(random, self.covariance(cdist(points, points)), loci)


@dataclass(frozen=True)
class Survey:
    """How a study samples and types a population."""

    loci: int
    samples: int = 100
    design: sampling.Design = sampling.scattered
    metric: Callable[[Array], Array] = distances.differing_genes
    missing_genotypes: float = 0
    missing_pairs: float = 0
    # Whether the samples of a site are pooled into a population.
    pooled: bool = False

    def type_samples(self, random: Random, population: Population) -> tuple[Array, Array]:
        """The samples' points and genotypes."""
        individuals = self.design(random, population.points, self.samples)
        points = population.points[individuals]
        genotypes = population.genotypes(random, individuals, self.loci)
        if self.missing_genotypes:
            # Some samples fail far more often than others.
            rates = random.uniform(0, 2 * self.missing_genotypes, (self.samples, 1))
            genotypes[random.random(genotypes.shape[:2]) < rates] = -1
        return points, genotypes

    def draw(self, random: Random, population: Population) -> tuple[Array, Array]:
        """The samples' points, and their square matrix of distances."""
        points, genotypes = self.type_samples(random, population)
        values = self.metric(genotypes)
        if self.pooled:
            size = sampling.TO_A_SITE
            points = points.reshape(-1, size, 2).mean(axis=1)
            values = values.reshape(len(points), size, len(points), size).mean(axis=(1, 3))
        is_missing = np.triu(random.random(values.shape) < self.missing_pairs, 1)
        return points, np.where(is_missing | is_missing.T, np.nan, values)
