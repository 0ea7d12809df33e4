"""ASN.1 value notation, as NCBI's programs write it, parsed without a schema.

A pair of braces is a Block: a list of its comma-separated items, each a list of values. `length 57` is the
item [Word("length"), 57.0]. A REAL, written `{ mantissa, 10, exponent }`, is one float.
"""

import re
from collections.abc import Iterator
from typing import Any

from hypsi.core.errors import InputError

# A PSSM nests about ten deep.
DEEPEST_NESTING = 100
# psiblast writes about 90 numbers a column, so this is a PSSM of over 100,000 columns.
MOST_VALUES = 10_000_000

_TOKEN = re.compile(
    r"""\s*+(?:
        (?P<real>\{\s*+(?P<mantissa>-?[0-9]{1,40})\s*+,\s*+10\s*+,\s*+(?P<exponent>-?[0-9]{1,9})\s*+\})
      | (?P<number>-?[0-9]++(?:\.[0-9]*+)?(?:[eE][-+]?[0-9]++)?)
      | (?P<mark>[{},]|::=)
      | (?P<word>[A-Za-z](?:-?[A-Za-z0-9_])*+)
      | "(?P<text>(?:[^"]++|"")*+)"
      | '(?P<octets>[0-9A-Fa-f\s]*+)'[HB]
      | (?P<comment>--(?:[^\n-]|-(?!-))*+(?:--)?|\#[^\n]*+)
      | (?P<other>\S)
      | \Z
    )""",
    re.VERBOSE,
)


class Word(str):
    """A name, as distinct from a quoted string."""


class Octets(str):
    """The digits of a hexadecimal string."""


class Block(list[list[Any]]):
    def field(self, *path: str) -> Any:
        """The last value of the item that starts with the name, through nested blocks. None if absent."""
        item = self.item(path[0])
        if item is None or len(path) == 1:
            return item and item[-1]
        return item[-1].field(*path[1:]) if isinstance(item[-1], Block) else None

    def item(self, name: str) -> list[Any] | None:
        return next((item for item in self if isinstance(item[0], Word) and item[0] == name), None)


def parse_values(text: str, name: str, first_line: int = 1) -> Iterator[Block]:
    """Each outermost block of the text."""

    def refusal(cause: str, position: int) -> InputError:
        return InputError(cause, name, first_line + text.count("\n", 0, position))

    outer: list[tuple[Block, list[Any]]] = []
    block = Block()
    item: list[Any] = []
    count = 0
    for token in _TOKEN.finditer(text):
        mark = token["mark"]
        count += mark != ","
        if count > MOST_VALUES:
            raise refusal(f"an ASN.1 record holds more than {MOST_VALUES:,} values", token.end())
        if mark == "{":
            if len(outer) == DEEPEST_NESTING:
                raise refusal(f"ASN.1 is nested more than {DEEPEST_NESTING} deep", token.end())
            outer.append((block, item))
            block, item = Block(), []
        elif mark in (",", "}") and outer:
            if item:
                block.append(item)
            item = []
            if mark == "}":
                finished = block
                block, item = outer.pop()
                if outer:
                    item.append(finished)
                else:
                    count = 0
                    yield finished
        elif token.lastgroup == "other" or mark == "}":
            raise refusal(f"unexpected {token[0].strip()!r} in ASN.1", token.end())
        elif token.lastgroup not in ("mark", "comment", None):
            item.append(_value(token))
    if outer:
        raise refusal("the file is cut short: an ASN.1 brace is never closed", len(text))


def _value(token: re.Match[str]) -> Any:
    match token.lastgroup:
        case "real":
            return float(f"{token['mantissa']}e{token['exponent']}")
        case "number":
            return float(token["number"])
        case "word":
            return Word(token["word"])
        case "octets":
            return Octets("".join(token["octets"].split()))
    # Long strings are wrapped, and the line ends are no part of them.
    return token["text"].replace("\n", "").replace('""', '"')


def real_text(value: float) -> str:
    if value == 0:
        return "{ 0, 10, 0 }"
    mantissa, exponent = f"{value:.8e}".split("e")
    return f"{{ {mantissa.replace('.', '')}, 10, {int(exponent) - 8} }}"


def string_text(text: str, width: int = 70) -> str:
    """A VisibleString, which holds printable ASCII only."""
    visible = re.sub("[^ -~]", "?", text)
    lines = [visible[start : start + width].replace('"', '""') for start in range(0, len(visible), width)]
    return '"' + "\n".join(lines) + '"'


def octets_text(data: bytes, first_width: int = 50, width: int = 78) -> str:
    """The widths are those of psiblast's lines, for a query's letters."""
    digits = data.hex().upper()
    lines = [
        digits[:first_width],
        *(digits[at : at + width] for at in range(first_width, len(digits) + 1, width)),
    ]
    return "'" + "\n".join(lines) + "'H"
