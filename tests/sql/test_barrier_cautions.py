"""Each look-alike of a barrier gets its caution, and a true barrier gets none."""

import numpy as np
import pytest
import shapely

from barrier_data import load, search
from harness.data import alleles_of, load_genotypes, load_samples
from harness.spatial import distances, look_alikes
from harness.spatial.habitats import expanded, in_contact, stepping_stones, with_barrier
from harness.spatial.populations import Survey, coalescent_snps

DEMES = stepping_stones(3, spacing=2.5)
HABITATS = {
    "even": DEMES,
    "contact": in_contact(DEMES, since=15, apart_for=300),
    "barrier": with_barrier(DEMES, shapely.LineString([(15, 0), (15, 20)]), 0.1),
    "expansion": expanded(DEMES, generations_per_column=4),
}


@pytest.fixture(scope="module")
def populations():
    random = np.random.default_rng(1)
    return {name: coalescent_snps(random, habitat, 2000, trees=2000) for name, habitat in HABITATS.items()}


def sample(population, seed, change=None):
    random = np.random.default_rng(seed)
    points, dosages = Survey(1000, samples=90).type_samples(random, population)
    points = points + random.uniform(-0.5, 0.5, points.shape)
    return points, change(random, points, dosages) if change else dosages


def cautions(db, points, dosages, **options):
    load_samples(db, points)
    load_genotypes(db, alleles_of(dosages).astype(int))
    search(db, "genotypes", **options)
    return [row["cautions"] for row in db.rows("SELECT cautions FROM found_tails WHERE tail = 'upper' ORDER BY id")]


@pytest.mark.parametrize(
    ("habitat", "change", "options", "caution"),
    [
        ("contact", None, {}, "gradual"),
        ("even", look_alikes.clinal_inversion, {}, "block of loci"),
        ("even", look_alikes.miscalled_batch, {}, "few loci"),
        ("even", look_alikes.selfing, {"method": "shared_alleles"}, "inbreeding"),
        ("barrier", look_alikes.cryptic_species, {}, "mixed lineages"),
    ],
)
def test_a_look_alike_is_named_and_explained(db, populations, habitat, change, options, caution):
    found = cautions(db, *sample(populations[habitat], 1, change), **options)
    assert caution in found[0]
    assert any(f"may be something else ({caution})" in warning for warning in db.said("WARNING"))
    report = db.value("SELECT mapi_report('found')")
    assert "What else the areas may be" in report and f"({caution}): " in report


def test_the_lesser_steps_of_an_expansion_are_doubted_with_its_cline(db, populations):
    maps = [cautions(db, *sample(populations["expansion"], seed)) for seed in range(8)]
    after_a_cline = [own for areas in maps if areas and "gradual" in areas[0] for own in areas[1:]]
    assert any("cline elsewhere" in own for own in after_a_cline)
    assert all(("cline elsewhere" in own) != ("gradual" in own) for own in after_a_cline)


@pytest.mark.parametrize("seed", range(3))
def test_a_true_barrier_has_no_caution(db, populations, seed):
    assert cautions(db, *sample(populations["barrier"], seed)) == [[]]
    assert "What else" not in db.value("SELECT mapi_report('found')")


def test_the_advised_option_removes_the_barrier_of_an_inversion(db, populations):
    assert cautions(db, *sample(populations["even"], 1, look_alikes.clinal_inversion), thin_blocks=True) == []


@pytest.mark.parametrize(("place", "expected"), [((15, 10), ["outlier"]), ((30, 10), [])])
def test_an_outlier_is_a_caution_only_for_the_area_that_it_stands_in(db, populations, place, expected):
    points, dosages = sample(populations["barrier"], 1)
    dosages[np.linalg.norm(points - place, axis=1).argmin(), :200] = 2
    assert cautions(db, points, dosages)[0] == expected
    assert any("unlike all others (1)" in warning for warning in db.said("WARNING"))


def test_a_metric_alone_shows_mixed_lineages(db, populations):
    points, dosages = sample(populations["barrier"], 1, look_alikes.cryptic_species)
    load(db, points, distances.differing_genes(dosages))
    assert "mixed lineages" in search(db)["areas"][0]["cautions"]
