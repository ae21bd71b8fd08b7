"""docker/start.sh, run outside a container on the programs of the private server. It listens on a loopback port."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psycopg

from harness import ROOT
from harness.server import Database

PASSWORD = "it's $(secret)"


@contextmanager
def unstarted_image(server):
    """A data directory that exists and is empty, as a new mount is, and the means to start a server on it."""
    owner = (server.directory / "data").stat()
    [program] = (server.directory / "program").glob("**/bin/postgres")
    with tempfile.TemporaryDirectory(prefix="mapi-", dir="/tmp") as name, socket.socket() as probe:
        home = Path(name)
        data = Path(name, "data")
        data.mkdir()
        for path in [home, data]:
            os.chown(path, owner.st_uid, owner.st_gid)
        script = shutil.copy(ROOT / "docker" / "start.sh", home)
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        environment = {"PATH": f"{program.parent}:/usr/bin:/bin", "PGDATA": str(data), "MAPI_PASSWORD": PASSWORD}
        command = [script, "-c", "listen_addresses=127.0.0.1", "-p", str(port), "-k", home]
        user = {"user": owner.st_uid, "group": owner.st_gid} if os.geteuid() == 0 else {}

        def start():
            return subprocess.Popen(command, env=environment, cwd=home, stderr=subprocess.PIPE, text=True, **user)

        start.data = data
        start.dsn = psycopg.conninfo.make_conninfo(host="127.0.0.1", port=port, user="mapi", password=PASSWORD)
        yield start


@contextmanager
def running(image):
    with image() as process:
        try:
            while True:
                assert process.poll() is None, process.stderr.read()
                try:
                    database = Database(image.dsn)
                    break
                except psycopg.OperationalError:
                    time.sleep(0.1)
            with database:
                yield database
        finally:
            process.terminate()
