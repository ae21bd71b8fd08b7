"""mapi_diversity."""

import json

import numpy as np
import pytest

from harness.data import load_genotypes, load_metric, load_samples, sample_id
from migration_data import draw_alleles, load_typed, scattered
from support import close, refused, same
from twins.migration import diversity

STATISTICS = ["expected_heterozygosity", "observed_heterozygosity", "allelic_richness"]


def check_against_twin(cells, distances, individuals, radius, min_samples):
    """`distances` are cells x individuals."""
    same(cells["n_samples"], (distances <= radius).sum(axis=1))
    drawn = min_samples * min(individual.shape[1] for individual in individuals)
    for cell, is_within in enumerate(distances <= radius):
        window = [individuals[at] for at in np.flatnonzero(is_within)]
        loci, wanted = diversity(window, individuals, min_samples, drawn)
        assert "n_loci" not in cells or cells["n_loci"][cell] == loci
        close([cells[name][cell] for name in STATISTICS], wanted)
    assert 0.2 < np.isnan(cells["allelic_richness"]).mean() < 0.9


@pytest.mark.parametrize(("kinds", "ploidies"), [(2, [2]), (8, [2]), (5, [1]), (4, [1, 2, 4])])
def test_every_cell_is_that_of_the_twin(db, kinds, ploidies):
    points = scattered(40)
    alleles = draw_alleles(np.random.default_rng(1), points, loci=7, kinds=kinds, ploidy=4, missing=0.1)
    individuals = [one[:, : ploidies[at % len(ploidies)]] for at, one in enumerate(alleles)]
    load_samples(db, points)
    load_genotypes(db, individuals)
    cells = db.columns("SELECT * FROM mapi_diversity('samples', 'genotypes', radius => 170, min_samples => 4)")
    distances = np.hypot(cells["x"][:, None] - points[:, 0], cells["y"][:, None] - points[:, 1])
    check_against_twin(cells, distances, individuals, 170, 4)


def run_with(db, alleles, **options):
    load_genotypes(db, alleles)
    options = json.dumps(options | {"overwrite": True})
    summary = db.value("SELECT mapi_run('diversity', 'samples', 'genotypes', 'run', %s)", options)
    return summary, db.columns("SELECT * FROM run_cells ORDER BY gid")


def test_cells_are_counted_by_their_samples_and_by_their_loci(db):
    points = scattered(40)
    load_samples(db, points)
    alleles = draw_alleles(np.random.default_rng(1), points, loci=60, kinds=2, ploidy=2, missing=0.05)
    alleles[points[:, 1] > 400, 25:] = -1
    alleles[points[:, 1] > 650, 5:] = -1
    summary, cells = run_with(db, alleles, radius=200, min_samples=4, halfwidth=50)
    distances = np.hypot(cells["x"][:, None] - points[:, 0], cells["y"][:, None] - points[:, 1])
    check_against_twin(cells, distances, alleles, 200, 4)

    has_value = ~np.isnan(cells["allelic_richness"])
    sampled, mapped = (cells["n_samples"] >= 4).sum(), has_value.sum()
    assert (cells["n_loci"][has_value] < 30).any() and mapped < sampled
    assert summary["result"].startswith(f"{sampled} of {len(has_value)} cells have 4 or more samples")
    assert f"In {sampled - mapped} of those" in summary["result"] and "lacked loci" in summary["methods"]


def test_a_region_that_has_only_the_duller_loci_is_no_poorer_for_it(db):
    points, random = scattered(150), np.random.default_rng(1)
    load_samples(db, points)
    frequencies = np.linspace(0.03, 0.5, 600)
    alleles = (random.random((len(points), len(frequencies), 2)) < frequencies[:, None]).astype(int)
    _, whole = run_with(db, alleles, radius=150, halfwidth=50)
    alleles[points[:, 1] > 500, 200:] = -1
    _, gappy = run_with(db, alleles, radius=150, halfwidth=50)
    north = (gappy["n_loci"] == 200) & (whole["n_samples"] >= 5)
    assert north.sum() > 30
    # The plain mean of the north's loci is little more than half of that of all.
    for name in STATISTICS:
        close(gappy[name][north].mean(), whole[name][north].mean(), rtol=0.02)


