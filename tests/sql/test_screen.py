"""The screening, against its literal twin, PLINK and scikit-allel."""

import json
import subprocess

import allel
import numpy as np
import pandas as pd
import pytest

import twins.screen as twin
from harness.data import load_genotypes, load_samples, sample_id
from harness.spatial import faults
from runs import figures_in, load_examples
from support import close, needs_program, refused
from twins.genetics import random_alleles

SIZE = 80
PCS = [f"pc{number}" for number in range(1, 11)]


def clean_study(seed=1, loci=1500, ploidy=2, size=SIZE):
    random = np.random.default_rng(seed)
    points = random.random((size, 2)) * 10_000
    return random, points, faults.clinal(random, points, loci, ploidy)


def screening(**options):
    return "SELECT mapi_run('screen', 'samples', 'genotypes', 's', %s)", json.dumps({"overwrite": True} | options)


def screen(db, points, alleles, populations=None, **options):
    load_samples(db, points)
    load_genotypes(db, alleles, populations)
    return db.value(*screening(**options))


def flagged(db):
    rows = db.rows(
        "SELECT flag, array_agg(id - 1 ORDER BY id) AS ids FROM s_individuals, unnest(flags) AS flag GROUP BY 1"
    )
    return {row["flag"]: row["ids"] for row in rows}


def relatives(db):
    return {(int(row["ind1"][1:]), int(row["ind2"][1:])): row for row in db.rows("TABLE s_relatives")}


def scores(db):
    return np.column_stack(list(db.columns(f"SELECT {', '.join(PCS)} FROM s_individuals ORDER BY id").values()))


@pytest.mark.parametrize("ploidy", [2, 3, 4])
def test_individuals_loci_and_populations_are_the_twins(db, ploidy):
    alleles = random_alleles(ploidy, 30, 25, ploidy, 0.1)
    groups = np.arange(30) % 3
    summary = screen(db, np.random.default_rng(1).random((30, 2)) * 1000, alleles, groups, min_samples=4)
    own = db.columns("SELECT missing, heterozygosity, inbreeding FROM s_individuals ORDER BY id")
    is_typed = (alleles >= 0).all(axis=2)
    close(own["missing"], 1 - is_typed.mean(axis=1))
    close(own["heterozygosity"], np.nanmean(twin.heterozygosities(alleles), axis=1))
    close(own["inbreeding"], twin.inbreeding(alleles), atol=1e-12)

    expected, shares = twin.components(alleles)
    close(np.abs(scores(db)), np.abs(expected), atol=1e-8)
    close(summary["variance_shares"], shares)

    loci = db.columns("SELECT call_rate, minor_frequency FROM s_loci ORDER BY locus")
    close(loci["call_rate"], is_typed.mean(axis=0))
    close(loci["minor_frequency"], 1 - np.nanmean(twin.frequencies(alleles), axis=0).max(axis=1))
    found = db.rows("SELECT ho, he, fis, allelic_richness FROM s_populations ORDER BY population")
    close([list(row.values()) for row in found], [twin.population(alleles[groups == at], 4) for at in range(3)])


def test_polyploids_get_hudsons_fst(db):
    _, points, alleles = clean_study(loci=40, ploidy=4, size=16)
    is_east = points[:, 0] > 5000
    assert "Hudson et al. 1992" in screen(db, points, alleles, is_east)["methods"]
    close(db.value("SELECT fst FROM s_fst"), twin.hudsons_fst(alleles[is_east], alleles[~is_east]))


def test_components_and_fst_are_those_of_scikit_allel(db):
    _, points, alleles = clean_study(loci=300)
    is_east = points[:, 0] > 5000
    screen(db, points, alleles, is_east)
    expected, _ = allel.pca(alleles.sum(axis=2).T.astype("f8"), scaler=None)
    # scikit-allel centres the dosages in half precision.
    close(np.abs(scores(db)[:, :2]), np.abs(expected[:, :2]), atol=0.01)
    calls = allel.GenotypeArray(alleles.transpose(1, 0, 2))
    a, b, c = allel.weir_cockerham_fst(calls, [np.flatnonzero(is_east), np.flatnonzero(~is_east)])
    close(db.value("SELECT fst FROM s_fst"), a.sum() / (a + b + c).sum())
    observed = allel.heterozygosity_observed(calls[:, is_east]).mean()
    close(db.value("SELECT ho FROM s_populations WHERE population = 'True'"), observed)


