"""Runs the parts of a benchmark or study by name, and prints their tables as Markdown."""

import sys
from collections.abc import Callable, Iterable, Sequence

from harness.server import Server, throwaway_server

# Yields a table's header, then its rows.
Part = Callable[[Server], Iterable[Sequence[object]]]


def run_parts(parts: dict[str, Part]) -> None:
    names = sys.argv[1:] or list(parts)
    if unknown := set(names) - set(parts):
        sys.exit(f"Unknown: {', '.join(sorted(unknown))}. Choose among {', '.join(parts)}.")
    with throwaway_server() as server:
        for name in names:
            print(f"\n## {name}\n")
            for number, row in enumerate(parts[name](server)):
                print("|", " | ".join(map(str, row)), "|", flush=True)
                if number == 0:
                    print("|---" * len(row) + "|")
