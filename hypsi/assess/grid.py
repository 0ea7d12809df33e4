"""A titled table of figures, for the terminal or for a page."""

from collections.abc import Sequence
from dataclasses import dataclass

from hypsi.reports.html.page import text


@dataclass(frozen=True)
class Grid:
    """The columns in `words` are set left, and the others, which hold numbers, right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)

    def as_text(self) -> str:
        rows = [[_printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(widths[n]) if n in self.words else cell.rjust(widths[n])
                for n, cell in enumerate(row)
            )
            for row in rows
        ]
        return "".join(f"{line.rstrip()}\n" for line in (_printable(self.title), *lines))

    def as_html(self) -> str:
        body = "".join(self._row_html(row, "td") for row in self.rows)
        return (
            f'<h3>{text(self.title)}</h3><div class="scroll"><table>'
            f"<thead>{self._row_html(self.header, 'th')}</thead><tbody>{body}</tbody></table></div>"
        )

    def _row_html(self, row: Sequence[str], tag: str) -> str:
        kinds = ["" if n in self.words else ' class="number"' for n in range(len(row))]
        cells = (f"<{tag}{kind}>{text(cell)}</{tag}>" for kind, cell in zip(kinds, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"


def _printable(cell: str) -> str:
    return cell if cell.isprintable() else "".join(each if each.isprintable() else " " for each in cell)
