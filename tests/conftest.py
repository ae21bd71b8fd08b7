import contextlib
import itertools
import os
import shutil
import tempfile
from pathlib import Path

import pytest

import nodes
from harness.server import Server, throwaway_server
from mapi import conda

schemas = itertools.count()
# The tests make files with GDAL's programs, which may be those of a conda environment that is not activated.
os.environ.update(conda.variables_for(shutil.which("ogr2ogr") or "ogr2ogr"))


@pytest.fixture(scope="session")
def server():
    with throwaway_server() as running:
        yield running
        log = running.log()
    assert "terminated by signal" not in log, "a backend crashed"
    assert "internal error in mapi" not in log
    assert "leak" not in log


@pytest.fixture
def db(server):
    """A connection whose tables go in a schema of its own."""
    schema = f"test_{next(schemas)}"
    with server.connect(f"options='-c search_path={schema},public'") as database:
        database.rows(f"CREATE SCHEMA {schema}")
        database.schema = schema
        yield database


@pytest.fixture
def private():
    """A private server that has not been started. Its path is short, and any user can reach it."""
    with tempfile.TemporaryDirectory(prefix="mapi-", dir="/tmp") as home:
        os.chmod(home, 0o755)
        unstarted = Server(Path(home, "server"))
        yield unstarted
        unstarted.control("stop")


@pytest.fixture
def node(private):
    """Starts a node whose home holds the private server. Each has its own temporary directory."""
    if not nodes.are_possible():
        pytest.skip("this machine allows no namespaces")
    with contextlib.ExitStack() as started:

        def start(name):
            scratch = private.directory.with_name(name)
            scratch.mkdir(exist_ok=True)
            return started.enter_context(nodes.Node(name, private.environment | {"TMPDIR": str(scratch)}))

        yield start
    # Nobody need wait for the claims of these nodes to lapse.
    shutil.rmtree(private.directory / "claims", ignore_errors=True)
