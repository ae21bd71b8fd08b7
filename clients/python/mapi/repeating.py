"""The call or the command that repeats a run, with which its report ends."""

import os
import shlex
from typing import Any


def as_literal(value: Any, name: str) -> str:
    """A frame or an array cannot be written out, so a variable of this name stands for it."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, list | tuple):
        items = [as_literal(item, name) for item in value]
        return name if name in items else f"[{', '.join(items)}]"
    return repr(value) if type(value) in (str, int, float, bool) else name


def in_python(analysis: str, samples: Any, data: Any, options: dict[str, Any], seed: int | None) -> str:
    sources = [
        as_literal(source, name) for name, source in {"samples": samples, "data": data}.items() if source is not None
    ]
    given = {name: value for name, value in (options | {"seed": seed}).items() if value is not None}
    keywords = [f"{'lambda_' if name == 'lambda' else name}={as_literal(value, name)}" for name, value in given.items()]
    return f"mapi.{analysis}({', '.join([*sources, *keywords])})"


def in_shell(words: list[str], database: str | None, drawn_seed: int | None) -> str:
    """The database is left out, since its connection string may have a password and a report is passed around."""
    kept: list[str] = []
    for word in words:
        if database and word == database and kept and kept[-1].startswith("--d"):
            kept.pop()
        elif not (database and word.startswith("--d") and word.endswith(f"={database}")):
            kept.append(word)
    if drawn_seed is not None:
        end = kept.index("--") if "--" in kept else len(kept)
        kept[end:end] = ["--seed", str(drawn_seed)]
    return shlex.join(["scripts/analyse", *kept[1:]] if kept[0] == "analyse" else ["mapi", *kept])
