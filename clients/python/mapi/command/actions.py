"""What each subcommand does."""

import argparse
import os
import shlex

import mapi
from mapi import files, geodata, server
from mapi.backdrop import as_background
from mapi.command.checks import check_look, check_paths
from mapi.command.options import given, given_look
from mapi.command.terminal import Terminal
from mapi.database import Database
from mapi.reading import load
from mapi.repeating import in_shell
from mapi.running import run_on

MOST_FILES_LISTED = 24


def listed(names: list[str]) -> str:
    """So many names as a study has would bury its findings."""
    return ", ".join(names) if len(names) <= MOST_FILES_LISTED else f"report.html and {len(names) - 1} others"


def own_name() -> str:
    """As the user would type it. In a checkout it is not on the PATH."""
    script = os.environ.get("MAPI_COMMAND")
    return shlex.quote(min(os.path.relpath(script), script, key=len)) if script else "mapi"


def run_analysis(arguments: argparse.Namespace) -> None:
    analysis = arguments.analysis
    check_paths(arguments)
    need = server.Need.ANY if arguments.name is None else server.Need.LASTING
    with Database(arguments.database or None, Terminal("barriers" in arguments), need=need) as database:
        database.wants_snapshots = False
        look = given_look(arguments, analysis)
        if "overlays" in look:
            look["overlays"] = [geodata.as_table(database, source) for source in look["overlays"]]
        study = None
        options = given(arguments, analysis.own_options if arguments.samples else analysis.options)
        if arguments.samples:
            reading = given(arguments, analysis.reading_options)
            data = arguments.data and [arguments.data, *arguments.more_data]
            study = load(database, analysis.name, arguments.samples, data, reading | files.foretold(options))
            check_look(study, look | {"unit": options.get("unit")})
            if "background" in look:
                look["background"] = as_background(look["background"], study.samples)
        result_class = getattr(mapi, analysis.name).result_class
        result = run_on(result_class, analysis, database, study, arguments.name, options)
        drawn_seed = None if "seed" in options else result.summary["seed"]
        result.command = database.storable(in_shell(arguments.words, arguments.database, drawn_seed))

        print(result, flush=True)
        if arguments.name is not None:
            print("Tables:", ", ".join(result.summary["tables"].values()))
        if arguments.out:
            print(f"Files in {arguments.out}:", listed(result.save(arguments.out, **look)))
        else:
            print("For the figure and a report, add --out DIR.")
        if database.is_private and arguments.name is not None:
            print("\nThe private server is running. It keeps these tables, also when it has stopped.")
            print(f"  Connect: {own_name()} server psql\n  Clients: {database.conninfo}")
            print(f"  Stop:    {own_name()} server stop")


def analyse(arguments: argparse.Namespace) -> None:
    # Its default has always been the private server, and it replaces tables there.
    os.environ.pop("MAPI_DATABASE", None)
    run_analysis(arguments)


def example(arguments: argparse.Namespace) -> None:
    paths = {path.name: shlex.quote(str(path)) for path in mapi.copy_examples(arguments.folder)}
    print(f"Wrote {', '.join(paths)} in {arguments.folder}. Try:")
    mice = f"{paths['samples.csv']} {paths['genotypes.csv']} --srid 32631"
    layers = f"--layer {paths['river.geojson']} --layer {paths['height.tif']}"
    print(f"  {own_name()} study {mice} {layers} --out study")
    print(f"  {own_name()} barriers {mice} --robustness --out barriers")
    print(f"  {own_name()} kinship {paths['trees.xy']} {paths['trees.gen']} --srid 0 --out kinship")
    print(f"  {own_name()} variogram {paths['trees.xy']} {paths['trees.gen']} --srid 0 --out variogram")
    print(f"  {own_name()} counts {paths['counts.csv']} --srid 32631 --out counts")
