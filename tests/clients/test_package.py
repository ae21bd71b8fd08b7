"""The Debian package, and `make install`."""

import subprocess

from harness import ROOT


def run(*command):
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_package_holds_what_make_install_installs(tmp_path):
    run("make", "package", "install", f"DESTDIR={tmp_path}")
    package = max((ROOT / "dist").glob("*.deb"), key=lambda path: path.stat().st_mtime)
    installed = {f"./{path.relative_to(tmp_path)}" for path in tmp_path.rglob("*") if path.is_file()}
    assert {name.rsplit("/", 1)[1] for name in installed} >= {
        "mapi.so",
        "mapi.control",
        *(f"mapi--{versions}.sql" for versions in ["0.1.0", "0.2.0", "0.1.0--0.2.0"]),
        *(f"mapi--{versions}.sql" for versions in ["0.2.0--0.2.0next", "0.2.0next--0.2.0"]),
    }
    assert installed <= {line.split()[-1] for line in run("dpkg-deb", "--contents", package).splitlines()}
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert all(name in depends for name in ["postgresql-", "-postgis-3", "libc6"])
