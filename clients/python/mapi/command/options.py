"""The flags that stand for the options of the server's analyses."""

import argparse
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from mapi.declared import Analysis, Option


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def limits(text: str) -> list[float]:
    low, high = text.split(",")
    return [float(end) if end.strip() else math.nan for end in (low, high)]


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


# For each type of option, how its word is read and what the help calls it. A GIS file may also be FILE:LAYER or a table.
READINGS: dict[str, tuple[Callable[[str], Any], str]] = {
    "integer": (int, "N"),
    "number": (float, "NUMBER"),
    "text": (str, "TEXT"),
    "numbers": (numbers, "A,B,..."),
    "texts": (names, "A,B,..."),
    "file": (Path, "FILE"),
    "pairs": (Path, "FILE"),
    "table": (str, "FILE"),
    "layer": (str, "FILE"),
    "layers": (str, "FILE"),
    "surface": (str, "FILE"),
    "surfaces": (str, "FILE"),
    "area": (str, "FILE"),
}
# On a command line, these are easier to give in another form than their type's.
READINGS_BY_NAME: dict[str, tuple[Callable[[str], Any], str]] = {
    "ids": (Path, "FILE"),
    "limits": (limits, "LOW,HIGH"),
    "where": (str, "COLUMN=VALUE"),
    "width": (float, "MM"),
    **dict.fromkeys(["by", "colour_by", "label_by"], (str, "COLUMN")),
}
GIS_TYPES = {"table", "layer", "layers", "surface", "surfaces", "area"}
# Reading has a value_column too, and an overlay is given one at a time.
NAMES_IN_LOOK = {"value_column": "show", "overlays": "overlay"}
OTHER_NAMES = {"weights": ["pair_weights"], "layers": ["layer"], "neighbours": ["neighbors"]}
# Each of these lists is one whole, so a second flag replaces the first. Any other list of words grows with each flag.
WHOLE_LISTS = {"ids", "locus_names", "palette"}


class GivenOnce(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"{option_string} takes one column; join two into one in the sheet")
        setattr(namespace, self.dest, values)


def action_of(option: Option) -> str | type[argparse.Action]:
    if option.type in ("layers", "surfaces") or option.name == "where":
        return "append"
    if option.type == "texts" and option.name not in WHOLE_LISTS:
        return "extend"
    return GivenOnce if option.name == "by" else "store"


def flags_of(name: str) -> list[str]:
    """The first is the option's own, and the others are shorter or American."""
    spellings = [name, name.removeprefix("n_"), name.replace("colour", "color")]
    return [flag(each) for each in dict.fromkeys([*spellings, *OTHER_NAMES.get(name, [])])]


def add_flag(group: Any, option: Option, name: str) -> None:
    text = option.help.replace("%", "%%")
    if option.type != "boolean":
        read, metavar = READINGS_BY_NAME.get(name, READINGS[option.type])
        group.add_argument(*flags_of(name), dest=name, action=action_of(option), type=read, metavar=metavar, help=text)
    elif option.default is None:
        group.add_argument(flag(name), dest=name, action=argparse.BooleanOptionalAction, help=text)
    elif option.default:
        text = f"Do not {text[0].lower()}{text[1:]}"
        group.add_argument(flag(f"no_{name}"), dest=name, action="store_false", default=None, help=text)
    else:
        group.add_argument(flag(name), dest=name, action="store_true", default=None, help=text)


def add_flags(parser: argparse.ArgumentParser, options: Iterable[Option]) -> None:
    groups: dict[str, Any] = {}
    for option in options:
        if option.group not in groups:
            groups[option.group] = parser.add_argument_group(option.group)
        add_flag(groups[option.group], option, option.name)


def add_look(parser: argparse.ArgumentParser, analysis: Analysis) -> None:
    group = parser.add_argument_group("the figure")
    for option in analysis.look_options:
        if option.name == "value_column":
            text = "The column to show: %(choices)s. The default is the first."
            group.add_argument("--show", choices=analysis.shown_columns, metavar="COLUMN", help=text)
        else:
            add_flag(group, option, NAMES_IN_LOOK.get(option.name, option.name))
    if analysis.figures[0]["is_map"]:
        text = "Draw the land. By default it is drawn where the scale suits."
        group.add_argument("--coast", action=argparse.BooleanOptionalAction, help=text)


def given(arguments: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    values = {option.name: getattr(arguments, option.name, None) for option in options}
    return {name: value for name, value in values.items() if value is not None}


def given_look(arguments: argparse.Namespace, analysis: Analysis) -> dict[str, Any]:
    wanted = [*(option.name for option in analysis.look_options), "coast"]
    values = {name: getattr(arguments, NAMES_IN_LOOK.get(name, name), None) for name in wanted}
    return {name: value for name, value in values.items() if value is not None}


def gis_flags(analysis: Analysis) -> list[str]:
    options = [*analysis.options, *analysis.look_options]
    return [NAMES_IN_LOOK.get(option.name, option.name) for option in options if option.type in GIS_TYPES]
