"""Whole genomes, which are stored packed: every analysis takes them, from one file or several, and out of a panel."""

import gzip
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from harness import ROOT, plink
from harness.data import alleles_of
from harness.layers import load_raster, smooth_field
from many_samples import call, ids_of, load, load_as_genome, run, study, vcf, write_chromosomes
from support import close, command, loaded, loading, pairs, refused, same
from twins.genetics import between_individuals

SIZE = 45
LOCI = 20_000
TEST = {"n_permutations": 39, "seed": 1}
# Each has its options, and the tables whose numbers have to agree.
ANALYSES = {
    "screen": ({}, ["individuals", "relatives", "populations", "fst", "loci"]),
    "diversity": ({"halfwidth": 1500}, ["cells"]),
    "kinship": (TEST, ["sp", "kinship"]),
    "resistance": ({"layers": ["height"], "cell_size": 1000, "folds": 0}, ["terms"]),
    "migration": ({"lambda": 20, "halfwidth": 1500, "n_bootstraps": 4, "seed": 1}, ["cells"]),
    "decay": (TEST | {"pool": 12}, ["decay"]),
    "variogram": (TEST, ["variogram"]),
    "map": (TEST | {"halfwidth": 1500, "thin_blocks": True, "leave_out": ["all"]}, ["cells"]),
}


def numbers(db, table):
    names = [name for name in db.columns(f"SELECT * FROM {table} LIMIT 0") if name != "flags"]
    columns = db.columns(f"SELECT {', '.join(names)} FROM {table}").values()
    return [column for column in columns if column.dtype.kind in "fi"]


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_genome_gives_what_its_listed_genotypes_do(db, analysis):
    points, dosages = study(SIZE, LOCI, missing=0.05)
    dosages[1] = dosages[0]
    dosages[:, 100:1100] = dosages[:, [100]]
    dosages[:, 5], dosages[:, 6] = 0, -1
    load_raster(db, "height", smooth_field(np.random.default_rng(1), (12, 12)), -1000, -1000, 1000)
    options, tables = ANALYSES[analysis]
    for name, loader, data in [("listed", load, "study_genotypes"), ("packed", load_as_genome, "study_genome")]:
        loader(db, points, dosages)
        db.rows(f"UPDATE {data} SET population = right(ind, 1)")
        run(db, analysis, data, name, **options)
    for table in tables:
        for found, expected in zip(numbers(db, f"packed_{table}"), numbers(db, f"listed_{table}"), strict=True):
            close(found, expected, rtol=1e-3 if analysis == "migration" else 1e-6, atol=1e-9)


def test_the_stored_bytes_are_as_the_manual_says(db):
    points, dosages = study(SIZE, LOCI, missing=0.05)
    load_as_genome(db, points, dosages)
    for row, own in zip(db.rows("SELECT * FROM study_genome ORDER BY ind"), dosages, strict=True):
        low, high = (
            np.unpackbits(np.frombuffer(row["snps"], np.uint8), bitorder="little")
            .reshape(-1, 2, 512)
            .transpose(1, 0, 2)
        )
        same((2 * high + low).ravel()[:LOCI], plink.CODES[own])
        assert (row["ploidy"], row["n_snps"], row["alleles"]) == (2, LOCI, None)


