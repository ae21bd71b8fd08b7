"""Reference systems whose lengths are not those on the ground."""

import re
from xml.etree import ElementTree

import pytest

from support import refused


def load_places(db, srid, longitude, latitude):
    db.store(
        "samples",
        f"""SELECT n AS ind, n AS count, ST_Transform(ST_Point({longitude} + mod(n, 3) / 2.0, {latitude} + n / 3 / 4.0 - 0.25, 4326), {srid}) AS geom
            FROM generate_series(0, 8) AS n""",
    )
    db.store("metric", "SELECT a.ind AS ind1, b.ind AS ind2, a.ind + b.ind AS value FROM samples a, samples b")


@pytest.mark.parametrize(
    "call",
    [
        "mapi_run_auto('samples', 'metric')",
        "mapi_ellipses('samples', 'metric')",
        "mapi_variogram('samples', 'metric')",
        "mapi_grid_auto('samples')",
        "mapi_sadie('samples', 19)",
        "mapi_tails('cells')",
    ],
)
def test_web_mercator_at_sixty_degrees_gets_a_warning(db, call):
    load_places(db, 3857, 10, 60)
    db.store("cells", "SELECT 0 AS utp, 1 AS ltp, 9 AS swq, geom FROM mapi_grid_auto('samples')")
    db.messages.clear()
    db.rows(f"SELECT * FROM {call}")
    [warning] = db.said("WARNING")
    least, most = map(float, re.search(r"SRID 3857, lengths here are (\S+) to (\S+) times", warning).groups())
    assert 1.97 < least < 2 < most < 2.03


@pytest.mark.parametrize(
    ("srid", "longitude", "latitude", "distorts"),
    [
        (3857, 10, 5, False),
        (32632, 10, 60, False),
        (2154, 2, 47, False),
        (3035, 10, 60, False),
        (3413, -45, 72, False),
        (2263, -74, 41, False),
        (4326, 10, 60, False),
        (3395, 10, 45, True),
        (3034, 25, 71, True),
        (2154, 15, 78, True),
        (4087, 10, 45, True),
        (6933, 10, 60, True),
        (54008, 120, 50, True),
        (3413, -45, 45, True),
    ],
)
def test_which_projections_distort(db, srid, longitude, latitude, distorts):
    load_places(db, srid, longitude, latitude)
    findings = db.columns("SELECT finding FROM mapi_check_data('samples', 'metric')")["finding"]
    assert ("distorted_lengths" in findings) == distorts


def test_places_outside_a_projection_are_still_mapped(db):
    db.store("samples", "SELECT ST_Point(4e7 + n, 4e7 + n * n, 54009) FROM generate_series(1, 5) AS n")
    assert db.value("SELECT mapi_estimate_halfwidth('samples')") > 0


def test_the_scale_bar_is_true_on_the_ground(db):
    load_places(db, 3857, 10, 60)
    svg = ElementTree.fromstring(db.value("SELECT mapi_plot('samples', value_column => 'count')"))
    line, label = svg.find(".//*[@id='scale-bar']")
    left, _, right, _ = (float(point.split(",")[0]) for point in line.get("points").split())
    places = [float(circle.get("cx")) for circle in svg.find(".//*[@id='sites']")]
    kilometres = float(label.text.split(" km")[0]) * (max(places) - min(places)) / (right - left)
    assert kilometres == pytest.approx(55.6, rel=0.01)


@pytest.mark.parametrize(
    ("srtext", "proj4text"),
    [
        ('GEOGCS["Mars",DATUM["Mars",SPHEROID["Mars, 2000",3396190,169.9]],UNIT["degree",0.0174532925199433]]', None),
        (None, "+proj=longlat +R=3396190 +no_defs"),
    ],
)
def test_degrees_on_another_body_are_refused(db, srtext, proj4text):
    db.rows("BEGIN")
    db.rows("INSERT INTO spatial_ref_sys (srid, srtext, proj4text) VALUES (949900, %s, %s)", srtext, proj4text)
    db.store("samples", r"SELECT * FROM mapi_read_samples(E'ind,x,y\na,0,0\nb,1,0\nc,0,1', 949900)")
    refused(db, "SELECT * FROM mapi_grid_auto('samples')", state="22023", says=["3396 km", "not on the Earth"])


def test_every_epsg_system_in_degrees_is_on_the_earth(db):
    db.store("samples", "SELECT n AS x, n * n AS y FROM generate_series(1, 3) AS n")
    assert (
        db.value(
            """SELECT count(mapi_estimate_halfwidth('samples', srid => srid)) FROM spatial_ref_sys
           WHERE auth_name = 'EPSG' AND srtext LIKE 'GEOG%' AND srtext NOT LIKE '%UNIT["grad%'"""
        )
        > 400
    )
