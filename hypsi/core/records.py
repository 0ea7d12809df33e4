"""Results as rows: for a data frame, and for a notebook to show."""

import html
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from hypsi.core.hits import Hit

_OF_A_HIT = ("id", "description", "length", "evalue", "log_evalue", "bit_score")
_OF_A_DOMAIN = ("query_start", "query_end", "target_start", "target_end", "identities")
_SHOWN_ROWS, _SHOWN_CHARACTERS = 20, 70
_NOT_SHOWN = ("query", "log_evalue", "identities")


class Tabulated:
    """A result that gives its rows."""

    def _rows(self) -> Iterator[dict[str, Any]]:
        raise NotImplementedError

    def _caption(self) -> str:
        raise NotImplementedError

    def records(self) -> list[dict[str, Any]]:
        """Its rows as dictionaries, for `pandas.DataFrame(result.records())`.

        A row is a hit with its best domain, unless the class says otherwise.
        """
        return list(self._rows())

    def _repr_html_(self) -> str:
        rows = list(islice(self._rows(), _SHOWN_ROWS + 1))
        names = [name for name in rows[0] if name not in _NOT_SHOWN] if rows else []
        lines = (
            [f"<th>{name}</th>" for name in names],
            *([_cell(row, name) for name in names] for row in rows),
        )
        table = "".join(f"<tr>{''.join(cells)}</tr>" for cells in lines[: _SHOWN_ROWS + 1])
        more = f"<p>These are the first {_SHOWN_ROWS} rows; <code>records()</code> has all.</p>"
        return f"{captioned(self._caption())}<table>{table}</table>{more * (len(rows) > _SHOWN_ROWS)}</div>"


def captioned(caption: str) -> str:
    """Opens the element that a notebook shows. Its class keeps a dollar sign from starting a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(caption)}</b></p>'


def hit_rows(query: str, hits: Iterable[Hit], *more: str) -> Iterator[dict[str, Any]]:
    """One for each hit, with its best domain. `more` names further attributes of a hit."""
    for hit in hits:
        row = {"query": query} | attributes(hit, *_OF_A_HIT, *more) | attributes(hit.alignment, *_OF_A_DOMAIN)
        yield row | {"domains": len(hit.domains)}


def attributes(thing: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(thing, name) for name in names}


def _cell(row: dict[str, Any], name: str) -> str:
    value = row[name]
    if name == "evalue" and not value:  # It is too small for a float.
        value = f"1e{row['log_evalue'] / math.log(10):.0f}"
    elif isinstance(value, float):
        value = f"{value:.2g}" if name.endswith("evalue") else f"{value:.1f}"
    text = "" if value is None else str(value)
    return f"<td>{html.escape(text[:_SHOWN_CHARACTERS])}{'…' * (len(text) > _SHOWN_CHARACTERS)}</td>"
