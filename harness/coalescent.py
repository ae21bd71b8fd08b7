"""Diploid microsatellite genotypes, simulated with msprime."""

import msprime
import numpy as np

from harness.data import Array

ALLELE_SIZES = 200


def microsatellites(
    demography: "msprime.Demography", samples: dict[int, int], loci: int, mutation_rate: float, seed: int
) -> Array:
    """Individuals x unlinked loci x 2 repeat counts under stepwise mutation, in the order of `samples`."""
    start = np.eye(ALLELE_SIZES)[ALLELE_SIZES // 2]
    model = msprime.SMM(lo=1, hi=ALLELE_SIZES, root_distribution=start)
    genealogies = msprime.sim_ancestry(
        samples, demography=demography, sequence_length=1, num_replicates=loci, random_seed=seed
    )
    columns = []
    for locus, genealogy in enumerate(genealogies):
        mutated = msprime.sim_mutations(genealogy, rate=mutation_rate, model=model, random_seed=seed * 1000 + locus)
        repeats = np.full(mutated.num_samples, ALLELE_SIZES // 2 + 1)
        for variant in mutated.variants():
            repeats = np.array([int(allele) for allele in variant.alleles])[variant.genotypes]
        columns.append(repeats.reshape(-1, 2))
    return np.stack(columns, axis=1)


def two_populations(sizes: tuple[int, int], migrants: float, loci: int, seed: int) -> Array:
    """Two populations of effective size 100, each receiving `migrants` a generation."""
    demography = msprime.Demography.island_model([100, 100], migration_rate=migrants / 100)
    # Gives an expected heterozygosity of about 0.7.
    return microsatellites(demography, dict(enumerate(sizes)), loci, mutation_rate=0.0065, seed=seed)


def stepping_stones(points: Array, loci: int, mutation_rate: float, seed: int) -> Array:
    """One diploid at each node of a unit lattice, whose genes came from a neighbour half the time."""
    demography = msprime.Demography.isolated_model([1] * len(points))
    demography.migration_matrix[:] = 0.125 * (np.abs(points[:, None] - points).sum(axis=2) == 1)
    return microsatellites(demography, dict.fromkeys(range(len(points)), 1), loci, mutation_rate, seed)
