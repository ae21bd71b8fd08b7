"""The server's messages in the words of the command line."""

import re
import sys
from collections.abc import Iterable

from analysis.options import FLAGS, flag

ARGUMENT = "|".join(FLAGS)


def reworded(line: str) -> str:
    line = re.sub(r"^(ERROR:\s+in )(samples|data)\b", lambda found: found[1] + found[2].upper(), line)
    line = line.replace(" => true (--overwrite)", " => true").replace(" => true", " =>")
    line = re.sub(rf"\b({ARGUMENT}) =>", lambda found: flag(found[1]), line)
    line = re.sub(r"([Pp]ass) (?:their )?(srid|ids)\b", r"\1 --\2", line)
    if line.startswith("HINT"):
        line = re.sub(rf"\b(?=\w+_)({ARGUMENT})\b", lambda found: flag(found[1]), line)
        line = re.sub(r" to mapi_import\b", "", line).replace("mapi_import", "the command")
    return line


def relay(lines: Iterable[bytes]) -> None:
    """Prints each once: the import and the analysis may warn of the same thing."""
    seen = set()
    is_repeat = False
    for raw in lines:
        line = raw.decode(errors="replace")
        if not line.startswith("HINT"):
            is_repeat = line.startswith("WARNING") and line in seen
            seen.add(line)
        if not is_repeat:
            print(reworded(line), end="", file=sys.stderr, flush=True)
