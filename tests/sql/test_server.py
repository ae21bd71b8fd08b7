"""The private server on one machine: what it survives, whom it leaves alone, and when it stops."""

import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from harness import RELEASES, ROOT
from harness.server import Server
from mapi.server.installation import find_installation
from nodes import eventually
from support import EXAMPLE, command, needs_releases

QUICK = ["map", *EXAMPLE, "--srid", "32631", "--permutations", "0", "--beta", "1"]
STARTED = "SELECT pg_postmaster_start_time()"


def control(server, action, *rest, check=True, **variables):
    environment = {name: value for name, value in (server.environment | variables).items() if value is not None}
    return command(server, "server", action, *rest, check=check, env=environment)


def asked(server, query, **variables):
    return control(server, "psql", "-XAtc", query, **variables).stdout.strip()


def in_python(server, script):
    variables = {"PYTHONPATH": str(ROOT / "clients" / "python"), "MAPI_BUILDS": str(ROOT / "target")}
    return command(server, "-c", script, program=sys.executable, env=server.environment | variables)


def is_running(server):
    return control(server, "status", check=False).returncode == 0


def postmaster_of(server):
    return int((server.directory / "data" / "postmaster.pid").read_text().split()[0])


@pytest.fixture
def filled(private):
    private.control("start")
    asked(private, "CREATE TABLE kept AS SELECT 42")
    return private


def test_only_the_owner_can_reach_the_server(server, db):
    assert stat.S_IMODE((server.directory / "socket").stat().st_mode) == 0o700
    assert db.value("SHOW listen_addresses") == ""


def test_status_and_stop_make_nothing(private):
    assert control(private, "status", check=False).stderr == "not running\n"
    control(private, "stop")
    assert control(private, "dsn").stdout.strip() == private.dsn and not private.directory.exists()


def test_stale_files_neither_block_a_start_nor_harm_a_stranger(filled):
    files = [filled.directory / "data" / "postmaster.pid", filled.directory / "socket" / ".s.PGSQL.5432.lock"]
    texts = [path.read_text().partition("\n")[2] for path in files]
    owner = files[0].stat()
    user = {"user": owner.st_uid} if os.geteuid() == 0 else {}
    with subprocess.Popen(["sleep", "600"], start_new_session=True, **user) as stranger:
        try:
            for first_line in [f"{stranger.pid}\n", None, "rubbish\n"]:
                control(filled, "stop")
                for path, text in zip(files, texts, strict=True):
                    path.write_text(first_line + text if first_line else "")
                    os.chown(path, owner.st_uid, owner.st_gid)
                assert not is_running(filled)
                control(filled, "stop")
                assert asked(filled, "TABLE kept") == "42" and stranger.poll() is None
        finally:
            stranger.kill()


def test_a_killed_postmaster_loses_nothing(filled):
    os.kill(postmaster_of(filled), signal.SIGKILL)
    assert asked(filled, "TABLE kept") == "42"


def test_a_server_does_not_outlive_its_keeper(filled):
    postmaster = Path(f"/proc/{postmaster_of(filled)}")
    keeper = int((postmaster / "stat").read_text().rpartition(")")[2].split()[1])
    assert b"keeper.py" in Path(f"/proc/{keeper}/cmdline").read_bytes()
    os.kill(keeper, signal.SIGKILL)
    eventually(lambda: not is_running(filled))
    assert asked(filled, "TABLE kept") == "42"


def test_locked_tables_hold_up_neither_a_start_nor_a_stop(filled):
    command(filled, *QUICK, "--name", "styled")
    with filled.connect() as db:
        db.rows("BEGIN; LOCK layer_styles, spatial_ref_sys")
        for action in ["start", "stop"]:
            command(filled, "server", action, timeout=100)
    assert not is_running(filled)


