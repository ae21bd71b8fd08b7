"""How often something that is no barrier passes for one without a caution, and how often a true one gets a caution."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from harness.data import alleles_of, load_genotypes, load_samples
from harness.server import Database, Server
from harness.spatial import by_msprime, look_alikes
from harness.spatial.habitats import Habitat, expanded, in_contact, stepping_stones, with_barrier, with_direction
from harness.spatial.populations import Population, Random, Survey, coalescent_snps
from studies.distance import PERMUTATIONS, REPLICATES, percentages
from studies.scenarios import STRAIGHT
from studies.workers import for_each, new_seed, random_for

# That makes 12 x 8 demes.
DEME = 2.5
SURVEY = Survey(1000, samples=90)
# Samples lie this far from their deme's centre at most, along each axis.
SCATTER = 0.5


@dataclass(frozen=True)
class Row:
    name: str
    change: look_alikes.LookAlike | None = None
    method: str = "rousset_a"


@dataclass(frozen=True)
class Setting:
    """The rows share one simulated population."""

    habitat: Habitat
    structure: str
    rows: list[Row]
    # By msprime. The studies of a row share their chance features, which shows where false barriers are not rare.
    genealogies: int = 1200


OF_EVEN_HABITAT = [
    Row("nothing"),
    Row("a neutral inversion", look_alikes.neutral_inversion),
    Row("an inversion in a cline", look_alikes.clinal_inversion),
    Row("a cryptic species", look_alikes.cryptic_species),
    Row("a miscalled batch", look_alikes.miscalled_batch),
    Row("regional dropout", look_alikes.dropout),
    Row("regional selfing, `shared_alleles`", look_alikes.selfing, "shared_alleles"),
]


def demes(migrants: float) -> Habitat:
    return stepping_stones(migrants, spacing=DEME)


STRONG = [
    Setting(demes(2), "strong", OF_EVEN_HABITAT),
    Setting(with_direction(demes(2), 4), "strong", [Row("4 times the migration along the short axis")], 12_000),
    Setting(with_direction(demes(2), 2), "strong", [Row("2 times")]),
    Setting(in_contact(demes(4), since=15, apart_for=300), "strong", [Row("secondary contact")]),
    Setting(expanded(demes(3), generations_per_column=4), "strong", [Row("a range expansion")]),
    Setting(with_barrier(demes(3), STRAIGHT, 0.1), "strong", [Row("**a true tenfold cut**")]),
]
WEAK = [
    Setting(demes(13), "weak", OF_EVEN_HABITAT),
    Setting(with_direction(demes(16), 4), "weak", [Row("4 times the migration along the short axis")]),
    Setting(in_contact(demes(25), since=15, apart_for=300), "weak", [Row("secondary contact")]),
    Setting(with_barrier(demes(18), STRAIGHT, 0.1), "weak", [Row("**a true tenfold cut**")]),
]


def one_study(database: Database, random: Random, population: Population, row: Row) -> tuple[list[list[str]], bool]:
    """Each barrier's cautions, and whether a direction was allowed for."""
    points, dosages = SURVEY.type_samples(random, population)
    points = points + random.uniform(-SCATTER, SCATTER, points.shape)
    load_samples(database, points)
    load_genotypes(database, alleles_of(row.change(random, points, dosages) if row.change else dosages).astype(int))
    options = {"srid": 0, "overwrite": True, "keep_decay": False, "method": row.method}
    options |= {"n_permutations": PERMUTATIONS, "seed": new_seed(random)}
    summary = database.value("SELECT mapi_run('barriers', 'samples', 'genotypes', 'found', %s)", json.dumps(options))
    cautions = [area["cautions"] for area in summary["areas"] if area["tail"] == "upper"]
    return cautions, summary["search"]["direction"] is not None


def table(
    server: Server, settings: list[Setting], simulate: Callable[[Random, Setting], Population]
) -> Iterator[Sequence[object]]:
    def rows_of(database: Database, setting: Setting) -> list[list[object]]:
        random = random_for(f"{setting.rows[0].name} {setting.structure}")
        population = simulate(random, setting)
        rows: list[list[object]] = []
        for row in setting.rows:
            studies = [one_study(database, random, population, row) for _ in range(REPLICATES)]
            outcomes = [[is_stretched, bool(barriers), [] in barriers] for barriers, is_stretched in studies]
            counts = Counter(name for barriers, _ in studies for name in sorted(set().union(*barriers)))
            usual = ", ".join(f"{name} {100 * count / REPLICATES:.0f}" for name, count in counts.most_common(2))
            rows.append([row.name, setting.structure, *percentages(np.mean(outcomes, axis=0)), usual])
        return rows

    yield "the population has", "structure", "direction", "barrier", "barrier without a caution", "commonest cautions"
    for rows in for_each(server, settings, rows_of):
        yield from rows


def by_own_simulator(server: Server) -> Iterator[Sequence[object]]:
    return table(server, STRONG + WEAK, lambda random, own: coalescent_snps(random, own.habitat, 10_000, trees=10_000))


def by_other_simulator(server: Server) -> Iterator[Sequence[object]]:
    """The time that msprime takes grows with the number of migrants, so it has only the strong structure."""
    return table(server, STRONG, lambda random, own: by_msprime.snps(random, own.habitat, own.genealogies))
