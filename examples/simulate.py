"""Writes the data in examples/barrier and examples/stand. Run it as: .venv/bin/python -m examples.simulate"""

from pathlib import Path

import numpy as np

from harness.coalescent import stepping_stones, two_populations
from harness.data import lattice

SEED = 7
INDIVIDUALS = 200
LOCI = 20
# A 20 km by 12 km area in UTM zone 31N (SRID 32631).
CORNER = np.array([560_000, 4_830_000])
SIZE = np.array([20_000, 12_000])


def write_barrier() -> None:
    random = np.random.default_rng(SEED)
    points = random.random((INDIVIDUALS, 2))
    is_east = points[:, 0] > 0.5 + 0.07 * np.sin(2 * np.pi * points[:, 1])
    points = np.rint(CORNER + points[np.argsort(is_east, kind="stable")] * SIZE).astype(int)
    west = int((~is_east).sum())
    sizes = 2 * two_populations((west, INDIVIDUALS - west), migrants=0.3, loci=LOCI, seed=SEED)

    ids = [f"m{number + 1:03}" for number in range(INDIVIDUALS)]
    sides = ["west"] * west + ["east"] * (INDIVIDUALS - west)
    samples = [f"{id_},{x},{y},{side}" for id_, (x, y), side in zip(ids, points, sides, strict=True)]
    genotypes = [",".join([id_, *(f"{a}/{b}" for a, b in row)]) for id_, row in zip(ids, sizes, strict=True)]
    loci = [f"L{number + 1:02}" for number in range(LOCI)]

    folder = Path(__file__).parent / "barrier"
    (folder / "samples.csv").write_text("\n".join(["ind,x,y,population", *samples, ""]))
    (folder / "genotypes.csv").write_text("\n".join([",".join(["ind", *loci]), *genotypes, ""]))


def write_stand() -> None:
    """A Genepop file, and coordinates without ids in the same order."""
    points = lattice(18, 18)
    sizes = stepping_stones(points, loci=10, mutation_rate=0.008, seed=SEED)
    trees = [f"t{at + 1}, " + " ".join(f"{a:03}{b:03}" for a, b in row) for at, row in enumerate(sizes)]
    loci = ", ".join(f"L{number + 1}" for number in range(sizes.shape[1]))
    folder = Path(__file__).parent / "stand"
    (folder / "trees.gen").write_text("\n".join(["A simulated stand", loci, "Pop", *trees, ""]))
    np.savetxt(folder / "trees.xy", points, fmt="%d")


if __name__ == "__main__":
    write_barrier()
    write_stand()
