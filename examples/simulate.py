"""Writes the data in examples/barrier, examples/stand and examples/traps. Run it as: .venv/bin/python -m examples.simulate"""

import json
import subprocess
from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter

from harness.coalescent import stepping_stones
from harness.data import Array, lattice
from harness.spatial import habitats
from harness.spatial.habitats import HEIGHT
from harness.spatial.populations import Microsatellites
from harness.spatial.sampling import scattered

SEED = 7
INDIVIDUALS = 200
LOCI = 20
# A 21 km by 14 km area in UTM zone 31N (SRID 32631).
CORNER = np.array([560_000, 4_830_000])
METRES_BETWEEN_DEMES = 700
MIGRANTS = 5
SHARE_CROSSING = 0.02


def river_at(y: Array) -> Array:
    return np.asarray(15 + 2.2 * np.sin(2 * np.pi * y / HEIGHT))


def write_barrier() -> None:
    """Stepping stones, so that there is isolation by distance, and a river that few migrants cross."""
    random = np.random.default_rng(SEED)
    northings = np.linspace(0, HEIGHT, 50)
    river = shapely.linestrings(river_at(northings), northings)
    population = Microsatellites(habitats.with_barrier(habitats.stepping_stones(MIGRANTS), river, SHARE_CROSSING))
    individuals = scattered(random, population.points, INDIVIDUALS)
    is_east = population.points[individuals, 0] > river_at(population.points[individuals, 1])
    individuals = individuals[np.argsort(is_east, kind="stable")]
    west = int((~is_east).sum())
    within_demes = random.uniform(-0.4, 0.4, (INDIVIDUALS, 2))
    points = np.rint(CORNER + (population.points[individuals] + within_demes) * METRES_BETWEEN_DEMES).astype(int)
    sizes = 2 * population.genotypes(random, individuals, LOCI)

    ids = [f"m{number + 1:03}" for number in range(INDIVIDUALS)]
    sides = ["west"] * west + ["east"] * (INDIVIDUALS - west)
    samples = [f"{id_},{x},{y},{side}" for id_, (x, y), side in zip(ids, points, sides, strict=True)]
    genotypes = [",".join([id_, *(f"{a}/{b}" for a, b in row)]) for id_, row in zip(ids, sizes, strict=True)]
    loci = [f"L{number + 1:02}" for number in range(LOCI)]

    folder = Path(__file__).parent / "barrier"
    (folder / "samples.csv").write_text("\n".join(["ind,x,y,population", *samples, ""]))
    (folder / "genotypes.csv").write_text("\n".join([",".join(["ind", *loci]), *genotypes, ""]))
    write_river(folder / "river.geojson", CORNER + shapely.get_coordinates(river) * METRES_BETWEEN_DEMES)


def write_river(path: Path, points: Array) -> None:
    line = {"type": "LineString", "coordinates": np.rint(points).astype(int).tolist()}
    look = {"legend": "river", "line_colour": "#00b4d8", "line_width": 2.5}
    collection = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32631"}},
        "features": [{"type": "Feature", "properties": look, "geometry": line}],
    }
    path.write_text(json.dumps(collection) + "\n")


def write_height() -> None:
    """Hills over the same area, which have no effect on the genes."""
    hills = gaussian_filter(np.random.default_rng(SEED).standard_normal((56, 84)), 5)
    metres = np.rint(700 + 120 * (hills - hills.mean()) / hills.std()).astype(int)
    header = f"ncols 84\nnrows 56\nxllcorner {CORNER[0]}\nyllcorner {CORNER[1]}\ncellsize 250"
    folder = Path(__file__).parent / "barrier"
    np.savetxt(folder / "height.asc", metres, fmt="%d", header=header, comments="")
    options = ["-q", "-ot", "Int16", "-a_srs", "EPSG:32631", "-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=2"]
    subprocess.run(["gdal_translate", *options, folder / "height.asc", folder / "height.tif"], check=True)
    (folder / "height.asc").unlink()


def write_stand() -> None:
    """A Genepop file, and coordinates without ids in the same order."""
    points = lattice(18, 18)
    sizes = stepping_stones(points, loci=10, mutation_rate=0.008, seed=SEED)
    trees = [f"t{at + 1}, " + " ".join(f"{a:03}{b:03}" for a, b in row) for at, row in enumerate(sizes)]
    loci = ", ".join(f"L{number + 1}" for number in range(sizes.shape[1]))
    folder = Path(__file__).parent / "stand"
    (folder / "trees.gen").write_text("\n".join(["A simulated stand", loci, "Pop", *trees, ""]))
    np.savetxt(folder / "trees.xy", points, fmt="%d")


def write_traps() -> None:
    """Counts in the same area: two patches, on a low background."""
    random = np.random.default_rng(SEED)
    points = np.rint(lattice(12, 8, 1700) + 1000 + random.uniform(-300, 300, (96, 2))).astype(int)
    patches = [([5000, 9500], 14), ([15500, 4000], 9)]
    means = 0.8 + sum(peak * np.exp(-(((points - middle) / 3000) ** 2).sum(axis=1)) for middle, peak in patches)
    counts = np.asarray(random.poisson(means))
    rows = [f"{x},{y},{count}" for (x, y), count in zip(CORNER + points, counts, strict=True)]
    (Path(__file__).parent / "traps" / "counts.csv").write_text("\n".join(["x,y,count", *rows, ""]))


if __name__ == "__main__":
    write_barrier()
    write_height()
    write_stand()
    write_traps()