def test_windows_on_the_sphere_are_round_and_cross_the_antimeridian(db):
    points = scattered(40, (170, 60), (190, 70))
    alleles = load_typed(db, points, "lon float8, lat float8", loci=5, kinds=4)
    db.rows("UPDATE samples SET lon = lon - 360 WHERE lon > 180")
    cells = db.columns("SELECT * FROM mapi_diversity('samples', 'genotypes', halfwidth => 60000, radius => 200000)")
    lon, lat = np.radians([cells["x"], cells["y"]])[:, :, None]
    east, north = np.radians(points.T)
    cosines = np.sin(lat) * np.sin(north) + np.cos(lat) * np.cos(north) * np.cos(lon - east)
    check_against_twin(cells, 6_371_010 * np.arccos(cosines), alleles, 200_000, 5)


def test_a_case_worked_by_hand(db):
    """Alleles 1, 1, 1, 2, 2, 3, of which four are drawn."""
    db.table("samples", "ind text, x float8, y float8", [("a", 0, 0), ("b", 300, 400), ("c", 0, 1)])
    db.table("genotypes", "ind text, locus text", [("a", "1/1"), ("b", "1/2"), ("c", "2/3")])
    db.store("grid", "SELECT 7 AS gid, ST_MakeEnvelope(-1, -1, 1, 1) AS geom")
    [cell] = db.rows("SELECT * FROM mapi_diversity('samples', 'genotypes', 'grid', radius => 500, min_samples => 2)")
    assert (cell["gid"], cell["n_samples"]) == (7, 3)
    close([cell[name] for name in STATISTICS], [11 / 15, 2 / 3, 1 + 14 / 15 + 10 / 15])


def test_richness_does_not_grow_with_the_samples_in_a_window(db):
    points = np.concatenate([scattered(30), scattered(400, high=(400, 1000), seed=2)])
    load_samples(db, points)
    load_genotypes(db, np.random.default_rng(1).integers(0, 20, (len(points), 200, 2)))
    cells = db.columns("SELECT * FROM mapi_diversity('samples', 'genotypes', halfwidth => 50, radius => 250)")
    for has_many in [True, False]:
        chosen = (cells["n_samples"] > 20) == has_many
        close([np.nanmean(cells[name][chosen]) for name in STATISTICS], [0.95, 0.95, 20 * (1 - 0.95**10)], rtol=0.01)


def test_defaults_and_the_figure(db):
    load_typed(db, scattered(60), loci=5)
    db.store("cells", "SELECT * FROM mapi_diversity('samples', 'genotypes')")
    radius = db.value("SELECT mapi_estimate_radius('samples')")
    area = db.value("SELECT ST_Area(ST_ConvexHull(ST_Collect(ST_Point(x, y)))) FROM samples")
    close(np.pi * radius**2 * 60 / area, 10, rtol=0.1)
    assert db.said("NOTICE") == [f"each window has a radius of {radius:g}"]
    assert db.rows("TABLE cells") == db.rows(
        "SELECT * FROM mapi_diversity('samples', 'genotypes', radius => %s)", radius
    )
    assert db.rows("SELECT gid, x, y, geom FROM cells") == db.rows("SELECT * FROM mapi_grid_auto('samples')")
    figure = db.value("SELECT mapi_draw_map('cells')")
    assert "heterozygosity" in figure and "no value" in figure


def test_what_cannot_be_mapped(db):
    alleles = load_typed(db, scattered(10), loci=5)
    load_metric(db, np.ones((10, 10)))
    query = "SELECT * FROM mapi_diversity('samples', {})".format
    refused(db, query("'metric'"), says="is a metric")
    refused(db, query("'genotypes', radius => 0"), says="radius must be")
    refused(db, query("'genotypes', min_samples => 1"), says="at least 2")
    refused(db, query("'genotypes', 'samples', 9"), says="grid and halfwidth")
    alleles[3] = -1
    load_genotypes(db, alleles)
    cells = db.columns(query("'genotypes', radius => 1e300, min_samples => 2000000000"))
    assert set(cells["n_samples"]) == {9} and np.isnan(cells["allelic_richness"]).all()
    assert sample_id(3) in db.said("WARNING")[0] and "no cell has a value" in db.said("WARNING")[1]
    db.rows("UPDATE samples SET y = x")
    refused(db, "SELECT mapi_estimate_radius('samples')", says="Pass a radius")
