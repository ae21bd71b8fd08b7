"""mapi_migration against FEEMS, on FEEMS's own graphs."""

import gzip

import numpy as np
import pytest

from harness import REFERENCE
from support import close, expected, needs_reference, run_import, same
from twins.migration import Model

pytestmark = needs_reference

CASES = REFERENCE / "migration"
WOLVES = REFERENCE / "distances" / "wolvesadmix"
# FEEMS takes degrees for a plane.
OWN_GRAPH = "nodes => 'nodes', edges => 'edges', srid => 0, overwrite => true"


def load_case(db, case):
    for table in ["nodes", "edges", "samples"]:
        db.load_csv(table, CASES / case / f"{table}.csv")


def load_case_genotypes(db, case):
    if case == "wolves":
        files = [WOLVES.with_suffix(suffix).read_bytes() for suffix in [".bed", ".fam"]]
        db.store("genotypes", "SELECT * FROM mapi_read_plink(%b, %b)", *files)
    else:
        text = gzip.decompress((CASES / case / "genotypes.csv.gz").read_bytes())
        db.store("genotypes", "SELECT * FROM mapi_read_genotypes(%b, 'dosage')", text)


def load_node_distances(db, case, file):
    """As a metric in which each sample is its node's mean."""
    matrix = expected(f"migration/{case}/{file}")
    row_of = {node: row for row, node in enumerate(matrix["node"])}
    samples = db.rows("SELECT id, node FROM samples")
    pairs = [(a, b) for a in samples for b in samples if a["id"] < b["id"]]
    rows = [(a["id"], b["id"], matrix[f"{a['node']:.0f}"][row_of[b["node"]]]) for a, b in pairs]
    db.table("metric", "ind1 text, ind2 text, value float8", rows)


def row_named(case, file, column, name):
    table = expected(f"migration/{case}/{file}")
    [row] = np.flatnonzero(table[column] == name)
    return {key: values[row] for key, values in table.items()}


def check_uniform(summary, case, matrix):
    null = row_named(case, "null.csv", "matrix", matrix)
    assert summary["loci"] == null["n_snps"]
    close([summary["uniform"]["weight"], summary["uniform"]["variance"]], [null["w0"], null["sigma2"]], rtol=1e-4)
    close(summary["uniform"]["objective"], null["objective"], rtol=0, atol=1e-3)


def check_weights(db, case, fit, tolerance):
    wanted = expected(f"migration/{case}/weights.csv")
    order = np.lexsort([wanted["node2"], wanted["node1"]])
    found = db.columns("SELECT * FROM fit_edges ORDER BY node1, node2")
    same(found["node2"], wanted["node2"][order])
    close(np.log(found["weight"]), np.log(wanted[fit][order]), rtol=0, atol=tolerance)


def check_objective(db, summary, case, name, tolerance):
    """FEEMS's uniform fit stops a little early, which moves its objective. So ours is judged with FEEMS's."""
    fit = row_named(case, "fits.csv", "fit", name)
    null = row_named(case, "null.csv", "matrix", fit["matrix"])
    edges = db.columns("SELECT * FROM fit_edges")
    distances = np.array(list(expected(f"migration/{case}/{fit['matrix']}").values())[1:])
    nodes = db.columns("SELECT node - 1 AS node FROM fit_points")["node"]
    model = Model(np.column_stack([edges["node1"], edges["node2"]]) - 1, nodes, distances, null["n_snps"])
    variances = db.columns("SELECT variance FROM fit_cells ORDER BY gid")["variance"] if fit["lambda_q"] > 0 else None

    def objective(uniform):
        return model.objective(edges["weight"], uniform, fit["lambda"], variances, fit["lambda_q"])

    close(summary["fit"]["objective"], objective(summary["uniform"]), rtol=0, atol=1e-6)
    close(objective({"weight": null["w0"], "variance": null["sigma2"]}), fit["objective"], rtol=0, atol=tolerance)


