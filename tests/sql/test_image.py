"""The start script of the Docker image."""

import shutil

import pytest

from image_server import running, unstarted_image
from support import needs_raster


@pytest.fixture
def image(server):
    with unstarted_image(server) as unstarted:
        yield unstarted


def test_an_empty_mount_gets_a_cluster_that_lasts(db, image):
    needs_raster(db)
    with running(image) as db:
        assert db.value("SHOW is_superuser") == "off"
        assert db.value("SHOW mapi.max_memory") == "4GB"
        db.rows("CREATE EXTENSION IF NOT EXISTS postgis_raster")
        db.store(
            "kept", "SELECT ST_Width(ST_MakeEmptyRaster(4, 4, 0, 0, 1)), x FROM mapi_read_samples('ind x y\na 1 2')"
        )
    # As if the first start had been cut off while it moved the cluster into place.
    finished = image.data / ".finished"
    finished.mkdir()
    shutil.chown(finished, image.data.stat().st_uid)
    (image.data / "global").rename(finished / "global")
    with running(image) as db:
        assert db.rows("TABLE kept") == [{"st_width": 4, "x": 1}]


def test_a_mount_with_other_files_is_left_alone(image):
    (image.data / "thesis.odt").touch()
    with image() as process:
        assert process.wait() == 1 and "holds files but no database" in process.stderr.read()
    assert [path.name for path in image.data.iterdir()] == ["thesis.odt"]
