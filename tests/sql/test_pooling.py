"""The option pool."""

import numpy as np
import pytest
import shapely

from harness import plink
from harness.data import alleles_of, load_genotypes, load_metric, load_samples
from harness.layers import load_raster, smooth_field
from many_samples import SIDE, call, load, run, study
from support import close, loading, refused, run_import, same
from twins.genetics import between_individuals

TEST = {"n_permutations": 99, "seed": 1}


def sites_of(db, name="run"):
    """The number of each sample's site, in order of id."""
    return np.unique(db.columns(f"SELECT site FROM {name}_pools ORDER BY ind")["site"], return_inverse=True)[1]


def twin_decay(points, values, sites):
    """The intercept and the slope of the mean values between sites, on the distances of their middles."""
    members = [sites == site for site in range(sites.max() + 1)]
    middles = [points[own].mean(axis=0) for own in members]
    pairs = [(a, b) for a in range(len(members)) for b in range(a)]
    means = [np.nanmean(values[np.ix_(members[a], members[b])]) for a, b in pairs]
    return np.polyfit([np.linalg.norm(middles[a] - middles[b]) for a, b in pairs], means, 1)[::-1]


@pytest.mark.parametrize("method", ["rousset_a", "semivariance", "shared_alleles", "loiselle"])
def test_two_sites_have_the_mean_of_the_pairs_between_them(db, method):
    points, dosages = study(90, 200)
    load(db, points, dosages, method=method)
    values = between_individuals(alleles_of(dosages), method)
    for data, options in [("study_genotypes", {"method": method}), ("study_metric", {})]:
        decay = run(db, "decay", data, pool=12, **TEST | options)["decay"]
        close([decay["intercept"], decay["slope"]], twin_decay(points, values, sites_of(db)), rtol=1e-7)


def test_a_metric_with_gaps_is_pooled_over_the_pairs_that_it_has(db):
    random = np.random.default_rng(1)
    points = random.random((60, 2)) * SIDE
    values = np.triu(np.where(random.random((60, 60)) < 0.2, np.nan, random.random((60, 60))), 1)
    load_samples(db, points, name="study_samples")
    load_metric(db, values + values.T)
    decay = run(db, "decay", "metric", pool=8, srid=0, **TEST)["decay"]
    close([decay["intercept"], decay["slope"]], twin_decay(points, values + values.T, sites_of(db)))


def test_sites_are_compact_and_do_not_depend_on_the_samples_names(db):
    points, dosages = study(400, 30)
    order = np.random.default_rng(2).permutation(400)
    found = []
    for arrangement in [np.arange(400), order]:
        load(db, points[arrangement], dosages[arrangement], analysis="screen")
        run(db, "decay", pool=25, **TEST)
        found.append(sites_of(db))
    same(found[0][order], found[1])
    assert max(np.ptp(points[found[0] == site], axis=0).max() for site in range(25)) < 0.4 * SIDE


def test_a_barrier_shows_and_the_report_says_what_was_pooled(db):
    load(db, *study(1200, 300, step=0.6), analysis="barriers", pool=80)
    summary = run(db, "barriers", pool=80, **TEST)
    assert db.value("SELECT to_regclass('study_metric')") is None
    assert abs(db.value("SELECT ST_X(ST_Centroid(geom)) FROM run_lines ORDER BY gid LIMIT 1") - SIDE / 2) < 500
    sizes = np.bincount(sites_of(db))
    assert summary["pooled"] == {"samples": 1200, "sites": 80, "smallest": sizes.min(), "largest": sizes.max()}
    assert db.value("SELECT count(*) FROM run_points WHERE ind IN (SELECT site FROM run_pools)") == 80
    report = db.value("SELECT mapi_report('run')")
    assert ">site</text>" in db.value("SELECT mapi_draw('run')") and "a pair of sites" in report
    assert f"We pooled the 1,200 samples into 80 sites of {sizes.min()} to {sizes.max()} each" in summary["methods"]
    assert "The 1,200 samples were pooled into 80 sites" in db.value("SELECT mapi_report('run')")


def test_too_many_samples_are_pooled_unasked_unless_that_is_forbidden(db):
    receipt = load(db, *study(5001, 40), analysis="barriers")
    assert receipt["data_for"]["barriers"] == "genotypes" and "metric" not in receipt["tables"]
    summary = run(db, "barriers", n_permutations=0)
    assert summary["pooled"]["sites"] == 250
    assert any("too many to be analysed singly" in notice for notice in summary["notices"])
    assert any("a random 2,000 of the 5,001 samples were screened" in notice for notice in summary["notices"])
    refused(db, *call("barriers", pool=0), state="54000", says='"pool": 250')


def test_a_long_call_suggests_pooling_and_one_that_cannot_fit_is_refused_first(db):
    load(db, *study(2000, 20), analysis="screen")
    db.rows("SET mapi.max_memory = '300MB'")
    refused(db, *call("barriers"), state="54000", says=["the trend of 2000 samples", '"pool": 250'])
    assert any('half a minute; "pool": 250' in notice for notice in db.said("NOTICE"))


def test_migration_of_pooled_samples_is_that_of_samples_moved_to_their_sites(db):
    points, dosages = study(150, 200, missing=0.05)
    load(db, points, dosages)
    options = {"lambda": 2, "halfwidth": 900}
    assert run(db, "migration", pool=30, **options)["counts"]["samples"] == 150
    sites = sites_of(db)
    load(db, np.array([points[sites == site].mean(axis=0) for site in sites]), dosages)
    run(db, "migration", name="moved", **options)
    weights = [db.columns(f"SELECT weight FROM {name}_edges ORDER BY id")["weight"] for name in ["run", "moved"]]
    close(*weights, rtol=1e-4)


