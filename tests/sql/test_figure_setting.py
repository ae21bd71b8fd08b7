"""What makes a figure fit for a journal: its width, its palette, its labels, and the landscape around its cells."""

import base64
import json
import re
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from harness.layers import load_raster
from runs import LAYER_FILES, RUNS, SRID, figures_in, load_examples, run
from support import EXAMPLE, close, command, refused

DRAW = "SELECT mapi_draw('run', %s, %s)"
WEST_HALF = f"SRID={SRID};POLYGON((500000 4800000, 570000 4800000, 570000 4900000, 500000 4900000, 500000 4800000))"


@pytest.fixture
def draw(db):
    load_examples(db)
    run(db, "barriers")
    return lambda figure=None, **look: db.value(DRAW, figure, json.dumps(look))


def part(svg, name):
    return ElementTree.fromstring(svg).find(f".//*[@id='{name}']")


def texts(node):
    return [text.text for text in node.iterfind(".//{*}text")]


def as_pixels(svg, folder):
    """Returns rows x columns x the three channels."""
    png = subprocess.run(["rsvg-convert"], input=svg.encode(), capture_output=True, check=True).stdout
    return read_png(png, folder)[..., :3]


def read_png(png, folder):
    (folder / "picture.png").write_bytes(png)
    options = ["-q", "-of", "ENVI", "-co", "INTERLEAVE=BIP"]
    subprocess.run(["gdal_translate", *options, folder / "picture.png", folder / "picture"], check=True)
    header = dict(re.findall(r"^(\w+) *= (\d+)$", (folder / "picture.hdr").read_text(), flags=re.MULTILINE))
    shape = [int(header[key]) for key in ("lines", "samples", "bands")]
    return np.fromfile(folder / "picture", np.uint8).reshape(shape).astype(int)


def frame_of(svg):
    frame = part(svg, "coordinates").find("{*}rect")
    return [round(float(frame.get(key))) for key in ("x", "y", "width", "height")]


def background_of(svg, folder):
    address = part(svg, "background").get("{http://www.w3.org/1999/xlink}href")
    return read_png(base64.b64decode(address.partition(",")[2]), folder)


@pytest.mark.parametrize("analysis", RUNS)
def test_every_figure_fits_one_column_with_legible_text(db, analysis):
    load_examples(db)
    summary = run(db, analysis)
    figures = figures_in(db.value("SELECT mapi_report('run', %s)", json.dumps({"width": 85})))
    assert figures.keys() == set(summary["figures"])
    for name, svg in figures.items():
        root = ElementTree.fromstring(svg)
        _, _, width, height = map(float, root.get("viewBox").split())
        assert root.get("width") == "85mm"
        close(float(root.get("height").removesuffix("mm")), 85 * height / width, rtol=1e-3)
        assert 13 / width * 85 / 25.4 * 72 > 5.5, name


@pytest.mark.parametrize("analysis", ["decay", "kinship", "variogram"])
def test_a_plot_of_one_column_has_its_legend_beneath_and_its_axes_wide(db, analysis):
    load_examples(db)
    run(db, analysis)
    svg = db.value("""SELECT mapi_draw('run', options => '{"width": 85}')""")
    left, right = map(float, re.search(r'<polyline points="([\d.]+),[\d.]+ ([\d.]+),[^>]*#e8e8e8', svg).groups())
    assert right - left > 0.7 * float(ElementTree.fromstring(svg).get("viewBox").split()[2])


def test_a_palette_by_its_name(db, draw):
    fills = [path.get("fill") for path in part(draw(palette="viridis", shades=2), "cells")]
    assert fills == ["#440154", "#fde725"]
    assert [path.get("fill") for path in part(draw(palette=["Viridis_r"], shades=2), "cells")] == fills[::-1]
    refused(db, DRAW, None, '{"palette": "virdis"}', says=["virdis", "viridis, magma"])


