"""Writes docs/library.md from the docstrings of the public names. Run it with `make docs`."""

import dataclasses
import inspect
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import hypsi
from hypsi.core.sequence import Protein
from hypsi.methods.iterate.rounds import Rounds
from hypsi.methods.scan.result import Call, FamilyHit
from hypsi.methods.tile.result import Tile

PAGE = Path(__file__).with_name("library.md")
INTRODUCTION = """# The library's reference

This page is made from the docstrings by `make docs`. [usage.md](usage.md#the-library) has examples.

Only the names below are public. A keyword that is not explained here is the [command's flag](usage.md) of the
same name, with `_` for `-` and the same default. Positions count from 0 and exclude their end, like slices.
"""
SECTIONS = {
    "Searching": "search iterate search_many jump scan features tile",
    "Building, writing and drawing": "makedb build_profile write plot",
    "Databases and profiles": "Database Profile",
    "Results": "Result Hit Alignment JumpResult ScanResult FeatureResult TileResult",
    "Errors and warnings": "HypsiError InputError OptionError HypsiWarning",
}
# A program gets these from other objects, and never needs their names.
UNNAMED = (Rounds, Protein, FamilyHit, Call, Tile)
# These have no underscore, but are no part of the promise to programs.
_INTERNAL = ("msa", "recipe", "knowledge", "history", "curation", "taxa", "codes")
_SPECIAL = {"__getitem__": "[key]", "__contains__": "key in …"}


def page() -> str:
    named = [name for names in SECTIONS.values() for name in names.split()]
    assert {*named, "__version__"} == set(hypsi.__all__), "SECTIONS must have every public name"
    parts = [INTRODUCTION]
    for title, names in SECTIONS.items():
        parts += [f"## {title}\n", *(_entry(getattr(hypsi, name)) for name in names.split())]
    parts += ["## What these hold or give\n", *map(_entry, UNNAMED)]
    return "\n".join(parts)


def _entry(thing: Any) -> str:
    if inspect.isclass(thing):
        paragraphs = [
            _text(thing),
            _listed("Attributes", list(_attributes(thing))),
            "\n".join(_members(thing)),
        ]
    else:
        keywords = typing.get_args(typing.get_type_hints(thing).get("options"))
        names = sorted(keywords[0].__annotations__) if keywords else []
        paragraphs = [f"`hypsi.{_signature(thing)}`", _text(thing), _listed("Options", names)]
        if thing in (hypsi.iterate, hypsi.search_many):
            paragraphs[-1] = "Options: those of `search`."
    return "\n\n".join(filter(None, [f"### {thing.__name__}", *paragraphs])) + "\n"


def _text(thing: Any) -> str:
    """Its docstring, with any example set off as code."""
    return re.sub(
        r"(?m)^>>> .*(\n.+)*", lambda example: f"```pycon\n{example[0]}\n```", inspect.getdoc(thing) or ""
    )


def _listed(title: str, names: list[str]) -> str:
    return f"{title}: {', '.join(f'`{name}`' for name in names)}." if names else ""


def _signature(function: Any) -> str:
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values() if each.name != "self"]
    return f"{function.__name__}{inspect.Signature(bare)}"


def _attributes(kind: type) -> Iterator[str]:
    """Without those of a public class that it extends."""
    inherited = {name for base in kind.__mro__[1:] if base.__name__ in hypsi.__all__ for name in dir(base)}
    inherited |= {
        name for base in kind.__mro__[1:] if base.__name__ in hypsi.__all__ for name in base.__annotations__
    }
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    properties = [name for name, _ in inspect.getmembers(kind, lambda each: isinstance(each, property))]
    names = (*["name"] * (kind is hypsi.Database), *fields, *properties)
    return (name for name in names if not name.startswith("_") and name not in (*inherited, *_INTERNAL))


def _members(kind: type) -> Iterator[str]:
    """The methods and properties that say something of themselves."""
    is_extension = any(base.__name__ in hypsi.__all__ for base in kind.__mro__[1:])
    for name, member in inspect.getmembers(kind):
        if (name.startswith("_") and name not in _SPECIAL) or (is_extension and name not in vars(kind)):
            continue
        function = member.fget if isinstance(member, property) else member
        if (
            callable(function)
            and getattr(function, "__module__", "").startswith("hypsi")
            and function.__doc__
        ):
            shown = name if isinstance(member, property) else _SPECIAL.get(name) or _signature(member)
            yield re.sub(r"\n(?=.)", "\n  ", f"- `{shown}`: {_text(function)}")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