def test_diversity_of_pooled_samples_is_that_of_samples_moved_to_their_sites(db):
    points, dosages = study(150, 200, missing=0.05)
    load(db, points, dosages)
    run(db, "diversity", pool=30, radius=2000)
    sites = sites_of(db)
    load(db, np.array([points[sites == site].mean(axis=0) for site in sites]), dosages)
    db.store("grid", "SELECT gid, geom FROM run_cells")
    run(db, "diversity", name="moved", radius=2000, grid="grid")
    query = "SELECT n_samples, expected_heterozygosity, observed_heterozygosity, allelic_richness FROM {}_cells ORDER BY gid"
    close(*(list(db.columns(query.format(name)).values()) for name in ["run", "moved"]))


@pytest.mark.parametrize("analysis", ["covariates", "resistance"])
def test_a_wall_is_told_from_an_idle_layer(db, analysis):
    load(db, *study(900, 400, step=0.6), analysis=analysis, pool=60)
    wall = np.zeros((24, 24))
    wall[:, 11:13] = 1
    for name, values in {"wall": wall, "idle": smooth_field(np.random.default_rng(1), (24, 24))}.items():
        load_raster(db, name, values, -1000, -1000, 500)
    options = TEST if analysis == "covariates" else {"cell_size": 500, "folds": 0}
    summary = run(db, analysis, pool=60, layers=["wall", "idle"], **options)
    wall, idle = (term["p_value"] for term in summary["terms"])
    assert wall <= 0.05 < idle and summary["counts"]["samples"] == 60


def test_other_ploidies_are_pooled_by_their_semivariance(db):
    points, dosages = study(60, 50)
    load_samples(db, points, name="study_samples")
    load_genotypes(db, alleles_of(dosages)[..., :1].astype(int))
    assert run(db, "decay", "genotypes", pool=10, srid=0, **TEST)["method"] == "semivariance"


def test_a_method_that_was_named_to_the_import_still_holds(db):
    load(db, *study(60, 50), analysis="decay", method="semivariance", pool=10)
    assert run(db, "decay", pool=10, **TEST)["method"] == "semivariance"


def test_flagged_samples_are_left_out_before_the_pooling(db):
    points, dosages = study(100, 300)
    dosages[1] = dosages[0]
    load(db, points, dosages)
    assert run(db, "decay", pool=10, leave_out=["duplicate"], **TEST)["pooled"]["samples"] == 99


def test_the_table_of_sites_goes_with_its_run_and_spares_one_of_the_users(db):
    load(db, *study(60, 50))
    run(db, "decay", pool=10, **TEST)
    assert "pooled" not in run(db, "decay", **TEST) and db.value("SELECT to_regclass('run_pools')") is None
    db.store("run_pools", "SELECT 7 AS mine")
    assert any("table of your own" in notice for notice in run(db, "decay", pool=10, **TEST)["notices"])
    assert db.value("TABLE run_pools") == 7


@pytest.mark.parametrize("pool", [-1, 1, 5001])
def test_an_impossible_number_of_sites_is_refused(db, pool):
    arguments, options = plink.for_load(*study(20, 10))
    refused(db, *loading(*arguments, pool=pool, **options), says="pool")
    run_import(db, *arguments, fam=bytes.fromhex(options["fam"][2:]), srid=0)
    refused(db, *call("decay", pool=pool), says="pool")
    refused(db, *call("kinship", pool=10), says="pool")


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        ("barriers", TEST),
        ("migration", {"lambda": 10}),
        ("resistance", {"layers": ["height"], "folds": 0, "cell_size": 250}),
    ],
)
def test_sites_stay_in_a_habitat_that_has_a_bay(db, analysis, options):
    points, dosages = study(400, 100)
    habitat = shapely.box(-500, -500, SIDE + 500, SIDE + 500) - shapely.box(1500, 4400, 2 * SIDE, 5600)
    habitat -= shapely.box(1500, 1500, 3000, 8500) | shapely.box(7000, 1500, 8500, 8500)
    is_inside = shapely.intersects(habitat.buffer(-100), shapely.points(points))
    load(db, points[is_inside], dosages[is_inside])
    load_raster(db, "height", smooth_field(np.random.default_rng(1), (24, 24)), -1000, -1000, 500)
    summary = run(db, analysis, pool=12, habitat=habitat.wkt, **options)
    assert not any("outside" in warning for warning in summary["warnings"])
    on_samples = "SELECT count(*) FROM run_points p JOIN study_samples s ON ST_Equals(p.geom, s.geom)"
    assert db.value(on_samples) == 12


def test_a_site_has_its_members_error_radius_though_a_few_lack_one(db):
    load(db, *study(200, 100))
    db.rows("UPDATE study_samples SET err_rad = 900")

    def mapped():
        run(db, "barriers", pool=10, n_permutations=0)
        return db.columns("SELECT avg_value FROM run_cells ORDER BY gid")["avg_value"]

    of_all = mapped()
    db.rows("UPDATE study_samples SET err_rad = NULL WHERE ind LIKE '%0'")
    close(mapped(), of_all)


def test_samples_at_one_place_make_no_sites(db):
    load(db, *study(30, 50))
    db.rows("UPDATE study_samples SET geom = ST_Point(1, 1)")
    refused(db, *call("decay", pool=5), says="all at one place")