def test_a_background_lies_beneath_the_cells_with_north_up(db, draw, tmp_path):
    load_raster(db, "ramp", np.add.outer(np.arange(70.0)[::-1], np.zeros(50)), 558_000, 4_828_000, 250)
    svg = draw(background="ramp")
    grey, opacity = background_of(svg, tmp_path).transpose(2, 0, 1)
    assert svg.index('id="background"') < svg.index('id="cells"') and part(svg, "cells").get("opacity") == "0.7"
    # The raster rises to the north, and ends in the middle of the map.
    assert np.all(np.diff(grey[opacity[:, 5] > 0, 5]) >= 0) and np.ptp(grey[opacity > 0]) > 150
    assert opacity[len(opacity) // 2, 5] == 255 and not opacity[:, -5].any()
    assert part(draw(background="ramp", opacity=0.25), "cells").get("opacity") == "0.25"
    assert sum(text.startswith("ramp ") for text in texts(part(svg, "legend"))) == 2


def test_relief_is_dark_where_it_faces_away_from_the_north_west(db, draw, tmp_path):
    ridge = -np.abs(np.arange(120.0) - 50) + np.zeros((80, 1))
    load_raster(db, "ridge", ridge, 558_000, 4_827_000, 250)
    grey = background_of(draw(background="ridge", hillshade=True), tmp_path)[20, :, 0]
    assert grey[10] > grey[-10] + 50


def test_cells_are_drawn_only_inside_the_clip(db, draw, tmp_path):
    db.store("in_degrees", "SELECT ST_Transform(%s::geometry, 4326) AS geom", WEST_HALF)
    look = {"palette": ["red", "red"], "upper_colour": "none"}
    for clip, east_is_drawn in [(None, True), (WEST_HALF, False), ("in_degrees", False)]:
        svg = draw(clip=clip, **look)
        x, y, width, height = frame_of(svg)
        is_red = (as_pixels(svg, tmp_path)[y : y + height, x : x + width] == [255, 0, 0]).all(axis=2)
        assert is_red[:, : width // 3].mean() > 0.5 and is_red[:, -width // 3 :].any() == east_is_drawn


def test_samples_are_coloured_by_a_column_of_their_sheet(db, draw):
    svg = draw(colour_by="Population")
    fills = [symbol.get("fill") for symbol in part(svg, "samples")]
    assert texts(part(svg, "legend"))[-3:] == ["Population", "east", "west"]
    assert fills.count("#0072b2") == db.value("SELECT count(*) FROM study_samples WHERE population = 'east'")
    db.rows(
        "ALTER TABLE study_samples ADD mass float8; UPDATE study_samples SET mass = (x - 560000) / 1000 WHERE y > 4832000"
    )
    assert texts(part(draw(colour_by="mass"), "legend"))[-6:] == [
        "0 to 5",
        "5 to 10",
        "10 to 15",
        "15 to 20",
        "20 to 25",
        "unknown",
    ]
    refused(db, DRAW, None, '{"colour_by": "sex"}', says=["no column sex", "population"])


def test_labels_do_not_overprint_and_those_without_room_are_counted(db, draw):
    db.rows("ALTER TABLE study_samples ADD name text; UPDATE study_samples SET name = 'the mouse <' || ind || '>'")
    labels = part(draw(label_by="name"), "labels").findall("{*}text")[::2]
    boxes = [(float(label.get("x")), float(label.get("y")), 6.5 * len(label.text)) for label in labels]
    for (x1, y1, width1), (x2, y2, width2) in combinations(boxes, 2):
        assert abs(y1 - y2) >= 12 or x1 + width1 <= x2 or x2 + width2 <= x1
    assert len(labels) > 50 and labels[0].text == "the mouse <m001>"
    assert db.said("NOTICE")[-1] == f"labels that would cover others are left out ({200 - len(labels)})"
    assert texts(part(draw(label_by="population"), "labels"))[::2] == ["east", "west"]


def test_the_inset_has_the_map_in_its_middle_and_north_up(db, draw, tmp_path):
    db.store("northern_land", "SELECT ST_MakeEnvelope(-180, 50, 180, 90, 4326) AS geom")
    svg = draw(inset=True, world="northern_land")
    x, y = (round(float(number)) for number in re.findall(r"[\d.]+", part(svg, "inset").get("transform")))
    north, middle, south = as_pixels(svg, tmp_path)[[y - 25, y, y + 25], x].tolist()
    assert (north, middle, south) == ([196] * 3, [215, 25, 28], [255] * 3)
    refused(db, DRAW, None, '{"inset": true}', says="option world")


@pytest.mark.parametrize(
    ("look", "words"),
    [
        ({"width": 5}, "from 30 to 2000"),
        ({"opacity": 2}, "from 0 to 1"),
        ({"hillshade": True}, "without a background"),
        ({"background": "river"}, "no raster"),
        ({"clip": "POLYGON((0 0, 1 0, 1 1, 0 0))"}, "nothing of clip"),
        ({"world": "river"}, "without inset"),
    ],
)
def test_what_cannot_be_drawn(db, draw, look, words):
    refused(db, DRAW, None, json.dumps(look), says=words)


def test_the_command_brings_its_files_and_keeps_the_width(server, tmp_path):
    (tmp_path / "habitat.csv").write_text("x,y\n550000,4820000\n590000,4820000\n590000,4850000\n550000,4850000\n")
    look = ["--background", LAYER_FILES["height"], "--hillshade", "--clip", "habitat", "--inset", "--width", "85"]
    analysis = ["barriers", *EXAMPLE, "--srid", str(SRID), "--beta", "0.5", "--permutations", "0", "--out", tmp_path]
    command(
        server, *analysis, *look, "--habitat", tmp_path / "habitat.csv", "--colour-by", "population", "--letter", "b"
    )
    svg = (tmp_path / "map.svg").read_text()
    assert all(part(svg, name) is not None for name in ["background", "clip", "inset"]) and ">b</text>" in svg
    assert read_png((tmp_path / "map.png").read_bytes(), tmp_path).shape[1] == round(85 / 25.4 * 600)
    assert "needs --habitat" in command(server, *analysis, *look, check=False).stderr
    assert "names no column" in command(server, *analysis, "--label-by", "site", check=False).stderr


def test_a_coast_at_the_maps_scale_keeps_samples_near_the_shore_on_land(server, tmp_path):
    """These towns lie 5 to 15 km from the Atlantic, and a coast for maps of the globe leaves some of them at sea."""
    towns = [(-38.60, -3.80), (-35.26, -5.88), (-34.97, -8.05), (-41.76, -2.95), (-37.14, -5.00), (-39.3, -7.2)]
    (tmp_path / "towns.csv").write_text("lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in towns))
    np.savetxt(tmp_path / "pairs.txt", np.abs(np.subtract.outer(range(6), range(6))))
    look = ["--clip", "land", "--palette", "red,red", "--opacity", "0", "--out", tmp_path]
    command(server, "map", tmp_path / "towns.csv", tmp_path / "pairs.txt", "--permutations", "0", *look)
    svg = (tmp_path / "map.svg").read_text()
    only_land = re.sub(r'<g id="samples".*?</g>|<g class="overlay".*?</g>|<polyline[^>]*>', "", svg, flags=re.DOTALL)
    pixels = as_pixels(only_land, tmp_path)
    beneath = [pixels[int(float(dot.get("cy"))), int(float(dot.get("cx")))].tolist() for dot in part(svg, "samples")]
    assert beneath == [[0xEE, 0xEC, 0xE6]] * 6 and part(svg, "clip") is not None
