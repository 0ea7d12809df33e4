// The multiple alignment. Only the rows and columns in view exist, so it may have any size.
const MSA = { row: 16, column: 10, names: 250, tallest: 520 };

class MsaView {
  constructor(letterColours) {
    this.letterColours = letterColours;
    this.view = byId("msa");
    this.view.onscroll = () => this.draw();
    addEventListener("resize", () => this.draw());
  }

  show(query, hits) {
    this.query = query;
    this.domains = hits.flatMap((hit) => hit.domains.map((domain) => ({ hit, domain })));
    this.draw();
  }

  // `columnAt` gives a column's letter, after any that are inserted before it.
  line(name, className, columnAt, first, end) {
    const letters = [];
    for (let column = first; column < end; column++) {
      const text = columnAt(column) ?? " ";
      const cell = element("i", text.length > 1 ? "inserted" : "", text.at(-1));
      if (text.length > 1) cell.title = `Inserted before it: ${text.slice(0, -1).toUpperCase()}`;
      const colour = this.letterColours[text.at(-1)];
      letters.push(colour ? styled(cell, { background: `color-mix(in srgb, ${colour} 32%, white)` }) : cell);
    }
    return element("div", className, Object.assign(element("b", "", name), { title: name }), ...letters);
  }

  draw() {
    if (byId("msa-view").hidden || !this.query) return;
    const { view, query, domains } = this;
    const length = query.sequence.length;
    const height = (domains.length + 2) * MSA.row;
    styled(byId("msa-extent"), { width: `${MSA.names + (length + 1) * MSA.column}px`, height: `${height}px` });
    view.style.maxHeight = `${MSA.tallest}px`;
    const first = Math.ceil(view.scrollLeft / MSA.column);
    const end = Math.min(length, first + Math.floor((view.clientWidth - MSA.names) / MSA.column));
    const top = Math.ceil(view.scrollTop / MSA.row);
    const ruler = Array.from({ length: Math.max(0, end - first) }, () => " ");
    for (let tick = 10 * Math.ceil((first + 1) / 10); tick <= end; tick += 10) {
      const digits = String(tick);
      if (tick - first >= digits.length) ruler.splice(tick - first - digits.length, digits.length, ...digits);
    }
    const rows = domains.slice(top, top + Math.floor(view.clientHeight / MSA.row) - 2).map(({ hit, domain }) => {
      domain.columns ??= anchoredColumns(domain);
      const name = `${hit.id}/${domain.target[0] + 1}-${domain.target[1]}`;
      return this.line(name, hit.ticked ? "aligned" : "aligned pale", (column) => domain.columns[column - domain.query[0]], first, end);
    });
    fill(styled(byId("msa-window"), { width: `${view.clientWidth}px` }), [
      this.line("", "muted", (column) => ruler[column - first], first, end),
      this.line(query.id, "master", (column) => query.sequence[column], first, end),
      ...rows,
    ]);
  }
}