def with_family(random, alleles):
    """0 and 1 are the parents of 2 and 3; 4 is a half sibling of those, by 0 and 5; and 7 is 6 again."""
    alleles[2], alleles[3], alleles[4] = (faults.offspring(random, alleles[0], alleles[mate]) for mate in [1, 1, 5])
    alleles[7] = faults.replicate(random, alleles[6], 0.03)
    return alleles


def family_study(seed, loci, ploidy=2):
    random, points, _ = clean_study(seed)
    points[:8] = points[0] + random.random((8, 2))
    return points, with_family(random, faults.clinal(random, points, loci, ploidy))


@needs_program("plink2")
def test_kinship_and_inbreeding_are_plinks(db, tmp_path):
    points, alleles = family_study(1, 4000)
    alleles[np.random.default_rng(2).random(alleles.shape[:2]) < 0.05] = -1
    screen(db, points, alleles)
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
    lines = [
        f"1\t{at + 1}\t.\tA\tC\t.\t.\t.\tGT\t" + "\t".join(f"{a}/{b}".replace("-1", ".") for a, b in calls)
        for at, calls in enumerate(alleles.transpose(1, 0, 2).tolist())
    ]
    (tmp_path / "a.vcf").write_text("\n".join([header + "\t".join(map(sample_id, range(SIZE))), *lines, ""]))
    subprocess.run(
        ["plink2", "--vcf", "a.vcf", "--make-king-table", "--het", "--pca", "2", "--silent"], cwd=tmp_path, check=True
    )
    king, het, pca = (pd.read_csv(tmp_path / f"plink2.{kind}", sep="\t") for kind in ["kin0", "het", "eigenvec"])
    related = king[king["KINSHIP"] > 2**-3.5]
    expected = {(int(row.IID2[1:]), int(row[0][1:])): row.KINSHIP for row in related.itertuples(index=False)}
    found = relatives(db)
    assert found.keys() == expected.keys() and len(found) == 10
    close([found[pair]["kinship"] for pair in expected], list(expected.values()), rtol=1e-5)
    close(db.columns("SELECT inbreeding FROM s_individuals ORDER BY id")["inbreeding"], het["F"], atol=1e-5)
    # PLINK scales each SNP by its frequency, so its components are close to ours without being the same.
    assert abs(np.corrcoef(scores(db)[:, 0], pca["PC1"])[0, 1]) > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_relations_are_named(db, seed):
    screen(db, *family_study(seed, 5000))
    assert {pair: row["relation"] for pair, row in relatives(db).items()} == {
        **dict.fromkeys([(0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (4, 5)], "parent and offspring"),
        **dict.fromkeys([(2, 4), (3, 4)], "second degree"),
        (2, 3): "full siblings",
        (6, 7): "duplicate",
    }
    assert flagged(db) == {"relative": [0, 1, 2, 3, 4, 5], "duplicate": [6, 7]}


def test_tetraploids_have_half_the_kinship(db):
    points, alleles = family_study(1, 3000, ploidy=4)
    screen(db, points, alleles)
    found = relatives(db)
    assert [found[pair]["relation"] for pair in [(0, 2), (2, 3), (6, 7)]] == [
        "first degree",
        "first degree",
        "duplicate",
    ]
    close([row["kinship"] for row in found.values()], [twin.kinship(alleles, *pair) for pair in found])
    assert abs(found[0, 2]["kinship"] - 1 / 8) < 0.02


def test_few_loci_show_duplicates_and_say_that_they_show_no_relatives(db):
    random, points, _ = clean_study()
    alleles = with_family(random, random.integers(100, 108, (SIZE, 12, 2)))
    summary = screen(db, points, alleles)
    assert {pair: row["relation"] for pair, row in relatives(db).items()} == {(6, 7): "duplicate"}
    assert "too few to show most relatives" in summary["brief"]


@pytest.mark.parametrize("copies", [1, 2], ids=["haploids", "inbred lines"])
def test_without_heterozygotes_only_duplicates_show(db, copies):
    _, points, alleles = clean_study(ploidy=1)
    alleles[9] = alleles[3]
    summary = screen(db, points, np.repeat(alleles, copies, axis=2))
    assert [(pair, row["kinship"]) for pair, row in relatives(db).items()] == [((3, 9), None)]
    assert flagged(db) == {"duplicate": [3, 9]} and "only duplicates can show" in summary["brief"]


@pytest.mark.parametrize("seed", range(3))
def test_misplaced_samples_and_outliers_are_the_twins(db, seed):
    random, points, alleles = clean_study(seed, loci=600)
    for individual in range(3):
        points = faults.moved_far(random, points, individual)
    alleles = faults.with_other_species(alleles, np.array([10]), 0.1)
    screen(db, points, alleles)
    misplaced, outliers = twin.strays(points, alleles)
    assert {"misplaced": []} | flagged(db) == {"misplaced": sorted(misplaced), "outlier": sorted(outliers)}
    assert misplaced <= {0, 1, 2} and outliers == {10}


def test_a_clean_study_has_no_flags_and_no_blocks(db):
    _, points, alleles = clean_study()
    summary = screen(db, points, alleles)
    assert summary["result"] == "The screening flags none of 80 samples." and not summary["warnings"]
    assert db.rows("TABLE s_relatives") == db.rows("TABLE s_fst") == db.rows("SELECT FROM s_loci WHERE block > 0") == []
    assert db.rows("SELECT population, n FROM s_populations") == [{"population": None, "n": SIZE}]


def test_two_inversions_are_two_blocks(db):
    random, points, alleles = clean_study(loci=2000)
    alleles = faults.with_inversion(random, faults.with_inversion(random, alleles, 0.05)[:, ::-1], 0.1)
    assert screen(db, points, alleles)["blocks"] == [200, 100]
    found = db.rows("SELECT min(locus), max(locus) FROM s_loci WHERE block IS NOT NULL GROUP BY block ORDER BY block")
    assert found == [{"min": 1, "max": 200}, {"min": 1901, "max": 2000}]


def test_the_order_of_rows_and_the_names_of_alleles_change_nothing(db):
    points, alleles = family_study(1, 800)
    screen(db, points, alleles)
    before = flagged(db), db.rows("TABLE s_relatives"), scores(db)
    load_genotypes(db, 170 - 9 * alleles[..., ::-1], name="recoded")
    db.store("genotypes", "SELECT * FROM recoded ORDER BY random()")
    db.value(*screening())
    assert (flagged(db), db.rows("TABLE s_relatives")) == before[:2]
    close(scores(db), before[2], atol=1e-8)


@pytest.mark.parametrize(
    "alleles",
    [
        [[[1, 2]], [[1, 1]]],
        [[[1, 1], [2, 2]]] * 30,
        [[[1, 2], [-1, -1]], [[-1, -1], [1, 2]], [[-1, -1], [2, 2]]],
        [[[1, 2], [-1, -1]], [[-1, -1], [1, 2]]],
    ],
    ids=["two samples", "no variation", "a pair without a common locus", "no such pair at all"],
)
def test_the_least_data_give_tables_and_a_report(db, alleles):
    summary = screen(db, np.zeros((len(alleles), 2)), np.array(alleles), srid=0)
    assert db.value("SELECT count(*) FROM s_individuals") == len(alleles) and not flagged(db)
    assert list(figures_in(db.value("SELECT mapi_report('s')"))) == sorted(summary["figures"])


def test_the_report_names_the_flagged_and_keeps_text_as_text(db):
    points, alleles = family_study(1, 2000)
    screen(db, points, alleles, [f"<b>{at % 45}&" for at in range(SIZE)])
    report = db.value("SELECT mapi_report('s')")
    assert "s00006, s00007" in report and "full siblings" in report and "<b>" not in report
    components = figures_in(report)["components"]
    assert "&lt;b&gt;0&amp;" in components and "5 more reuse these" in components
    assert "inbreeding" in db.value("""SELECT mapi_draw('s', 'map', '{"value_column": "inbreeding"}')""")


def test_refusals(db):
    _, points, alleles = clean_study(loci=20)
    screen(db, points, alleles)
    refused(db, *screening(min_samples=1), says="min_samples")
    db.store("metric", "SELECT * FROM mapi_genetic_distance('genotypes')")
    db.store("genotypes", "TABLE metric")
    refused(db, *screening(), says="is a metric")


def test_families_of_one_are_not_shown_as_populations(db):
    load_examples(db)
    db.rows("UPDATE study_genotypes SET population = ind")
    db.rows("SELECT mapi_run('screen', 'study_samples', 'study_genotypes', 'lone')")
    assert "Each individual is a population of its own" in db.value("SELECT mapi_report('lone')")
    assert "m001" not in db.value("SELECT mapi_draw('lone', 'components')")
