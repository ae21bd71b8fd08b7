"""The command mapi."""

import io
import sys

from mapi.command.parser import parse_arguments
from mapi.command.terminal import Terminal, say
from mapi.errors import MapiError
from mapi.messages import Message

INTERRUPTED = 130


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    arguments = parse_arguments(sys.argv[1:])
    try:
        arguments.run(arguments)
    except MapiError as error:
        say("ERROR", Terminal(vars(arguments)).in_own_words(Message(error.message, error.hint)))
        sys.exit(1)
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
