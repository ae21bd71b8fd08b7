"""The layers in a real QGIS, from the database and from the GeoPackage."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from harness.data import lattice, load_sites
from support import EXAMPLE, QGIS_PYTHON, analyse, command, dump, new_database, restore

BROWN = (140, 81, 10)
BLUE = (33, 102, 172)
BLACK = (0, 0, 0)
YELLOW = (255, 196, 0)
GREY = (128, 128, 128)


def open_in_qgis(folder, provider, sources):
    """What QGIS says of each layer, and the colours in its picture of them."""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    probe = [QGIS_PYTHON, Path(__file__).with_name("qgis_probe.py"), folder / "qgis.png", provider, *sources]
    output = subprocess.run(probe, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout
    pixels = np.rint(imread(folder / "qgis.png")[..., :3] * 255).astype(int).reshape(-1, 3)
    return json.loads(output.splitlines()[-1]), set(map(tuple, pixels.tolist()))


@pytest.fixture(scope="module")
def output(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    analyse(server, *EXAMPLE, "--srid", "32631", "--name", "seen", "--seed", "1", "--out", folder)
    return folder


@pytest.mark.parametrize("provider", ["postgres", "ogr"])
def test_the_three_layers_open_styled(server, output, tmp_path, provider):
    source = {"postgres": f'{server.dsn} table="public"."seen_{{}}" (geom)', "ogr": f"{output}/map.gpkg|layername={{}}"}
    layers, colours = open_in_qgis(
        tmp_path, provider, [source[provider].format(part) for part in ["cells", "tails", "points"]]
    )
    assert [layer["renderer"] for layer in layers] == ["graduatedSymbol", "categorizedSymbol", "singleSymbol"]
    assert all(layer["valid"] and layer["crs"] == "EPSG:32631" and layer["unstyled"] == 0 for layer in layers)
    assert [layer["key"] for layer in layers] == (
        [["gid"], ["id"], ["id"]] if provider == "postgres" else [["fid"]] * 3
    )
    assert layers[2]["features"] == 200
    assert {BROWN, BLUE, BLACK, GREY} <= colours


def test_a_studys_project_opens_styled_wherever_its_folder_is_moved(server, tmp_path):
    layer = ["--layer", EXAMPLE[0].with_name("river.geojson"), "--cell-size=500"]
    command(
        server, "study", *EXAMPLE, "--srid=32631", "--seed=1", *layer, "--title=<Mice> & men", "--out", tmp_path / "a"
    )
    moved = (tmp_path / "a").rename(tmp_path / "b & c")
    layers, colours = open_in_qgis(tmp_path, "project", [moved / "study.qgs"])
    assert all(layer["valid"] and layer["crs"] == "EPSG:32631" and layer["features"] for layer in layers)
    maps = {layer["title"] for layer in layers if layer["renderer"] == "graduatedSymbol" and layer["features"] > 500}
    assert len(maps) == 4 and {"Effective migration", "Genetic diversity"} < maps
    assert {BROWN, BLUE, BLACK, YELLOW} <= colours


def test_another_role_gets_the_style_after_a_restore_under_another_name(server, output, tmp_path):
    with server.connect() as original, new_database(server, "renamed") as restored:
        restore(restored, dump(original))
        restored.rows("CREATE ROLE viewer LOGIN; GRANT SELECT ON seen_cells TO viewer")
        source = (
            server.dsn.replace("dbname=mapi user=mapi", "dbname=renamed user=viewer")
            + ' table="public"."seen_cells" (geom)'
        )

        def renderer():
            [layer], _ = open_in_qgis(tmp_path, "postgres", [source])
            return layer["renderer"]

        assert renderer() == "singleSymbol"
        restored.rows("SELECT mapi_repair_styles()")
        assert renderer() == "graduatedSymbol"


def test_other_results_open_styled(server, db, tmp_path):
    load_sites(db, lattice(6, 6, 10), count=np.arange(36) ** 2 % 17)
    db.store("map", "SELECT * FROM mapi_mapcomp_map('sites', 15, 2)")
    db.store("indices", "SELECT * FROM mapi_sadie_sites('sites', 99, 1)")
    db.store("samples", "SELECT row_number() OVER () AS ind, x, y, count + 10 AS locus FROM sites")
    db.store("lags", "SELECT * FROM mapi_variogram_map('samples', 'samples', 30, 10)")
    tables = ["map", "indices", "lags"]
    for table in tables:
        db.rows("SELECT mapi_make_layer(%s)", table)
    layers, colours = open_in_qgis(
        tmp_path, "postgres", [f'{server.dsn} table="{db.schema}"."{table}" (geom)' for table in tables]
    )
    assert all(
        layer["valid"] and layer["key"] == ["gid"] and layer["renderer"] == "graduatedSymbol" and not layer["unstyled"]
        for layer in layers
    )
    assert "clustering index" in layers[1]["names"]
    assert {BROWN, BLUE} & colours


def test_the_geotiff_holds_the_cells_values(server, output):
    info = json.loads(
        subprocess.run(["gdalinfo", "-json", output / "avg_value.tif"], capture_output=True, check=True).stdout
    )
    assert 'ID["EPSG",32631]' in info["coordinateSystem"]["wkt"]
    with server.connect() as db:
        cells = db.columns("SELECT x, y, avg_value FROM seen_cells WHERE mod(gid, 50) = 0")
    places = "".join(f"{x} {y}\n" for x, y in zip(cells["x"], cells["y"], strict=True))
    locating = ["gdallocationinfo", "-valonly", "-geoloc", output / "avg_value.tif"]
    values = subprocess.run(locating, input=places, capture_output=True, text=True, check=True).stdout.split()
    np.testing.assert_allclose(np.array(values, dtype=float), cells["avg_value"], rtol=1e-12)
