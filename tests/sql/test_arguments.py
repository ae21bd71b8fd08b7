"""Every argument of every function, and the layers of src/pg."""

import re
from graphlib import TopologicalSorter

import pytest

from families import CALLS, WRITING, call_all, load
from harness import ROOT
from support import refused

ONE_ARGUMENT = re.compile(r"(?:(\w+) => )?(convert_to\(.*?, 'UTF8'\)|'[^']*'|[^,' ]+)")


@pytest.mark.parametrize("name", [name for name, given in (CALLS | WRITING).items() if given])
def test_null_is_refused_by_name_unless_it_is_the_default(db, name):
    load(db)
    call_all(db, {"mapi_analyse": WRITING["mapi_analyse"]})
    declarations = db.value("SELECT pg_get_function_arguments(%s::regproc)", name).split(", ")
    names = [declaration.split()[0] for declaration in declarations]
    given = {key or names[at]: value for at, (key, value) in enumerate(ONE_ARGUMENT.findall((CALLS | WRITING)[name]))}
    for argument, declaration in zip(names, declarations, strict=True):
        arguments = ", ".join(f"{key} => {value}" for key, value in (given | {argument: "NULL"}).items())
        # The data have a default only because data_parts may stand in for them.
        if "DEFAULT NULL" in declaration and (name, argument) != ("mapi_import", "data"):
            assert db.rows(f"SELECT * FROM {name}({arguments})")
        else:
            refused(db, f"SELECT * FROM {name}({arguments})", state="22004", says=f"{argument} must not be NULL")


def test_an_oid_that_is_no_relation(db):
    db.rows("CREATE SEQUENCE numbers")
    for relation in ["'numbers'", "4000000000"]:
        refused(db, f"SELECT * FROM mapi_grid_auto({relation})", state="42804", says="samples is not a table or view")
        refused(db, f"SELECT mapi_make_layer({relation})", state="42804", says="not a table or view")


def test_no_files_of_the_postgres_layer_import_each_other_in_a_circle():
    folder = ROOT / "src" / "pg"
    files = {path.relative_to(folder).with_suffix("").parts: path for path in folder.rglob("*.rs")}
    files = {parts[:-1] if parts[-1] == "mod" else parts: path for parts, path in files.items()}

    def imports(module):
        for start, rest in re.findall(
            r"^(?:pub )?use (super|crate::pg)::([^;]*);", files[module].read_text(), re.MULTILINE
        ):
            stem, _, listed = rest.partition("{")
            for item in listed.split(",") if listed else [""]:
                path = (*(module[:-1] if start == "super" else ()), *re.findall(r"\w+", f"{stem} {item}"))
                yield next(path[:length] for length in range(len(path), -1, -1) if path[:length] in files)

    graph = {module: set(imports(module)) - {module} for module in files}
    assert ("relation",) in graph[("argument",)] and ("sys", "text") in graph[("sys", "field")]
    assert len(list(TopologicalSorter(graph).static_order())) == len(files)
