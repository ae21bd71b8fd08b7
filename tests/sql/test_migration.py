"""mapi_migration's estimate. Its graphs are tested in test_migration_graphs.py."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist, squareform

from harness.data import alleles_of, lattice, load_genotypes, load_metric, load_samples, sample_id
from harness.spatial.habitats import stepping_stones, with_barrier
from harness.spatial.populations import Microsatellites, Survey, coalescent_snps
from migration_data import draw_alleles, load_typed, migrate, migration_call, scattered, surface
from support import close, refused, run_import, same, style_in_qgis
from twins.migration import Model, node_distances

COARSE = "halfwidth => 150"
NODES = lattice(4, 3, 100)
EDGES = [(a, b) for b in range(len(NODES)) for a in range(b) if np.linalg.norm(NODES[a] - NODES[b]) == 100]
NODE_OF_SAMPLE = np.array([0, 0, 0, 2, 3, 3, 5, 7, 7, 8, 9, 11, 11, 11, 11])
OWN_GRAPH = "nodes => 'nodes', edges => 'edges'"


def load_small(db, **genotyping):
    """Returns the twin, and the plain distances."""
    db.table("nodes", "id int, x float8, y float8", [(at, *place) for at, place in enumerate(NODES.tolist())])
    db.table("edges", "node1 int, node2 int", EDGES)
    alleles = draw_alleles(np.random.default_rng(1), NODES[NODE_OF_SAMPLE], **genotyping)
    alleles[:, 3] = 0
    alleles[:, 4] = -1
    load_samples(db, NODES[NODE_OF_SAMPLE] + 7)
    load_genotypes(db, alleles)
    standardised, plain, loci = node_distances(alleles, NODE_OF_SAMPLE)
    return Model(sorted(EDGES), NODE_OF_SAMPLE, standardised, loci), plain


def weights(db):
    return db.columns("SELECT weight FROM fit_edges ORDER BY node1, node2")["weight"]


@pytest.mark.parametrize(("kinds", "ploidy"), [(2, 2), (6, 2), (2, 1), (4, 4)])
def test_the_fit_is_that_of_the_dense_model(db, kinds, ploidy):
    model, _ = load_small(db, kinds=kinds, ploidy=ploidy, missing=0.05)
    summary = migrate(db, f"lambda => 3, {OWN_GRAPH}")
    uniform = model.fit_uniform()
    assert summary["counts"]["invariant_loci"] >= 2 and summary["seed"] is summary["cross_validation"] is None
    close(summary["loci"], model.loci)
    close([summary["uniform"][name] for name in uniform], list(uniform.values()), rtol=1e-5)
    close(weights(db), model.fit(uniform, 3), rtol=1e-3)
    close(summary["fit"]["objective"], model.objective(weights(db), summary["uniform"], 3))

    gain = model.deviance(*uniform.values()) - model.deviance(weights(db), summary["uniform"]["variance"])
    close(summary["fit"]["log_likelihood_gain"], gain / 2, rtol=1e-6)
    pairs = np.triu_indices(len(model.sampled), 1)
    for part, fitted in [("fit", weights(db)), ("uniform", summary["uniform"]["weight"])]:
        expected = model.expected_distances(fitted, summary["uniform"]["variance"])
        close(summary[part]["r_squared"], np.corrcoef(expected[pairs], model.distances[pairs])[0, 1] ** 2)


def test_node_variances_end_at_a_minimum_of_the_dense_model(db):
    model, _ = load_small(db)
    summary = migrate(db, f"lambda => 3, node_variances => true, variance_lambda => 4, {OWN_GRAPH}")
    found = np.concatenate([weights(db), db.columns("SELECT variance FROM fit_cells ORDER BY gid")["variance"]])

    def objective(values):
        return model.objective(values[: len(EDGES)], summary["uniform"], 3, values[len(EDGES) :], 4)

    close(summary["fit"]["objective"], objective(found))
    nudges = 1e-3 * np.eye(len(found))
    assert all(objective(found * (1 + nudge)) > objective(found) for nudge in [*nudges, *-nudges])


def test_the_curve_is_that_of_leaving_out_each_node(db):
    model, plain = load_small(db, kinds=3)
    summary = migrate(db, f"lambdas => '{{0.3,30,3}}', folds => 99, {OWN_GRAPH}")
    uniform = summary["uniform"]
    nodes = np.arange(len(model.sampled))

    def error(weights_without):
        return np.mean([model.error_without(node, weights_without(node), uniform["variance"], plain) for node in nodes])

    found = summary["cross_validation"]
    assert [score["lambda"] for score in found["curve"]] == [30, 3, 0.3] and found["folds"] == len(nodes)
    close(found["uniform_error"], error(lambda _: uniform["weight"]))
    for score in found["curve"]:
        close(score["error"], error(lambda node, score=score: model.fit(uniform, score["lambda"], nodes != node)), 1e-4)
    assert {"lambda": summary["lambda"], "error": found["error"]} == min(found["curve"], key=lambda each: each["error"])


def test_a_seed_gives_one_map_whatever_the_threads_and_the_order_of_rows(db):
    load_typed(db, scattered(40))
    first = migrate(db, f"{COARSE}, seed => 1, n_bootstraps => 9")
    cells = db.rows("TABLE fit_cells")
    for table in ["samples", "genotypes"]:
        db.rows(f"CREATE INDEX ON {table} (ind DESC); CLUSTER {table} USING {table}_ind_idx")
    db.rows("SET mapi.threads = 1")
    assert migrate(db, f"{COARSE}, seed => 1, n_bootstraps => 9") == first and db.rows("TABLE fit_cells") == cells
    assert migrate(db, f"{COARSE}, seed => 2")["cross_validation"] != first["cross_validation"]
    migrate(db, f"{COARSE}, lambda => {first['lambda']}")
    same(surface(db), [cell["log10_migration"] for cell in cells])


def test_the_layers_are_centred_styled_and_drawn(db):
    load_typed(db, scattered(30))
    summary = migrate(db, "lambda => 1, srid => 32631")
    for part, kind in [("cells", "POLYGON"), ("edges", "LINESTRING"), ("points", "POINT")]:
        assert style_in_qgis(db, summary["tables"][part]) == "mapi"
        assert db.value(f"SELECT DISTINCT GeometryType(geom) || ST_SRID(geom) FROM fit_{part}") == f"{kind}32631"
    edges = db.columns("TABLE fit_edges")
    close(edges["log10_migration"], np.log10(edges["weight"]) - np.log10(edges["weight"]).mean(), atol=1e-12)
    around = db.columns(
        "SELECT avg(e.log10_migration) FROM fit_cells JOIN fit_edges e ON gid IN (node1, node2) GROUP BY gid ORDER BY gid"
    )["avg"]
    close(surface(db), around - around.mean(), atol=1e-12)
    assert db.value("SELECT bool_and(ST_Covers(c.geom, p.geom)) FROM fit_points p JOIN fit_cells c ON gid = node")
    assert db.value("SELECT sum(n_samples) FROM fit_cells") == 30
    assert "log10 migration" in db.value("SELECT mapi_draw_map('fit_cells', samples => 'fit_points')")
    assert 'attr="log10_migration"' in db.value("SELECT mapi_style('fit_edges')")


def test_it_replaces_only_its_own_tables(db):
    load_typed(db, scattered(20))
    load_metric(db, squareform(pdist(scattered(20))))
    migrate(db, f"{COARSE}, lambda => 1")
    refused(db, "SELECT mapi_migration('samples', 'genotypes', 'fit')", says="overwrite => true")
    refused(db, "SELECT mapi_analyse('samples', 'metric', 'fit', overwrite => true)", says="was not written by")
    db.rows("SELECT mapi_analyse('samples', 'metric', 'other', n_permutations => 0)")
    refused(db, "SELECT mapi_migration('samples', 'metric', 'other', overwrite => true)", says="by mapi_migration")


def test_squared_distances_give_the_map_of_their_genotypes_at_any_scale(db):
    dosages = load_typed(db, scattered(40)).sum(axis=2)
    migrate(db, f"{COARSE}, lambda => 1")
    wanted = surface(db)
    nodes = db.columns("SELECT node FROM fit_points ORDER BY ind")["node"]
    shares = np.mean([dosages[nodes == node].mean(axis=0) for node in set(nodes)], axis=0) / 2
    squares = squareform(pdist(dosages / np.sqrt(shares * (1 - shares)), "sqeuclidean")) / dosages.shape[1]
    for scale in [1, 1e-30, 1e30]:
        load_metric(db, scale * squares)
        assert migrate(db, f"{COARSE}, lambda => 2, loci => 300", data="metric")["added_constant"] == 0
        close(surface(db), wanted, atol=1e-4)
    assert "taken to be of 1000 loci" in migrate(db, f"{COARSE}, lambda => 1", data="metric")["notices"][0]


def test_the_metrics_of_an_import_are_made_squared_distances(db):
    points = scattered(30)
    dosages = draw_alleles(np.random.default_rng(1), points).sum(axis=2)
    sheet = "ind,x,y\n" + "".join(f"{sample_id(at)},{x},{y}\n" for at, (x, y) in enumerate(points))
    rows = [["ind", *(f"snp{at}" for at in range(150))], *([sample_id(at), *row] for at, row in enumerate(dosages))]
    file = "".join(",".join(map(str, row)) + "\n" for row in rows)
    load_samples(db, points)
    load_metric(db, squareform(pdist(dosages, "sqeuclidean")))
    migrate(db, f"{COARSE}, lambda => 1, loci => 150", data="metric")
    wanted = surface(db)
    for method in ["rousset_a", "euclidean", "semivariance"]:
        run_import(db, sheet, file, format="dosage", method=method)
        assert migrate(db, f"{COARSE}, lambda => 1", data="study_metric")["notices"] == []
        close(surface(db), wanted, atol=1e-4)
    run_import(db, sheet, file, format="dosage", method="loiselle")
    refused(db, migration_call(data="study_metric"), says="high where samples are alike")


def test_other_metrics_are_mended_or_refused(db):
    points = scattered(30)
    squares = squareform(pdist(load_typed(db, points, loci=20).sum(axis=2), "sqeuclidean"))
    load_metric(db, squares)
    migrate(db, f"{COARSE}, lambda => 1, loci => 20", data="metric")
    wanted = surface(db)
    load_metric(db, squares - 15)
    summary = migrate(db, f"{COARSE}, lambda => 1, loci => 20", data="metric")
    assert "not squared Euclidean distances" in summary["warnings"][0] and 12 < summary["added_constant"] < 15.5
    assert np.corrcoef(surface(db), wanted)[0, 1] > 0.95

    load_metric(db, -squareform(pdist(points)))
    refused(db, migration_call(data="metric"), says="rises with distance")
    load_metric(db, 0 * squares)
    refused(db, migration_call(data="metric"), says="all nodes are alike")
    squares[0, 2:] = squares[1, 2:] = np.nan
    load_samples(db, np.vstack([[(-900, 0), (-900, 900)], points[2:]]))
    load_metric(db, squares)
    refused(db, migration_call(COARSE, "metric"), says=["no value for", "s00000", "nor for another pair"])
    refused(db, migration_call("n_bootstraps => 9", "metric"), says="n_bootstraps needs genotypes")


def test_standard_errors_are_the_spread_between_sets_of_loci(db):
    points = scattered(40)
    maps = []
    for seed in range(25):
        load_typed(db, points, seed=seed, loci=200)
        migrate(db, f"{COARSE}, lambda => 3")
        maps.append(surface(db))
    assert db.value("SELECT count(std_error) + count(variance) FROM fit_cells") == 0

    def typical_error(block_size):
        migrate(db, f"{COARSE}, lambda => 3, seed => 1, n_bootstraps => 60, block_size => {block_size}")
        return db.value("SELECT avg(std_error) FROM fit_cells")

    single = typical_error(1)
    close(single, np.std(maps, axis=0, ddof=1).mean(), rtol=0.3)
    # Four copies of each locus tell no more than one, which only blocks of four can know.
    load_genotypes(db, np.repeat(draw_alleles(np.random.default_rng(24), points, loci=200), 4, axis=1))
    migrate(db, f"{COARSE}, lambda => 12, seed => 1, n_bootstraps => 60, block_size => 4")
    close(db.value("SELECT avg(std_error) FROM fit_cells"), single, rtol=0.01)
    refused(db, migration_call("n_bootstraps => 9, block_size => 400"), says="fewer than the 5 blocks")


@pytest.mark.parametrize("markers", ["SNPs", "microsatellites"])
def test_defaults_alone_recover_a_planted_barrier(db, markers):
    random = np.random.default_rng(1)
    habitat = with_barrier(stepping_stones(2), shapely.LineString([(15, 0), (15, 20)]), 0.02)
    population = coalescent_snps(random, habitat, 1000, trees=300) if markers == "SNPs" else Microsatellites(habitat)
    points, genotypes = Survey(500 if markers == "SNPs" else 20).type_samples(random, population)
    load_samples(db, points)
    load_genotypes(db, alleles_of(genotypes))
    summary = migrate(db, "srid => 0, seed => 1")
    lowest = db.columns("SELECT x FROM fit_cells ORDER BY log10_migration LIMIT 50")["x"]
    assert np.mean(np.abs(lowest - 15) < 2) > 0.7 and summary["warnings"] == []
    assert summary["cross_validation"]["error"] < summary["cross_validation"]["uniform_error"]


def test_what_weakens_a_map_is_warned_of(db):
    def warnings(arguments):
        return "\n".join(migrate(db, f"{COARSE}, seed => 1, {arguments}")["warnings"])

    points = scattered(40)
    alleles = load_typed(db, points)
    assert warnings("lambda => 1") == ""
    assert "is the largest of those tried" in warnings("lambdas => '{1,0.0001}'")
    assert "has not converged" in migrate(db, "halfwidth => 50, lambda => 1e-9, loci => 1e12")["warnings"][0]
    load_genotypes(db, np.where(points[:, :1, None] > 500, 1 - alleles, alleles))
    assert "is the smallest of those tried" in warnings("lambdas => '{1e6,1e3}'")

    alleles[5, 50:] = alleles[6] = -1
    alleles[1:, :100] = np.minimum(alleles[1:, :100], 0)
    load_genotypes(db, alleles)
    said = warnings("lambda => 1")
    assert "such as s00005, may look like migrants" in said and "rarer than 5%" in said
    assert "samples without genotypes" in said and db.value("SELECT count(*) FROM fit_points") == 39

    load_metric(db, 1 - np.eye(40))
    assert "differ no more with distance" in migrate(db, "halfwidth => 20, lambda => 1", data="metric")["warnings"][0]
    assert np.abs(surface(db)).max() < 1e-3


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("lambda => 0", "lambda must be"),
        ("lambda => 'NaN'", "lambda must be"),
        ("lambdas => '{}'", "lambdas must be"),
        ("lambdas => '{1,NULL}'", "lambdas must be"),
        ("lambda => 1, lambdas => '{1}'", "lambdas has no effect"),
        ("lambda => 1, folds => 5", "folds has no effect"),
        ("folds => 1", "folds must be"),
        ("loci => -1", "loci must be"),
        ("variance_lambda => 1", "without node_variances"),
        ("node_variances => true, variance_lambda => 0", "variance_lambda must be"),
        ("n_bootstraps => 1", "at least 2"),
        ("block_size => 5", "without n_bootstraps"),
        ("n_bootstraps => 5, block_size => 0", "block_size must be"),
        ("halfwidth => 0", "halfwidth must be"),
    ],
)
def test_bad_arguments(db, arguments, says):
    load_typed(db, scattered(10), loci=10)
    refused(db, migration_call(arguments), state="22023", says=says)


def test_data_that_cannot_be_fitted(db):
    alleles = load_typed(db, scattered(10), loci=10)
    refused(db, migration_call("halfwidth => 0.1"), state="54000", says="larger cells")
    refused(db, migration_call("halfwidth => 1e5"), says="cells")
    load_genotypes(db, 0 * alleles)
    refused(db, migration_call(), says="all nodes are alike")
    db.rows("UPDATE genotypes SET ind = upper(ind)")
    refused(db, migration_call(), says="no sample has both")
    load_genotypes(db, alleles)
    db.rows("UPDATE samples SET x = 500, y = 500")
    refused(db, migration_call(), says="all lie at one place")
    db.rows("UPDATE samples SET x = 900 WHERE ind < 's00004'")
    refused(db, migration_call(), says="only 2 of the nodes")