@pytest.mark.parametrize(("case", "tolerance"), [("barrier", 1e-3), ("wolves", 2e-3)])
def test_fits_from_genotypes(db, case, tolerance):
    load_case(db, case)
    load_case_genotypes(db, case)
    for smoothing in [20, 2]:
        summary = db.value(f"SELECT mapi_migration('samples', 'genotypes', 'fit', lambda => {smoothing}, {OWN_GRAPH})")
        assert summary["fit"]["converged"]
        check_uniform(summary, case, "distance.csv")
        check_weights(db, case, f"lambda_{smoothing}", tolerance)
        check_objective(db, summary, case, f"lambda_{smoothing}", 1e-3)
    assert db.value("SELECT bool_and(p.node = s.node) FROM fit_points AS p JOIN samples AS s ON s.id = p.ind")


@pytest.mark.parametrize("case", ["barrier", "wolves"])
def test_node_variances_from_distances(db, case):
    load_case(db, case)
    load_node_distances(db, case, "distance_v2.csv")
    loci = row_named(case, "null.csv", "matrix", "distance_v2.csv")["n_snps"]
    arguments = f"lambda => 2, loci => {loci}, node_variances => true, {OWN_GRAPH}"
    summary = db.value(f"SELECT mapi_migration('samples', 'metric', 'fit', {arguments})")
    assert summary["fit"]["converged"] and summary["added_constant"] == 0
    check_uniform(summary, case, "distance_v2.csv")
    check_weights(db, case, "v2_lambda_2_q_1", 5e-3)
    check_objective(db, summary, case, "v2_lambda_2_q_1", 1e-2)
    wanted = expected(f"migration/{case}/variances.csv")["v2_lambda_2_q_1"]
    close(np.log(db.columns("SELECT variance FROM fit_cells ORDER BY gid")["variance"]), np.log(wanted), 0, 2e-2)


def test_leave_one_out_errors(db):
    load_case(db, "barrier")
    load_case_genotypes(db, "barrier")
    wanted = expected("migration/barrier/cross_validation.csv")
    query = f"SELECT mapi_migration('samples', 'genotypes', 'fit', lambdas => %s, folds => 1000, {OWN_GRAPH})"
    summary = db.value(query, wanted["lambda"].tolist())
    curve = summary["cross_validation"]["curve"]
    assert summary["cross_validation"]["folds"] == 32 and summary["lambda"] == 20
    # Below these, FEEMS's loose stopping rule ends its fits early.
    close([score["error"] for score in curve[:3]], wanted["error"][:3], rtol=1e-3)


def test_defaults_alone_recover_the_simulated_barrier(db):
    load_case(db, "barrier")
    load_case_genotypes(db, "barrier")
    db.rows("SELECT mapi_migration('samples', 'genotypes', 'fit', srid => 0, seed => 1)")
    cells = db.columns("SELECT abs(x - 5.75) < 1.3 AS is_barrier, log10_migration FROM fit_cells")
    inside, outside = (cells["log10_migration"][cells["is_barrier"] == side].mean() for side in [True, False])
    assert 10 ** (inside - outside) < 0.3


def test_the_wolves_on_our_lattice_give_the_map_of_feems(db):
    files = [WOLVES.with_suffix(suffix) for suffix in [".coord", ".bed", ".fam"]]
    run_import(db, files[0], files[1], fam=files[2], srid=4326)
    summary = db.value("SELECT mapi_migration('study_samples', 'study_genotypes', 'fit', lambda => 2)")
    assert summary["warnings"] == []
    db.load_csv("nodes", CASES / "wolves" / "nodes.csv")
    db.load_csv("weights", CASES / "wolves" / "weights.csv")
    agreement = db.value(
        """SELECT corr(log10_migration, theirs) FROM fit_cells JOIN
               (SELECT ST_Point(lon, lat, 4326) AS place, avg(log(lambda_2)) AS theirs
                FROM nodes JOIN weights ON id IN (node1, node2) GROUP BY lon, lat) AS feems ON ST_Contains(geom, place)"""
    )
    assert agreement > 0.8