def test_sites_with_more_alleles_follow_the_snps(db):
    points, dosages = study(SIZE, LOCI, missing=0.05)
    arguments = [plink.sheet(ids_of(SIZE), points), gzip.compress(vcf(dosages, third_alleles=True))]
    loaded(db, *arguments, srid=0)
    expected = pairs(db, "TABLE study_metric")
    db.rows("SET mapi.max_memory = '20MB'")
    loaded(db, *arguments, srid=0)
    db.rows("RESET mapi.max_memory")
    found = pairs(db, "SELECT * FROM mapi_genetic_distance('study_genome')")
    close([found[pair] for pair in expected], list(expected.values()), atol=1e-12)
    run(db, "screen", "study_genome")
    same(db.columns("SELECT locus FROM run_loci WHERE n_alleles = 3")["locus"], np.arange(LOCI - LOCI // 50, LOCI) + 1)


def test_barriers_warns_of_what_the_genome_behind_its_metric_shows(db):
    points, dosages = study(SIZE, LOCI)
    dosages[1] = dosages[0]
    load_as_genome(db, points, dosages, analysis="barriers")
    assert any("s00000, s00001" in text for text in run(db, "barriers", "study_metric", **TEST)["warnings"])


def test_the_import_of_a_genome_names_the_poorly_typed(db):
    points, dosages = study(SIZE, LOCI)
    dosages[3, 2000:] = -1
    assert "lack most of the loci (1): s00003" in str(load_as_genome(db, points, dosages)["warnings"])


def test_a_genome_is_stored_only_where_it_is_of_use_and_there_is_room(db):
    data = study(SIZE, 10 * LOCI)
    db.rows("SET mapi.max_memory = '30MB'")
    assert load(db, *data, analysis="map")["tables"].keys() == {"samples", "metric"}
    assert load(db, *data, analysis="diversity")["tables"].keys() == {"samples", "genome"}
    db.rows("SET mapi.max_memory = '3MB'")
    assert load(db, *data)["tables"].keys() == {"samples", "metric"}
    arguments, options = plink.for_load(*data)
    refused(db, *loading(*arguments, analysis="diversity", **options), state="54000", says=f"{SIZE} individuals at")


def test_a_table_of_the_users_keeps_its_name(db):
    db.store("study_genome", "SELECT 7 AS mine")
    db.rows("SET mapi.max_memory = '20MB'")
    assert "genome" not in load(db, *study(SIZE, LOCI))["tables"]
    assert db.value("TABLE study_genome") == 7


@pytest.mark.parametrize("change", ["n_snps = 3", "ploidy = 3", "ploidy = 0", "snps = NULL", "n_snps = n_snps - 1"])
def test_a_genome_that_was_tampered_with_is_refused(db, change):
    load_as_genome(db, *study(SIZE, LOCI))
    db.rows(f"UPDATE study_genome SET {change} WHERE ind = 's00003'")
    refused(db, *call("kinship", "study_genome"), says="s00003")


@pytest.mark.parametrize("loci", [300, 1500])
def test_a_few_samples_of_a_panel_are_read_as_if_it_had_no_others(db, loci):
    points, dosages = study(50, loci, missing=0.05)
    load(db, points, dosages, min_maf=0.2)
    expected = pairs(db, "TABLE study_metric")
    receipt = load(db, points, np.vstack([dosages, np.zeros((36_000, loci), np.int8)]), min_maf=0.2)
    found = pairs(db, "TABLE study_metric")
    close([found[pair] for pair in expected], list(expected.values()), atol=1e-12)
    assert receipt["left_out"]["without_sample"]["count"] == 36_000
    assert db.value("SELECT count(*) FROM study_genotypes") == 50


@pytest.mark.parametrize("method", ["rousset_a", "loiselle"])
@pytest.mark.parametrize("loader", [load, load_as_genome])
def test_individuals_without_a_place_count_towards_the_frequencies(db, method, loader):
    points, dosages = study(20, LOCI, missing=0.05)
    loader(db, points[:10], dosages, method=method)
    twin = between_individuals(alleles_of(dosages), method)
    close(
        list(pairs(db, "SELECT * FROM study_metric ORDER BY ind1, ind2").values()),
        twin[np.triu_indices(10, 1)],
        atol=1e-12,
    )


def test_the_pairs_of_individuals_without_a_place_take_no_memory(db):
    points, dosages = study(6000, 20)
    db.rows("SET mapi.max_memory = '30MB'")
    assert load(db, points[:10], dosages)["counts"]["pairs"] == 45
    assert run(db, "decay", **TEST)["decay"]["n_pairs"] == 45


@pytest.fixture
def sheet(tmp_path):
    (tmp_path / "places.csv").write_text(plink.sheet(ids_of(SIZE), study(SIZE, 1)[0]))
    return tmp_path / "places.csv"


@pytest.mark.parametrize("ending", [".bed", ".vcf.gz"])
@pytest.mark.parametrize("memory", ["1GB", "20MB"])
def test_a_file_for_each_chromosome_gives_what_one_file_does(db, server, sheet, ending, memory):
    points, dosages = study(SIZE, LOCI, missing=0.05)
    load(db, points, dosages)
    expected = run(db, "kinship", **TEST)["decay"]
    paths = write_chromosomes(sheet.parent, dosages, ending)
    database = f"{server.dsn} options='-c mapi.max_memory={memory}'"
    command(server, "kinship", sheet, *paths, "--srid", "0", "--database", database, "--out", sheet.parent)
    summary = json.loads((sheet.parent / "run.json").read_text())
    assert summary["genotypes"]["loci"] == LOCI
    close(summary["decay"]["sp"], expected["sp"])


def test_python_takes_a_list_of_files_and_tells_the_import_of_the_pooling(server, sheet):
    paths = write_chromosomes(sheet.parent, study(SIZE, 300)[1], ".bed")
    script = """if True:
        import sys, mapi
        sheet, *paths = sys.argv[2:]
        found = mapi.barriers(sheet, paths, srid=0, pool=20, n_permutations=0, database=sys.argv[1])
        print(found.summary["genotypes"]["loci"], len(found.points), len(found.pools), *sorted(found.study.tables))
    """
    environment = os.environ | {"PYTHONPATH": str(ROOT / "clients" / "python")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, server.dsn, sheet, *paths], env=environment, text=True
    )
    assert printed.split() == ["300", "20", "45", "genotypes", "samples"]


def test_files_that_do_not_belong_together_are_named(server, sheet):
    dosages = study(SIZE, 90)[1]
    paths = write_chromosomes(sheet.parent, dosages, ".bed")
    texts = [sheet.with_name(f"{name}.vcf") for name in ["a", "b", "empty"]]
    for path, text in zip(texts, [vcf(dosages), vcf(dosages).replace(b"s00001", b"other"), b""], strict=True):
        path.write_bytes(text)

    def fault(*data):
        return command(server, "kinship", sheet, *data, "--srid", "0", check=False).stderr

    assert "is named twice" in fault(*paths, paths[0])
    assert "do not have the same format" in fault(paths[0], texts[0])
    assert "b.vcf: line 2" in fault(*texts[:2])
    texts[1].write_bytes(vcf(dosages).replace(b"\n", b"\r"))
    assert "b.vcf is not UTF-8 text, or ends its lines" in fault(*texts[:2])
    assert "empty.vcf is empty" in fault(texts[0], texts[2])
    assert "can come in several files" in fault(sheet, texts[0])
    paths[1].write_bytes(paths[1].read_bytes()[:-1])
    assert "chr2/data.bed: the .bed file does not fit" in fault(*paths)
    paths[2].with_suffix(".fam").write_text(plink.fam(ids_of(SIZE)[::-1]))
    assert "same individuals in the same order" in fault(*paths)


def test_far_duplicates_are_found_among_many_gaps(db):
    points, dosages = study(5100, 400)
    dosages[40:80] = dosages[:40]
    dosages[np.random.default_rng(1).random(dosages.shape) < 0.2] = -1
    load(db, points, dosages, analysis="screen")
    run(db, "screen")
    assert 76 <= db.value("SELECT count(*) FROM run_individuals WHERE 'duplicate' = ANY(flags)") <= 80


def test_very_many_samples_are_screened_and_the_search_says_how_far_it_looked(db):
    points, dosages = study(5200, 1500, step=1, missing=0.02)
    nearest = np.argsort(np.linalg.norm(points - points[0], axis=1))
    dosages[nearest[-1]] = np.where(np.arange(1500) % 40 == 0, -1, dosages[0])
    parent, child = nearest[[10, 11]]
    passed_on = np.random.default_rng(2).binomial(1, dosages[[parent, nearest[12]]].clip(0) / 2)
    dosages[child] = passed_on.sum(axis=0)
    load(db, points, dosages, analysis="screen")
    summary = run(db, "screen")
    related = {(row["ind1"], row["ind2"]): row["relation"] for row in db.rows("TABLE run_relatives")}
    ids = np.array(ids_of(5200))
    assert related[ids[0], ids[nearest[-1]]] == "duplicate" and tuple(sorted(ids[[parent, child]])) in related
    assert len(related) == 3 and "relatives only among the 200 nearest to each" in summary["brief"]
    centred = np.nan_to_num(np.where(dosages < 0, np.nan, dosages) - np.average(dosages, axis=0, weights=dosages >= 0))
    exact = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1] / (dosages >= 0).mean(axis=1)
    close(
        np.abs(db.columns("SELECT pc1 FROM run_individuals ORDER BY ind")["pc1"]),
        np.abs(exact - exact.mean()),
        atol=0.01,
    )
