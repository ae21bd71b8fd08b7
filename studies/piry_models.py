"""The populations of Table 2 of Piry et al. (2016, Methods Ecol. Evol. 7:1463), with the published figures."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from harness.data import Array, lattice
from harness.spatial import parentage
from harness.spatial.coalescent import infinite_alleles, microsatellites
from harness.spatial.populations import Random

POINTS = lattice(20, 10)
BARRIER_X = 9.5
IS_WEST = POINTS[:, 0] < BARRIER_X
CROSSES = IS_WEST[:, None] != IS_WEST
DIPLOIDS_A_SIDE = 100
HETEROZYGOSITY = 0.7
# We lack the paper's rate. This one gives its slope of Rousset's a on ln distance, 0.005 at g 0.75.
EMIGRATION = 0.9


@dataclass(frozen=True)
class Model:
    # The shape of geometric dispersal; None for panmixia.
    g: float | None
    # Nm; None for no barrier.
    migrants: float | None
    loci: int = 10
    # Percentages for all samples and for 75, as printed.
    published_coverage: tuple[float, float] | None = None
    published_unexpected: tuple[float, float] | None = None
    emigration: float = EMIGRATION
    is_stepwise: bool = True
    edges_reflect: bool = False

    @property
    def name(self) -> str:
        dispersal = "panmixia" if self.g is None else f"g {self.g:g}"
        barrier = "no barrier" if self.migrants is None else f"Nm {self.migrants:g}"
        loci = "" if self.loci == 10 else f", {self.loci} loci"
        edges = ", edges that reflect" if self.edges_reflect else ""
        return f"{dispersal}, {barrier}{loci}{edges}"

    def parentage(self) -> Array:
        """Nm / 100 is the rate of migration between two panmictic sides, or else the share of crossings that succeed."""
        rate = None if self.migrants is None else self.migrants / DIPLOIDS_A_SIDE
        if self.g is None:
            return np.ones(CROSSES.shape) if rate is None else np.where(CROSSES, rate, 1 - rate)
        unhindered = parentage.geometric(POINTS, self.g, self.emigration, self.edges_reflect)
        return unhindered if rate is None else np.where(CROSSES, rate * unhindered, unhindered)

    def genotypes(self, random: Random) -> Iterator[Array]:
        """Replicates without end, at the mutation rate that gives the heterozygosity."""
        habitat = parentage.habitat_of(random, POINTS, self.parentage())
        nodes = np.arange(len(POINTS))
        mutated = microsatellites if self.is_stepwise else infinite_alleles
        theta = 5.0
        for halving in range(8):
            is_too_low = heterozygosity(mutated(random, habitat, nodes, 200, theta)) < HETEROZYGOSITY
            factor = 4 ** (0.5**halving)
            theta = theta * factor if is_too_low else theta / factor
        while True:
            yield mutated(random, habitat, nodes, self.loci, theta)


def heterozygosity(alleles: Array) -> float:
    shares = (np.unique(locus, return_counts=True)[1] / locus.size for locus in alleles.swapaxes(0, 1))
    return float(np.mean([1 - (share**2).sum() for share in shares]))


TABLE_2 = [
    Model(None, None, 10, None, (0.10, 0.05)),
    Model(0.25, None, 10, None, (0.07, 0.53)),
    Model(0.25, None, 100, None, (0.00, 2.75)),
    Model(0.5, None, 10, None, (0.06, 0.23)),
    Model(0.5, None, 100, None, (0.04, 0.70)),
    Model(0.675, None, 10, None, (0.06, 0.06)),
    Model(0.75, None, 10, None, (0.06, 0.26)),
    Model(None, 0.1, 10, (99, 84), (0.03, 0.21)),
    Model(None, 1, 10, (65, 31), (0.08, 0.35)),
    Model(None, 2.5, 10, (7, 2), (0.15, 0.27)),
    Model(None, 2.5, 100, (98, 85), (0.04, 0.06)),
    Model(None, 10, 10, (0, 0), (0.12, 0.11)),
    Model(None, 10, 100, (30, 13), (0.09, 0.28)),
    Model(0.25, 0.1, 10, (100, 90), (0.04, 0.29)),
    Model(0.25, 1, 10, (100, 81), (0.07, 0.24)),
    Model(0.25, 2.5, 10, (90, 66), (0.04, 0.61)),
    Model(0.25, 10, 10, (41, 21), (0.08, 0.49)),
    Model(0.5, 0.1, 10, (100, 92), (0.02, 0.21)),
    Model(0.5, 1, 10, (96, 79), (0.01, 0.36)),
    Model(0.5, 2.5, 10, (92, 62), (0.07, 0.21)),
    Model(0.5, 10, 10, (44, 26), (0.10, 0.21)),
    Model(0.5, 10, 100, (99, 82), (0.05, 0.31)),
    Model(0.675, 0.1, 10, (100, 94), (0.02, 0.23)),
    Model(0.675, 1, 10, (96, 74), (0.02, 0.35)),
    Model(0.675, 2.5, 10, (85, 53), (0.08, 0.21)),
    Model(0.675, 2.5, 100, (100, 96), (0.03, 0.36)),
    Model(0.675, 10, 10, (23, 7), (0.13, 0.21)),
    Model(0.75, 0.1, 10, (99, 94), (0.03, 0.15)),
    Model(0.75, 1, 10, (93, 65), (0.05, 0.27)),
    Model(0.75, 2.5, 10, (79, 47), (0.07, 0.24)),
    Model(0.75, 10, 10, (15, 6), (0.02, 0.12)),
]
