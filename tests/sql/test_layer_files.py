"""A layer from a file or an object, as people save them, gives what the same layer gives as a clean GeoTIFF."""

import json
import subprocess
from types import SimpleNamespace

import geopandas
import numpy as np
import pytest
import xarray

import mapi
from mapi import rasters
from runs import LAYER_FILES, SRID, example_heights
from support import EXAMPLE, close, command

HEIGHT, RIVER = LAYER_FILES["height"], LAYER_FILES["river"]
GIVEN = {"srid": SRID, "cell_size": 500, "effects": [0.5]}


def gdal(program, *arguments):
    subprocess.run([program, "-q", *map(str, arguments)], check=True)
    return arguments[-1]


def resistances(layers, **options):
    return mapi.resistance(EXAMPLE[0], layers=layers, **GIVEN | options).pairs["resistance"].to_numpy()


@pytest.fixture
def connected(db):
    with mapi.connect(db.dsn):
        yield


@pytest.mark.parametrize(
    ("name", "options", "ending"),
    [
        ("a b.asc", "-of AAIGrid", ""),
        ("scaled.tif", "-ot UInt16 -scale 0 1000 0 10000 -a_scale 0.1", ""),
        ("single.img", "-of HFA -ot Float32 -a_nodata -3.4028234663852886e38", ""),
        ("turned.nc", "-of netCDF", ""),
        ("bands.tif", "-b 1 -b 1", ":2"),
        ("padded.tif", "-a_nodata -1 -srcwin -5 -5 99 77", ""),
        ("finer.tif", "-outsize 200% 200%", ""),
        ("local.tif", "-a_srs +proj=tmerc\t+lon_0=3\t+k=0.9996\t+x_0=500000\t+datum=WGS84", ""),
    ],
)
def test_a_raster_in_another_form(connected, tmp_path, name, options, ending):
    path = gdal("gdal_translate", *options.split(" "), HEIGHT, tmp_path / name)
    size = {"cell_size": 250}
    close(resistances(f"{path}{ending}", **size), resistances(HEIGHT, **size), rtol=1e-9, atol=1e-12)


def test_layers_in_other_projections(connected, tmp_path):
    fine = ["-r", "near", "-tr", 0.0003, 0.0003, "-dstnodata", -1]
    degrees = gdal("gdalwarp", "-t_srs", "EPSG:4326", *fine, HEIGHT, tmp_path / "height.tif")
    subprocess.run(["ogr2ogr", "-t_srs", "ESRI:54009", tmp_path / "river.shp", RIVER], check=True)
    options = {"effects": [0.5, -2], "cell_size": 250}
    assert (
        np.corrcoef(resistances([degrees, tmp_path / "river.shp"], **options), resistances([HEIGHT, RIVER], **options))[
            0, 1
        ]
        > 0.99
    )


def test_a_large_raster_is_cut_to_the_samples_surroundings(connected, tmp_path, monkeypatch):
    large = gdal("gdal_translate", "-a_nodata", -1, "-srcwin", -1000, -1200, 2400, 2200, HEIGHT, tmp_path / "large.tif")
    monkeypatch.setattr(rasters, "TILE_BYTES", 9000)
    sizes = []
    tiles = rasters.Pixels.tiles
    monkeypatch.setattr(
        rasters.Pixels, "tiles", lambda self, numbers: sizes.append(self.columns) or tiles(self, numbers)
    )
    close(resistances(large, cell_size=250), resistances(HEIGHT, cell_size=250), atol=1e-12)
    assert 84 < sizes[0] < 200


def test_objects_and_their_names(connected):
    x, y = 560_125 + 250 * np.arange(84), 4_843_875 - 250 * np.arange(56)
    array = xarray.DataArray(example_heights(), {"y": y, "x": x}, name="hills").sortby("y").T
    options = {"effects": [0.5, -2]}
    wanted = resistances([HEIGHT, RIVER], **options)
    close(resistances([array, geopandas.read_file(RIVER)], **options), wanted, atol=1e-12)
    named = mapi.resistance(
        EXAMPLE[0], layers={"up": SimpleNamespace(driver="GTiff", name=str(HEIGHT)), "water": RIVER}, **GIVEN | options
    )
    assert list(named.terms["term"]) == ["up", "water"]
    close(named.pairs["resistance"], wanted)


def test_classes_have_the_names_that_the_file_gives_them(connected, tmp_path):
    cover = gdal(
        "gdal_translate", "-ot", "Byte", "-scale", 500, 900, 1, 2, "-exponent", 1, HEIGHT, tmp_path / "cover.tif"
    )
    names = "".join(f"<Category>{name}</Category>" for name in ["", "fields", "for&#234;t"])
    band = f'<PAMRasterBand band="1"><CategoryNames>{names}</CategoryNames></PAMRasterBand>'
    (tmp_path / "cover.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    result = mapi.resistance(EXAMPLE[0], layers=cover, reference_classes="cover=fields", **GIVEN)
    assert "in cover, forêt carries 1.6 times the gene flow of fields" in repr(result)


def test_the_command_takes_given_resistances_without_data_and_writes_rasters_on_their_grid(server, tmp_path):
    command(server, "resistance", EXAMPLE[0], "--srid", str(SRID), "--resistance", HEIGHT, "--out", tmp_path)
    for name in ["conductance", "current"]:
        info = json.loads(subprocess.run(["gdalinfo", "-json", tmp_path / f"{name}.tif"], capture_output=True).stdout)
        assert info["size"] == [84, 56] and info["geoTransform"] == [560_000, 250, 0, 4_844_000, 0, -250]
    written = np.loadtxt(
        gdal("gdal_translate", "-of", "AAIGrid", tmp_path / "conductance.tif", tmp_path / "c.asc"), skiprows=6
    )
    close(written, 1 / example_heights())
    assert len((tmp_path / "pairs.csv").read_text().splitlines()) == 1 + 200 * 199 // 2


@pytest.mark.parametrize(
    ("options", "flags", "words"),
    [
        ("-b 1 -b 1 -b 1", [], "has 3 bands"),
        ("-co PROFILE=BASELINE --config GDAL_PAM_ENABLED NO", [], "a picture without coordinates"),
        ("-mask 1", [], "missing pixels by a mask"),
        ("-a_srs EPSG:32611", [], "it misses the samples"),
        ("-b 1", ["--min-maf", "0.1"], "has no effect without data"),
    ],
)
def test_refusals(server, tmp_path, options, flags, words):
    path = gdal("gdal_translate", *options.split(), HEIGHT, tmp_path / "odd.tif")
    arguments = [EXAMPLE[0], "--srid", str(SRID), "--layer", path, "--effects", "-1", *flags]
    done = command(server, "resistance", *arguments, check=False)
    assert done.returncode == 1 and words in done.stderr
