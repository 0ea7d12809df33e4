"""psiblast's -outfmt 5."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from hypsi.compat.psiblast.layout import Layout
from hypsi.compat.psiblast.names import Name
from hypsi.compat.psiblast.shown import Shown, Subject
from hypsi.reports.xml import XML_END, iteration_xml, numbered_iterations, xml_start


def subject_id(name: Name) -> str:
    is_serial = name.id.kind == "lcl" and not name.parsed
    return (is_serial and name.first_word) or name.full_id


@dataclass
class XmlLayout(Layout):
    """The heading names the first query, which the context gives as its header and length."""

    suffix = ".xml"

    def begin(self) -> str:
        header, length = self.context.first_query
        first = Name.of_header("" if header == "Query_1" else header, "Query_1", self.first_is_parsed)
        parameters = {name: value for name, value in self.parameters.items() if name != "cbs"}
        return xml_start(
            self.heading.database, (first.label, first.tidy_title, length), parameters, [self.heading.method]
        )

    def round(self, shown: Shown, number: int) -> str:
        name, heading = shown.name(number), self.heading
        sizes = (heading.sequences, heading.residues) if heading.database else (0, 0)
        names = [self._hit_names(hit) for hit in shown.hits]
        return iteration_xml(shown, (name.label, name.tidy_title), names, (*sizes, shown.space))

    def _hit_names(self, hit: Subject) -> tuple[str, str, str]:
        first, *others = hit.names
        title = first.title if self.heading.database else first.tidy_title
        title += "".join(
            f" >{'lcl|' * (name.id.kind == 'lcl')}{name.full_id} {name.title}" for name in others
        )
        return subject_id(first), title or "No definition line", hit.leading_name.tag

    def whole(self, texts: Iterable[str]) -> Iterator[str]:
        return super().whole(numbered_iterations(texts))

    def end(self) -> str:
        return XML_END + "\n"