@pytest.mark.parametrize("name", ["moved", 'it\'s "é" \\ $(x)'])
def test_a_directory_can_be_moved(filled, name):
    control(filled, "stop")
    moved = Server(filled.directory.rename(filled.directory.with_name(name)))
    try:
        assert asked(moved, "TABLE kept") == "42"
    finally:
        control(moved, "stop")


def test_a_copy_of_a_running_server_is_another_server(filled):
    copy = Server(filled.directory.with_name("copy"))
    subprocess.run(["cp", "-a", filled.directory, copy.directory], check=True)
    before = asked(filled, STARTED)
    assert not is_running(copy)
    assert asked(copy, "TABLE kept") == "42"
    control(copy, "stop")
    assert asked(filled, STARTED) == before


@pytest.mark.parametrize("removed", ["socket", "."])
def test_a_server_that_nobody_can_reach_makes_way(filled, removed):
    postmaster = Path(f"/proc/{postmaster_of(filled)}")
    shutil.rmtree(filled.directory / removed)
    eventually(lambda: not postmaster.exists())
    assert asked(filled, "SELECT to_regclass('kept')") == ("kept" if removed == "socket" else "")


def test_it_has_no_shared_memory_that_a_logout_removes(server, db):
    assert "/dev/shm/PostgreSQL" not in Path(f"/proc/{db.pid}/maps").read_text()
    assert db.value("SHOW dynamic_shared_memory_type") == "mmap"


def with_locks(tmp_path, condition, error):
    """The variables under which flock fails as it does on some file systems."""
    (tmp_path / "sitecustomize.py").write_text(
        f"""import errno, fcntl, os
def flock(file, operation, real=fcntl.flock):
    if {condition}:
        raise OSError(errno.{error}, os.strerror(errno.{error}))
    real(file, operation)
fcntl.flock = flock"""
    )
    return {"PYTHONPATH": str(tmp_path)}


def test_locks_as_on_nfs(private, tmp_path):
    variables = with_locks(tmp_path, "fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY", "EBADF")
    assert asked(private, "SELECT 42", **variables) == "42"


def test_a_file_system_without_locks_keeps_no_tables(private, tmp_path):
    variables = with_locks(tmp_path, "'/server/' in os.readlink(f'/proc/self/fd/{file}')", "ENOSYS")
    assert "has no locks" in control(private, "start", check=False, **variables).stderr
    command(private, *QUICK, env=private.environment | variables)


@pytest.mark.parametrize(
    ("name", "words"), [("é" * 50, "too long for a Unix socket"), ("a,b", "a comma"), ("caf\udce9", "not UTF-8")]
)
def test_a_path_that_no_socket_can_have(private, name, words):
    unfit = Server(private.directory.with_name(name))
    said = control(unfit, "start", check=False).stderr
    assert words in said and "MAPI_SERVER_DIR" in said and not unfit.directory.exists()
    command(unfit, *QUICK)


def test_other_files_and_a_damaged_cluster_are_left_alone(filled):
    assert "holds other files" in control(Server(filled.directory.parent), "start", check=False).stderr
    control(filled, "stop")
    version = (filled.directory / "data" / "PG_VERSION").rename(filled.directory.with_name("aside"))
    assert "is damaged" in control(filled, "start", check=False).stderr
    version.rename(filled.directory / "data" / "PG_VERSION")
    assert asked(filled, "TABLE kept") == "42"


