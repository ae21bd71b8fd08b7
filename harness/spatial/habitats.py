"""Where a simulated population lives, and how its genes move."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.stats import norm

from harness.data import Array, lattice

WIDTH = 30
HEIGHT = 20
RECTANGLE = shapely.box(0, 0, WIDTH, HEIGHT)
# A bay cuts two thirds of the way in from the north.
HORSESHOE = RECTANGLE.difference(shapely.box(12, 7, 18, HEIGHT))
# So many relaxation times of the slowest pattern bring it within 5% of its equilibrium.
RELAXATIONS = 3


@dataclass(frozen=True)
class Habitat:
    outline: "shapely.Polygon"
    points: Array
    spacing: float
    # Diploids at each node.
    sizes: Array
    # Nodes x equally likely moves: where a parent may have lived, and the chance that the move succeeds.
    sources: Array
    chances: Array
    # How long ago space stops mattering.
    generations: int
    # How long ago each node was settled, and from which one.
    ages: Array
    origins: Array
    # From the first of these generations ago until the second, no gene crossed between the west and the east.
    apart: tuple[int, int] = (0, 0)

    def sides(self) -> Array:
        return np.asarray(self.points[:, 0] < WIDTH / 2)


def on_lattice(outline: "shapely.Polygon", spacing: float, size: int, moves: Array) -> Habitat:
    """`moves` are in steps of the lattice. The rectangle's sides reflect them, and other shores stop them."""
    shape = np.array([round(WIDTH / spacing), round(HEIGHT / spacing)])
    points = lattice(shape[0], shape[1], spacing, spacing / 2)
    points = points[shapely.contains_xy(outline, *points.T)]
    steps = np.floor(points / spacing).astype(int)
    nodes = np.arange(len(points))
    node_at = np.full(shape, -1)
    node_at[steps[:, 0], steps[:, 1]] = nodes
    targets = (steps[:, None] + moves) % (2 * shape)
    targets = np.minimum(targets, 2 * shape - 1 - targets)
    reached = node_at[targets[..., 0], targets[..., 1]]
    sources = np.where(reached < 0, nodes[:, None], reached)
    variance = float(np.mean(moves**2)) * spacing**2
    longest_path = outline.length / 2 - HEIGHT
    return Habitat(
        outline=outline,
        points=points,
        spacing=spacing,
        sizes=np.full(len(points), size),
        sources=sources.astype(np.int32),
        chances=np.ones(sources.shape, dtype=np.float32),
        generations=round(RELAXATIONS * longest_path**2 / (np.pi**2 * variance)),
        ages=np.full(len(points), np.inf),
        origins=nodes,
    )


def stepping_stones(migrants: float, outline: "shapely.Polygon" = RECTANGLE, spacing: float = 1) -> Habitat:
    """Half of each deme's parents, `migrants` of them, come from its four neighbours."""
    moves = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), *[(0, 0)] * 4])
    return on_lattice(outline, spacing, round(2 * migrants), moves)


def continuous(neighbourhood: float, spacing: float = 0.4) -> Habitat:
    """One individual to a territory, with normal dispersal that gives Wright's neighbourhood size."""
    deviation = np.sqrt(neighbourhood / (4 * np.pi))
    steps = np.rint(deviation * norm.ppf((np.arange(16) + 0.5) / 16)).astype(int)
    return on_lattice(RECTANGLE, spacing, 1, np.array([(x, y) for x in steps for y in steps]))


def with_barrier(habitat: Habitat, line: "shapely.Geometry", share_passing: float) -> Habitat:
    ends = np.stack(np.broadcast_arrays(habitat.points[:, None], habitat.points[habitat.sources]), axis=2)
    crosses = shapely.intersects(shapely.linestrings(ends), line)
    chances = np.where(crosses, np.float32(share_passing), habitat.chances)
    return replace(habitat, chances=chances, generations=2 * habitat.generations)


def with_corridor(habitat: Habitat, halfwidth: float, factor: int) -> Habitat:
    """A strip from north to south in which demes exchange `factor` times as many migrants."""
    inside = np.abs(habitat.points[:, 0] - WIDTH / 2) < halfwidth
    chances = np.where(inside[:, None] & inside[habitat.sources], habitat.chances, habitat.chances / factor)
    return replace(habitat, chances=chances, sizes=habitat.sizes * factor, generations=habitat.generations * factor)


def with_conductance(habitat: Habitat, conductances: Array) -> Habitat:
    """Two demes exchange migrants in proportion to the mean of their conductances, and on average as many as before."""
    top = float(conductances.max())
    chances = ((conductances[:, None] + conductances[habitat.sources]) / (2 * top)).astype(np.float32)
    factor = top / float(np.exp(np.log(conductances).mean()))
    sizes = np.rint(habitat.sizes * factor).astype(int)
    return replace(habitat, chances=chances, sizes=sizes, generations=round(habitat.generations * factor))


def with_direction(habitat: Habitat, ratio: int) -> Habitat:
    """Migration from north to south becomes `ratio` times that from east to west, and their product stays."""
    x = habitat.points[:, 0]
    chances = np.where(x[habitat.sources] == x[:, None], habitat.chances, habitat.chances / ratio)
    sizes = np.rint(habitat.sizes * np.sqrt(ratio)).astype(int)
    return replace(habitat, chances=chances, sizes=sizes, generations=habitat.generations * ratio)


def with_density(habitat: Habitat, factor: Callable[[Array], Array]) -> Habitat:
    return replace(habitat, sizes=np.rint(habitat.sizes * factor(habitat.points)).astype(int))


def expanded(habitat: Habitat, generations_per_column: int) -> Habitat:
    """Settled from the western edge, a column at a time, until just now."""
    x = habitat.points[:, 0]
    column_length = int((x == x.min()).sum())
    ages = np.where(x == x.min(), np.inf, (WIDTH - x) / habitat.spacing * generations_per_column)
    origins = np.maximum(np.arange(len(x)) - column_length, 0)
    return replace(habitat, ages=ages, origins=origins)


def in_contact(habitat: Habitat, since: int, apart_for: int) -> Habitat:
    """The west and the east were apart for some generations, and have exchanged genes freely since."""
    return replace(habitat, apart=(since, since + apart_for), generations=habitat.generations + since + apart_for)
