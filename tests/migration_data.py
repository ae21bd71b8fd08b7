"""Small made-up studies for the maps of migration and diversity."""

import numpy as np
from scipy.spatial.distance import cdist

from harness.data import load_genotypes, load_samples


def draw_alleles(random, points, loci=150, kinds=2, ploidy=2, missing=0.0):
    """Individuals x loci x ploidy, from frequencies that drift in space."""
    distances = cdist(points, points)
    roots = np.linalg.cholesky(np.exp(-2 * distances / distances.max()) + 1e-9 * np.eye(len(points)))
    fields = np.einsum("ij,jlk->ilk", roots, random.normal(size=(len(points), loci, kinds)))
    alleles = (fields[:, :, None] + random.gumbel(size=(len(points), loci, ploidy, kinds))).argmax(axis=3)
    alleles[random.random((len(points), loci)) < missing] = -1
    return alleles


def load_typed(db, points, columns="x float8, y float8", seed=1, **genotyping):
    """Plain coordinates drive the drift, even where they are stored as degrees."""
    alleles = draw_alleles(np.random.default_rng(seed), points, **genotyping)
    load_samples(db, points, columns)
    load_genotypes(db, alleles)
    return alleles


def scattered(count, low=(0, 0), high=(1000, 1000), seed=1):
    return np.random.default_rng(seed).uniform(low, high, (count, 2))


def migration_call(arguments="", data="genotypes"):
    return f"SELECT mapi_migration('samples', '{data}', 'fit', overwrite => true{arguments and ', '}{arguments})"


def migrate(db, arguments="", *parameters, data="genotypes"):
    return db.value(migration_call(arguments, data), *parameters)


def surface(db):
    return db.columns("SELECT log10_migration FROM fit_cells ORDER BY gid")["log10_migration"]
