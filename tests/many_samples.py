"""Studies of many samples or loci, as PLINK's files, and calls that load and analyse them."""

import gzip
import json

import numpy as np
from scipy.special import expit

from harness import plink
from harness.data import sample_id
from support import loaded

SIDE = 10_000


def study(size, loci, step=0.0, missing=0.0, seed=1):
    """Points, and dosages whose frequencies are smooth surfaces with a step across the middle of x."""
    random = np.random.default_rng(seed)
    points = random.random((size, 2)) * SIDE
    waves = np.cos(points @ random.normal(0, 5 / SIDE, (2, 40)) + random.uniform(0, 2 * np.pi, 40))
    shapes = np.column_stack([np.ones(size) / 2, 0.1 * waves, step * (points[:, 0] > SIDE / 2)])
    dosages = random.binomial(2, expit(shapes @ random.standard_normal((shapes.shape[1], loci))))
    return points, np.where(random.random(dosages.shape) < missing, -1, dosages)


def ids_of(size):
    return [sample_id(at) for at in range(size)]


def vcf(dosages, third_alleles=False):
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
    calls = np.array(["0/0", "0/1", "1/1", "./."])[dosages.T]
    if third_alleles:
        calls[::50, ::4] = "1/2"
    lines = (
        "\t".join(["1", str(at), ".", "A", "C,G", ".", ".", ".", "GT", *row]) for at, row in enumerate(calls.tolist())
    )
    return "\n".join([header + "\t".join(ids_of(len(dosages))), *lines, ""]).encode()


def write_chromosomes(folder, dosages, ending):
    paths = [folder / f"chr{number}" / f"data{ending}" for number in [1, 2, 3]]
    for path, part in zip(paths, np.array_split(dosages, 3, axis=1), strict=True):
        path.parent.mkdir()
        if ending == ".bed":
            plink.write(path, ids_of(len(dosages)), [plink.packed(part)])
        else:
            path.write_bytes(gzip.compress(vcf(part).rstrip()))
    return paths


def load(db, points, dosages, **options):
    arguments, of_files = plink.for_load(points, dosages)
    return loaded(db, *arguments, **of_files | options)


def load_as_genome(db, points, dosages, **options):
    """A low memory limit makes a whole genome of a small file."""
    needed = dosages.shape[1] * (8 * len(dosages) + 400)
    db.rows(f"SET mapi.max_memory = '{int(1.9 * needed / 1024)}kB'")
    receipt = load(db, points, dosages, **options)
    db.rows("RESET mapi.max_memory")
    assert "genome" in receipt["tables"]
    return receipt


def call(analysis, data="study_genotypes", name="run", **options):
    return (
        "SELECT mapi_run(%s, 'study_samples', %s, %s, %s)",
        analysis,
        data,
        name,
        json.dumps({"overwrite": True} | options),
    )


def run(db, *arguments, **options):
    return db.value(*call(*arguments, **options))
