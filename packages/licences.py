"""Prints the licences of the crates that the library is linked with, for the version of PostgreSQL that is named."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Crate = dict[str, Any]

LICENCE_FILE = re.compile(r"licen[cs]e|copying|copyright|notice|unlicense", re.IGNORECASE)
RULE = "-" * 79


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout


def linked_crates(major: str) -> list[Crate]:
    """Macros, build scripts and tests leave no code of their crates in the library."""
    features = f"--features=pg{major}"
    tree = cargo("tree", features, "--edges=normal,no-proc-macro", "--prefix=none", "--format={p}")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    host = cargo("--version", "--verbose").partition("host: ")[2].split()[0]
    known = json.loads(cargo("metadata", features, "--format-version=1", f"--filter-platform={host}"))["packages"]
    # Only mapi itself has no source.
    return [crate for crate in known if crate["source"] and (crate["name"], f"v{crate['version']}") in linked]


def texts_of(crate: Crate) -> Iterator[str]:
    for entry in sorted(Path(crate["manifest_path"]).parent.iterdir()):
        if LICENCE_FILE.match(entry.name):
            for path in sorted(entry.iterdir()) if entry.is_dir() else [entry]:
                yield path.read_text(encoding="utf-8", errors="replace").strip()


def main() -> None:
    [major] = sys.argv[1:]
    lines = [
        "The library of mapi is linked with Rust's standard library (MIT OR Apache-2.0) and with these crates.",
        "",
    ]
    # Most crates share their texts, each of which is printed once.
    crates_by_text = defaultdict(list)
    for crate in linked_crates(major):
        name = f"{crate['name']} {crate['version']}"
        texts = list(texts_of(crate))
        # A crate without a file of its licence has only its authors and its repository to be credited by.
        credit = [] if texts else crate["authors"]
        lines.append(
            ", ".join([f"{name}: {crate['license'] or 'see below'}", *filter(None, [crate["repository"]]), *credit])
        )
        for text in texts:
            crates_by_text[text].append(name)
    for text, names in crates_by_text.items():
        lines += ["", RULE, ", ".join(names), RULE, "", text]
    sys.stdout.buffer.write("\n".join([*lines, ""]).encode())


if __name__ == "__main__":
    main()
