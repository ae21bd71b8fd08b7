"""How well the lines of mapi_barriers follow true walls, and how well their strengths measure them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from harness.server import Database, Server
from harness.spatial.habitats import HEIGHT
from harness.spatial.populations import Random, Survey
from studies.distance import find_barriers, percentages, run
from studies.scenarios import HALF, SLANTING, STRAIGHT, Scenario, demes_with_barrier

# A line counts as on a wall within this many demes of it, and a wall as found if that holds for half of it.
NEAR = 1.5
SNPS = Survey(3000)
THREE = shapely.MultiLineString([[(x, 0), (x, HEIGHT)] for x in (8, 15, 22)])
RING = shapely.Point(13.1, 10.1).buffer(5.5).exterior


@dataclass(frozen=True)
class Case:
    kind: str
    wall: "shapely.Geometry"
    share: float
    surveys: list[Survey]

    def strength(self) -> float:
        """A cut link is as long as 1 / share links, and a slanting wall cuts more of them."""
        steps = np.concatenate([np.diff(part.coords, axis=0) for part in shapely.get_parts(self.wall)])
        return float((1 / self.share - 1) * self.wall.length / np.abs(steps).sum())


CASES = [
    Case(", straight", STRAIGHT, 0.1, [SNPS, Survey(500)]),
    Case(", along three lines", THREE, 0.1, [SNPS]),
    Case(", straight", STRAIGHT, 0.25, [SNPS]),
    Case(", slanting", SLANTING, 0.1, [SNPS]),
    Case(", half way", HALF, 0.1, [SNPS]),
    Case(", round a ring", RING, 0.1, [SNPS, Survey(3000, samples=200)]),
]
SCENARIOS = [demes_with_barrier(5, case.wall, case.share, case.surveys, case.kind) for case in CASES]


def measure(database: Database, scenario: Scenario, random: Random) -> list[float]:
    case = CASES[SCENARIOS.index(scenario)]
    find_barriers(database, scenario, random)
    areas = database.rows("SELECT geom, cautions FROM found_tails WHERE tail = 'upper'")
    clean = [shapely.from_wkb(area["geom"]) for area in areas if not area["cautions"]]
    rows = database.rows("SELECT * FROM found_lines ORDER BY gid")
    lines = shapely.union_all([shapely.from_wkb(row["geom"]) for row in rows])
    walls = shapely.get_parts(case.wall)
    outcomes = [
        any(area.intersects(case.wall) for area in clean),
        float(np.mean(shapely.length(shapely.intersection(walls, lines.buffer(NEAR))) >= shapely.length(walls) / 2)),
        lines.intersection(case.wall.buffer(NEAR)).length / lines.length if rows else np.nan,
    ]
    if not rows or rows[0]["strength_low"] is None:
        return [*outcomes, np.nan, np.nan]
    first = rows[0]
    is_covered = first["strength_low"] <= case.strength() <= (first["strength_high"] or np.inf)
    return [*outcomes, is_covered, first["strength"] or np.inf]


def lines_and_strengths(server: Server) -> Iterator[Sequence[object]]:
    shares = ["found without a caution", "walls traced", "line on a wall", "interval covers"]
    yield "population", "markers", *shares, "`strength`", "true strength"
    cases = [case for case in CASES for _ in case.surveys]
    for case, (description, outcomes) in zip(cases, run(server, SCENARIOS, measure), strict=True):
        quartiles = "{:.1f} ({:.1f} to {:.1f})".format(*np.nanpercentile(outcomes[:, -1], [50, 25, 75]))
        population, markers, samples = description[:3]
        markers = f"{markers}, {samples} samples" if samples != SNPS.samples else markers
        yield (
            population,
            markers,
            *percentages(np.nanmean(outcomes[:, :-1], axis=0)),
            quartiles,
            f"{case.strength():.1f}",
        )
