"""The folders of src show the design, so no module may use one above it, or be used back by one that it uses."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter

from harness import ROOT

FROM_THE_TOP = ["pg", "analyses", "output", "files", "methods", "data", "geometry", "maths", "runtime"]
SOURCE = ROOT / "src"


def module_of(file):
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


FILES = {module_of(file): file for file in SOURCE.rglob("*.rs")}


def paths_in(code):
    """The paths of its `use` declarations, which rustfmt leaves with one level of braces, and those written in full."""
    declarations = re.findall(r"\buse ([^;]+);", code)
    for declaration in declarations:
        stem, _, listed = declaration.partition("{")
        for item in listed.rstrip("}").split(",") if listed else [""]:
            yield re.findall(r"\w+", re.sub(r" as \w+", "", f"{stem}{item}"))
    for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", re.sub(r"\buse [^;]+;", "", code)):
        yield path.split("::")


def used_by(module):
    """Each path from the crate's root. Tests may use what they like."""
    code = re.split(r"#\[cfg\(test\)]\n(?:pub\(crate\) )?mod tests", FILES[module].read_text())[0]
    code = re.sub(r"//.*", "", code)
    for path in paths_in(code):
        climbed = path.count("super")
        if path[:1] == ["crate"]:
            yield tuple(path[1:])
        elif climbed or (*module, *path[:1]) in FILES:
            yield (*module[: len(module) - climbed], *path[climbed:])


USES = {module: list(used_by(module)) for module in FILES}


def home_of(path):
    """The module that defines it, which may be a child of the one that hands it on."""
    module = next(path[:length] for length in range(len(path), -1, -1) if path[:length] in FILES)
    name = path[len(module) : len(module) + 1]
    handed_on = (use for use in USES[module] if use[-1:] == name and use[: len(module)] == module and use != path)
    return home_of(source) if (source := next(handed_on, None)) and len(source) > len(module) + 1 else module


def siblings_used():
    """For each module, the siblings that it or any of its children uses."""
    graph = defaultdict(set)
    for module, uses in USES.items():
        for home in map(home_of, uses):
            fork = next((at for at, (a, b) in enumerate(zip(module, home, strict=False)) if a != b), None)
            if fork is not None:
                graph[module[: fork + 1]].add(home[: fork + 1])
    return graph


def test_each_folder_uses_only_those_below_it():
    assert {path.name for path in SOURCE.iterdir()} == {*FROM_THE_TOP, "lib.rs"}
    graph = siblings_used()
    assert ("runtime",) in graph[("maths",)]
    for at, folder in enumerate(FROM_THE_TOP):
        assert {name for (name,) in graph[(folder,)]} <= set(FROM_THE_TOP[at + 1 :]), folder


def test_no_modules_use_each_other_in_a_circle():
    graph = siblings_used()
    assert ("pg", "relation") in graph[("pg", "argument")] and ("pg", "sys", "text") in graph[("pg", "sys", "field")]
    assert len(list(TopologicalSorter(graph).static_order())) > 200
