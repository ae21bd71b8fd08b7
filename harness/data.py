"""Made-up studies, as the tables samples, metric, genotypes and sites."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.server import Database

Array = NDArray[Any]


def sample_id(number: int) -> str:
    """Ids that sort as their numbers do."""
    return f"s{number:05}"


def load_samples(database: Database, points: Array, columns: str = "x float8, y float8", name: str = "samples") -> None:
    database.table(name, f"ind text, {columns}", ((sample_id(at), *row) for at, row in enumerate(points.tolist())))


def load_metric(database: Database, values: Array, name: str = "metric") -> None:
    """The upper triangle of a square matrix, without its NaNs."""
    ids = [sample_id(at) for at in range(len(values))]
    database.table(name, "ind1 text, ind2 text, value float8", [])
    with database.connection.cursor().copy(f"COPY {name} FROM STDIN") as copy:
        for a, row in enumerate(values):
            later = zip(ids[a + 1 :], row[a + 1 :].tolist(), strict=True)
            copy.write("".join(f"{ids[a]}\t{other}\t{value!r}\n" for other, value in later if value == value))


def load_genotypes(
    database: Database, alleles: Array, populations: Iterable[object] | None = None, name: str = "genotypes"
) -> None:
    """Individuals x loci x ploidy, negative where missing."""
    labels = [None] * len(alleles) if populations is None else [str(label) for label in populations]
    arrays = (str(one.tolist()).replace("[", "{").replace("]", "}").replace("-1", "NULL") for one in alleles)
    rows = ((sample_id(at), label, array) for at, (label, array) in enumerate(zip(labels, arrays, strict=True)))
    database.table(name, "ind text, population text, alleles smallint[]", rows)


def alleles_of(genotypes: Array) -> Array:
    """Individuals x loci x 2, from dosages or from that."""
    if genotypes.ndim == 3:
        return genotypes
    return np.asarray(np.where(genotypes[..., None] < 0, -1, genotypes[..., None] > np.array([0, 1])))


def load_sites(database: Database, points: Array, **amounts: Array) -> None:
    columns = ", ".join(f"{name} float8" for name in ["x", "y", *amounts])
    database.table("sites", columns, np.column_stack([points, *amounts.values()]).tolist())


def symmetric_noise(random: np.random.Generator, size: int) -> Array:
    upper = np.triu(random.random((size, size)), 1)
    return np.asarray(upper + upper.T)


def barrier_study(size: int, seed: int = 1, side: float = 10_000, step: float = 0.5) -> tuple[Array, Array]:
    """Uniform points, and noise to which pairs across the middle of x add a step."""
    random = np.random.default_rng(seed)
    points = random.random((size, 2)) * side
    east = points[:, 0] > side / 2
    return points, symmetric_noise(random, size) + step * (east[:, None] != east)


def load_study(database: Database, size: int, seed: int = 1, step: float = 0.5) -> tuple[Array, Array]:
    points, values = barrier_study(size, seed, step=step)
    load_samples(database, points)
    load_metric(database, values)
    return points, values


def lattice(columns: int, rows: int, spacing: float = 1, first: float = 0) -> Array:
    return np.array([(first + x * spacing, first + y * spacing) for x in range(columns) for y in range(rows)])


def store_multitude(database: Database, snps: int) -> None:
    """The table has 100,000 places and random genomes, whose SNPs are a multiple of 512."""
    hashes = snps // 128
    database.store(
        "multitude",
        f"""SELECT n AS ind, random() * 1e4 AS x, random() * 1e4 AS y, 2 AS ploidy, {snps} AS n_snps,
                (SELECT string_agg(sha256(int4send({hashes} * n + part)), '')
                 FROM generate_series(0, {hashes - 1}) AS part) AS snps,
                NULL::int2[] AS alleles FROM generate_series(1, 100000) AS n""",
    )
