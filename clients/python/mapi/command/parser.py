"""The command line."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mapi.command import actions, options, released_flags, server
from mapi.command.options import NAMES_IN_LOOK, flag, given, given_look
from mapi.declared import ANALYSES, Analysis, Option
from mapi.version import __version__

DESCRIPTION = "Shows where in a landscape samples differ. To try it: mapi example tutorial"
ANALYSE = "Makes a MAPI map, or finds barriers, from a sheet of coordinates and a metric or genotype file."
NAME_HELP = "Keep the result in the database, in tables whose names start with this."


def add_command(
    commands: Any, name: str, run: Callable[[argparse.Namespace], None], text: str
) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
    parser.set_defaults(run=run)
    return parser


def add_files(parser: argparse.ArgumentParser, analysis: Analysis) -> None:
    if analysis.is_of_sites:
        files = "SITES"
        parser.add_argument("samples", type=Path, metavar="SITES", help="A sheet with x, y, count and perhaps effort.")
        parser.set_defaults(data=None, more_data=[])
    else:
        files = "[SAMPLES DATA]" if analysis.can_do_without_samples else "SAMPLES DATA"
        files = "SAMPLES [DATA]" if analysis.can_do_without_data else files
        data = (
            "Genotypes."
            if analysis.reads == "genotypes"
            else "Genotypes, allele frequencies, or a matrix or list of pairs."
        )
        for name, text in {"samples": "Ids and coordinates: a sheet, or a GIS file of points.", "data": data}.items():
            count = (
                "?" if analysis.can_do_without_samples or (name == "data" and analysis.can_do_without_data) else None
            )
            parser.add_argument(name, type=Path, nargs=count, metavar=name.upper(), help=text)
        text = "The further files of a genome that has one for each chromosome."
        parser.add_argument("more_data", type=Path, nargs="*", default=[], metavar="...", help=text)
    parser.usage = f"%(prog)s {files} [--srid CODE] [--out DIR] [options]"
    parser.add_argument("--out", type=Path, metavar="DIR", help="Write report.html, the figures and the layers here.")
    parser.add_argument("--database", help="A name, URI or connection string, in place of the private server.")
    parser.set_defaults(analysis=analysis)


def main_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mapi", description=DESCRIPTION)
    parser.add_argument("--version", action="version", version=f"mapi {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    for analysis in ANALYSES.values():
        command = add_command(commands, analysis.name, actions.run_analysis, analysis.purpose)
        command.description = analysis.help
        add_files(command, analysis)
        command.add_argument("--name", help=NAME_HELP)
        options.add_flags(command, [*analysis.own_options, *analysis.reading_options])
        options.add_look(command, analysis)

    example = add_command(commands, "example", actions.example, "write the files of the tutorial")
    example.add_argument("folder", type=Path, nargs="?", default=Path(), metavar="DIR", help="default: here")

    control = add_command(commands, "server", server.control, "control the private server")
    control.epilog = server.EPILOG
    control.add_argument("action", choices=server.ACTIONS)
    control.add_argument("rest", nargs=argparse.REMAINDER, metavar="...", help="arguments for psql")
    return parser


def only_in(analysis: str, other: str) -> list[Option]:
    others = {option.name for option in ANALYSES[other].options}
    return [option for option in ANALYSES[analysis].options if option.name not in others]


def analyse_parser() -> argparse.ArgumentParser:
    """That of scripts/analyse, which keeps the flags that it was released with."""
    plain = ANALYSES["map"]
    parser = argparse.ArgumentParser(prog="analyse", description=ANALYSE)
    parser.set_defaults(run=actions.analyse)
    add_files(parser, plain)
    parser.add_argument("--name", default="study", help="The start of the result tables' names. The default is study.")
    parser.add_argument("--barriers", action="store_true", help="Test for barriers, and map what distance leaves.")
    declared = [*plain.own_options, *only_in("barriers", "map"), *plain.reading_options, *plain.look_options]
    is_released = [option for option in declared if flag(option.name) in [*released_flags.of("analyse"), "--missing"]]
    options.add_flags(
        parser, [option for option in is_released if option.group != "the figure" or option.name == "title"]
    )
    return parser


def problem_of(arguments: argparse.Namespace) -> str | None:
    """A flag that would have no effect, or a file that is missing."""
    values = vars(arguments)
    if "action" in values:
        return server.problem_of(arguments.action, arguments.rest)
    if "analysis" not in values:
        return None
    if "barriers" in values:
        for name in given(arguments, only_in("map", "barriers") if arguments.barriers else only_in("barriers", "map")):
            return f"{flag(name)} {'does not go with' if arguments.barriers else 'needs'} --barriers"
    if arguments.samples and not arguments.data and not arguments.analysis.can_do_without_data:
        return "SAMPLES needs DATA"
    for name in given(arguments, [] if arguments.samples else arguments.analysis.reading_options).keys() - {"srid"}:
        return f"{flag(name)} is for reading SAMPLES and DATA"
    if values.get("hillshade") and not arguments.background:
        return "--hillshade needs --background"
    if values.get("clip") == "habitat" and not values.get("habitat") and not os.path.isfile("habitat"):
        return "--clip habitat needs --habitat"
    if values.get("kind") == "metric" and (arguments.format or arguments.method):
        return "--format and --method are for genotypes, not for --kind metric"
    if values.get("overwrite") and arguments.name is None:
        return "--overwrite is for the tables of a --name; the files in --out are always replaced"
    if values.get("keep_permutations") and arguments.name is None:
        return "--keep-permutations is for the tables of a --name; no file holds them"
    for name, value in given_look(arguments, arguments.analysis).items():
        if value != "" and not arguments.out:
            return f"{flag(NAMES_IN_LOOK.get(name, name))} is for the figure, which needs --out"
    return None


def as_text(value: Any) -> Any:
    """A script that was saved on Windows passes its accents in that encoding."""
    if isinstance(value, list):
        return [as_text(each) for each in value]
    if not isinstance(value, str) or value.encode(errors="replace").decode() == value:
        return value
    return os.fsencode(value).decode("cp1252", errors="replace")


def parse_arguments(words: list[str]) -> argparse.Namespace:
    words = released_flags.written_out(words)
    # argparse would take a list that starts with a negative number for a flag.
    for of_numbers in ("--limits", "--missing", "--effects"):
        if of_numbers in words[:-1]:
            at = words.index(of_numbers)
            words = [*words[:at], f"{of_numbers}={words[at + 1]}", *words[at + 2 :]]
    if words[:1] == ["analyse"]:
        parser = analyse_parser()
        arguments = parser.parse_args(words[1:])
        arguments.analysis = ANALYSES["barriers" if arguments.barriers else "map"]
    else:
        parser = main_parser()
        arguments = parser.parse_args(words or ["--help"])
    if problem := problem_of(arguments):
        parser.error(problem)
    of_files = options.gis_flags(arguments.analysis) if "analysis" in arguments else []
    for name in vars(arguments).keys() - {"rest", *of_files}:
        setattr(arguments, name, as_text(getattr(arguments, name)))
    arguments.words = as_text(words)
    return arguments