def test_a_start_that_fails_says_why(filled):
    control(filled, "stop")
    (filled.directory / "data" / "pg_hba.conf").write_text("nonsense\n")
    said = control(filled, "start", check=False).stderr
    assert "did not start" in said and "pg_hba.conf" in said and "Traceback" not in said


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become a user who has no name")
def test_a_user_without_a_name_or_a_home(private):
    home = private.directory.parent
    shutil.copytree(ROOT / "clients" / "python", home / "python")
    for built in (ROOT / "target").glob("pg*"):
        shutil.copytree(built, home / built.name)
    files = [shutil.copy(path, home) for path in EXAMPLE]
    os.chown(home, 54321, 54321)

    def run(*arguments, **variables):
        variables |= {
            "PATH": "/usr/bin:/bin",
            "PYTHONPATH": f"{home}/python",
            "MAPI_BUILDS": str(home),
            "TMPDIR": str(home),
        }
        variables |= {name: os.environ[name] for name in ["PG_CONFIG"] if name in os.environ}
        user = {"user": 54321, "group": 54321, "extra_groups": [], "cwd": "/"}
        return command(
            private, "-m", "mapi", *arguments, program="/usr/bin/python3", env=variables, check=False, **user
        )

    assert "200 samples" in run("map", *files, *QUICK[3:]).stdout
    assert "no home directory" in run("server", "start").stderr
    assert run("server", "psql", "-XAtc", "SELECT 42", MAPI_SERVER_DIR=str(private.directory)).stdout == "42\n"


@pytest.fixture
def other_version(tmp_path):
    """A pg_config that answers as the real one does, but for the version."""
    real = find_installation().bindir / "pg_config"
    script = tmp_path / "pg_config"
    script.write_text(f'#!/bin/sh\n{real} "$@" | sed "s/^PostgreSQL [0-9]*/PostgreSQL 99/"\n')
    script.chmod(0o755)
    return {"PG_CONFIG": str(script)}


def test_another_version_of_postgresql_is_selected_while_it_runs(filled, other_version):
    assert control(filled, "status", **other_version).stdout == f"running in {filled.directory}\n"
    assert asked(filled, "TABLE kept", **other_version) == "42"
    control(filled, "stop", **other_version)
    assert not is_running(filled)
    assert "another version of PostgreSQL" in control(filled, "start", check=False, **other_version).stderr


@pytest.mark.skipif(not find_installation().is_relocatable, reason="conda's server runs only the installed copy")
def test_another_copy_of_the_extension_waits_until_the_server_is_free(filled, tmp_path):
    for built in (ROOT / "target").glob("pg*"):
        with (shutil.copytree(built, tmp_path / built.name) / "mapi.so").open("ab") as library:
            library.write(b"another build")
    variables = {"PYTHONPATH": str(ROOT / "clients" / "python"), "MAPI_BUILDS": str(tmp_path)}
    with_copy = {"program": sys.executable, "env": filled.environment | variables}
    with filled.connect() as db:
        before = db.value(STARTED)
        command(filled, "-m", "mapi", "server", "start", **with_copy)
        command(filled, "-m", "mapi", *QUICK, "--name", "meanwhile", **with_copy)
        assert db.value(STARTED) == before
    command(filled, "-m", "mapi", "server", "start", **with_copy)
    with filled.connect() as db:
        assert db.value(STARTED) > before and db.value("TABLE kept") == 42


@needs_releases
def test_a_server_of_the_second_release_that_is_in_use_is_left_alone(private):
    Server(private.directory, RELEASES["0.2.0"]).control("start")
    with private.connect() as db:
        assert "in use" in control(private, "start").stderr and asked(private, "SELECT 42") == "42"
        assert "mapi server stop" in command(private, *QUICK, "--name", "new", check=False).stderr
        command(private, *QUICK)
        assert db.value("SELECT extversion FROM pg_extension WHERE extname = 'mapi'") == "0.2.0"
    command(private, *QUICK, "--name", "new")


@needs_releases
def test_on_a_shared_disk_a_server_of_the_second_release_may_be_running_elsewhere(private, tmp_path):
    earlier = Server(private.directory, RELEASES["0.2.0"])
    earlier.control("start")
    pid_file = private.directory / "data" / "postmaster.pid"
    text = pid_file.read_text()
    earlier.control("stop")
    pid_file.write_text(text)
    # df -l lists nothing for a file system on another machine.
    (tmp_path / "df").symlink_to(shutil.which("true"))
    said = control(private, "start", check=False, PATH=f"{tmp_path}:{os.environ['PATH']}").stderr
    assert "may be running on another node" in said and pid_file.exists()
    control(private, "start")


