"""Genepop's and PLINK's distances, and ggene's variograms, on the reference data."""

import numpy as np
import pytest

from harness import REFERENCE
from support import close, expected, needs_reference, pairs, refused, same

pytestmark = needs_reference


def content(name):
    return (REFERENCE / name).read_bytes()


def test_rousset_a_of_the_sifakas(db):
    db.store("everyone", "SELECT * FROM mapi_read_genotypes(%s)", content("distances/Sifaka.gen"))
    assert db.value("SELECT count(*) FROM everyone WHERE array_dims(alleles) = '[1:13][1:2]'") == 230
    db.store("complete", "SELECT * FROM everyone WHERE NOT EXISTS (SELECT FROM unnest(alleles) a WHERE a IS NULL)")
    ours = pairs(db, "SELECT * FROM mapi_genetic_distance('complete')")
    theirs = expected("distances/sifaka_complete_rousset_a.csv")
    assert len(ours) == len(theirs["value"])
    keys = [tuple(sorted(pair)) for pair in zip(theirs["ind1"], theirs["ind2"], strict=True)]
    close([ours[key] for key in keys], theirs["value"], rtol=0, atol=1e-9)


def test_sifaka_metres_under_a_lon_lat_header(db):
    sheet = content("distances/Sifaka.coordinates")
    refused(db, "SELECT * FROM mapi_read_samples(%s)", sheet, says=["lon/lat", "srid"])
    db.store("samples", "SELECT * FROM mapi_read_samples(%s, srid => 0)", sheet)
    db.store("genotypes", "SELECT * FROM mapi_read_genotypes(%s)", content("distances/Sifaka.gen"))
    db.store("metric", "SELECT * FROM mapi_genetic_distance('genotypes')")
    assert db.value("SELECT mapi_analyse('samples', 'metric', 'sifaka', seed => 1)")["counts"]["samples"] == 230


def test_shared_alleles_of_the_wolves(db):
    bed, fam, bim = (content(f"distances/wolvesadmix.{suffix}") for suffix in ["bed", "fam", "bim"])
    db.store("genotypes", "SELECT * FROM mapi_read_plink(%s, %s)", bed, fam)
    assert db.value("SELECT count(*) FROM mapi_read_loci(%s)", bim) == 17_729
    ids = content("distances/wolves.mdist.id").decode().split()[1::2]
    ours = pairs(db, "SELECT * FROM mapi_genetic_distance('genotypes', 'shared_alleles')")
    theirs = pairs(db, "SELECT * FROM mapi_read_metric(%s, %s)", content("distances/wolves.mdist"), ids)
    assert len(ours) == len(theirs) == 111 * 110 // 2
    close([ours[key] for key in theirs], list(theirs.values()), rtol=0, atol=1e-6)
    located = db.rows("SELECT * FROM mapi_read_samples(%s, 4326, %s)", content("distances/wolvesadmix.coord"), ids)
    assert (located[0]["ind"], located[0]["x"], located[0]["y"]) == ("11226.CEL", -94.45, 49.81)


def load(db, name):
    db.store("samples", "SELECT * FROM mapi_read_samples(%s)", content(f"variogram/{name}.csv"))
    db.store("genotypes", "SELECT * FROM mapi_read_genotypes(%s)", content(f"variogram/{name}.csv"))


def variogram(db, theirs, options=""):
    breaks = sorted({*theirs["lag_min"].tolist(), *theirs["lag_max"].tolist()})
    return db.columns(f"SELECT * FROM mapi_variogram('samples', 'genotypes', %s{options})", breaks)


@pytest.mark.parametrize("result", ["larch_lag3", "blight_lag50", "aniso_all_directions"])
def test_variogram(db, result):
    load(db, result.split("_")[0])
    theirs = expected(f"variogram/{result}.csv")
    ours = variogram(db, theirs)
    same(ours["n_pairs"], theirs["n_pairs"])
    close(ours["gamma"], theirs["gamma"])


def test_variogram_of_a_table_with_a_column_for_each_locus(db):
    db.load_csv("samples", REFERENCE / "variogram/blight.csv")
    db.rows("CREATE VIEW genotypes AS SELECT * FROM samples")
    theirs = expected("variogram/blight_lag50.csv")
    close(variogram(db, theirs, ", weight_clones => true")["gamma"], theirs["gamma_weighted"])
    assert db.value("SELECT count(DISTINCT genotype) FROM mapi_genotype_groups('genotypes')") == 92


def test_variogram_by_locus(db):
    load(db, "larch")
    ours = variogram(db, expected("variogram/larch_lag3.csv"), ", by_locus => true")
    close(ours["gamma"][30:], expected("variogram/larch_lag3_by_locus.csv")["gamma"])


def test_directional_variograms(db):
    load(db, "aniso")
    theirs = expected("variogram/aniso_directional.csv")
    for direction in np.unique(theirs["direction"]):
        ours = variogram(db, theirs, f", direction => {direction}")
        same(ours["n_pairs"], theirs["n_pairs"][theirs["direction"] == direction])
        close(ours["gamma"], theirs["gamma"][theirs["direction"] == direction])


def test_default_classes_keep_the_farthest_pair(db):
    load(db, "blight")
    ours = db.columns("SELECT * FROM mapi_variogram('samples', 'genotypes')")
    theirs = expected("variogram/blight_default.csv")
    close(ours["lag_max"], theirs["lag_max"])
    same(ours["n_pairs"] - theirs["n_pairs"], [0] * 12 + [1])
    close(ours["gamma"][:12], theirs["gamma"][:12])


def test_fit(db):
    load(db, "blight")
    # ggene's variogram, but with the digits that its file rounds away, which show in wss.
    db.store("variogram", "SELECT * FROM mapi_variogram('samples', 'genotypes')")
    printed = expected("variogram/blight_default.csv")
    last = (printed["gamma"][-1], printed["n_pairs"][-1])
    db.rows("UPDATE variogram SET gamma = %s, n_pairs = %s WHERE lag_mid > 580", *last)
    theirs = expected("variogram/blight_default_fit.csv")
    for row, limit in enumerate(theirs["max_distance"]):
        [ours] = db.rows(f"SELECT * FROM mapi_variogram_fit('variogram', {limit})")
        close(list(ours.values()), [theirs[column][row] for column in ours], rtol=1e-3)
        assert float(f"{ours['wss']:.15g}") <= theirs["wss"][row]
    assert not db.said("WARNING")


def test_variogram_map(db):
    load(db, "blight")
    ours = db.columns("SELECT * FROM mapi_variogram_map('samples', 'genotypes', 250, 25) ORDER BY dy DESC, dx")
    theirs = expected("variogram/blight_map_250_25.csv")
    for column in ["dx", "dy", "n_pairs", "gamma"]:
        close(ours[column], theirs[column])


def test_genepop_with_unlabelled_coordinates(db):
    db.store("genotypes", "SELECT * FROM mapi_read_genotypes(%s)", content("variogram/sim_03.gen"))
    recipe = "SELECT * FROM mapi_read_samples(%s, ids => ARRAY(SELECT ind FROM mapi_read_genotypes(%s)))"
    db.store("samples", recipe, content("variogram/xysim_01.csv"), content("variogram/sim_03.gen"))
    db.store("variogram", "SELECT * FROM mapi_variogram('samples', 'genotypes')")
    assert db.value("SELECT sum(n_pairs) FROM variogram") == 625 * 624 // 2
    assert db.value("SELECT sp FROM mapi_variogram_fit('variogram')") > 0
