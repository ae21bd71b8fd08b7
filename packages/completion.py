"""Prints the command's completion for the shell that is named: bash or zsh."""

import argparse
import sys

import shtab

from mapi.command.parser import main_parser

PATHS = {"DIR": shtab.DIRECTORY, **dict.fromkeys(["FILE", "SAMPLES", "SITES", "DATA", "..."], shtab.FILE)}


def mark_paths(parser: argparse.ArgumentParser) -> None:
    """shtab completes a path only where it is told that one is meant."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                mark_paths(command)
        elif isinstance(action.metavar, str) and action.metavar in PATHS:
            vars(action)["complete"] = PATHS[action.metavar]


def main() -> None:
    [shell] = sys.argv[1:]
    parser = main_parser()
    mark_paths(parser)
    print(shtab.complete(parser, shell))


if __name__ == "__main__":
    main()