def test_a_server_stops_when_idle_unless_it_was_told_to_start(private):
    def has_stopped():
        return not (private.directory / "data" / "postmaster.pid").exists()

    def outlasts_idling():
        """It waits for as long as another server, with the same setting, takes to stop."""
        other = Server(private.directory.with_name("other"))
        asked(other, "SELECT", MAPI_SERVER_IDLE="3")
        eventually(lambda: not (other.directory / "data" / "postmaster.pid").exists())
        return not has_stopped()

    command(private, *QUICK, "--name", "kept", env=private.environment | {"MAPI_SERVER_IDLE": "3"})
    with private.connect():
        assert outlasts_idling()
    eventually(has_stopped)
    assert asked(private, "SELECT count(*) FROM kept_points", MAPI_SERVER_IDLE="3") == "200"
    control(private, "start")
    assert outlasts_idling()
    control(private, "stop")
    asked(private, "SELECT", MAPI_SERVER_IDLE="1")
    eventually(has_stopped)
    assert "MAPI_SERVER_IDLE is soon" in control(private, "start", check=False, MAPI_SERVER_IDLE="soon").stderr


def test_a_temporary_server_has_the_users_settings_and_reference_systems(private):
    own_system = "SELECT 990001, 'own', 1, srtext, proj4text FROM spatial_ref_sys WHERE srid = 32631"
    asked(private, f"INSERT INTO spatial_ref_sys {own_system}")
    control(private, "stop")
    command(private, *QUICK, "--srid", "990001")
    assert not is_running(private)
    asked(private, "ALTER DATABASE mapi SET mapi.max_memory = '20MB'")
    control(private, "stop")
    assert "mapi.max_memory" in command(private, *QUICK, "--beta", "0.005", check=False).stderr


def test_a_setting_that_is_edited_while_the_server_is_stopped_counts(filled):
    control(filled, "stop")
    with (filled.directory / "data" / "postgresql.conf").open("a") as file:
        file.write("mapi.max_memory = '20MB'\n")
    for _ in range(2):
        assert "mapi.max_memory is 20 MB" in command(filled, *QUICK, "--beta", "0.005", check=False).stderr
        control(filled, "stop")


def test_a_table_of_the_users_own_sql_is_not_lost_in_silence(private, tmp_path):
    assert "WARNING" not in command(private, *QUICK, "--out", tmp_path).stderr
    script = f"import mapi; mapi.read(*{list(map(str, EXAMPLE))}, srid=32631).database.rows('CREATE TABLE mine ()')"
    assert "ends with it. To keep tables, first call mapi.connect()" in in_python(private, script).stderr


def test_kept_tables_are_found_by_a_run_that_keeps_none(private, tmp_path):
    command(private, *QUICK, "--name", "kept")
    control(private, "stop")
    command(private, *QUICK[:-2], "--grid", "kept_cells", "--out", tmp_path)
    control(private, "stop")
    script = f"""import mapi
study = mapi.read(*{list(map(str, EXAMPLE))}, srid=32631)
first = study.database.conninfo
mapi.map(study, n_permutations=0, beta=1, name="later")
print(first != study.database.conninfo, len(mapi.call("mapi_clean_samples", "kept_points", study.metric)))"""
    assert in_python(private, script).stdout == "True 200\n"
    assert asked(private, "SELECT count(*) FROM later_points") == "200"
    control(private, "stop")
    script = f"""import mapi
cells = mapi.map(*{list(map(str, EXAMPLE))}, srid=32631, n_permutations=0, beta=1).cells
print(mapi.call("mapi_draw_map", cells, overlays=["kept_points"]))"""
    assert 'class="overlay"' in in_python(private, script).stdout
