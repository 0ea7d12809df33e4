// A table that is sorted and filtered whole, and drawn a batch of rows at a time.
const BATCH = 100;
const NAME_ORDER = new Intl.Collator("en", { numeric: true });

// Read as a logarithm, since 1e-400 is 0 as a number. NaN if it is no E-value.
function logCutoff(typed) {
  if (!typed) return Infinity;
  const parts = /^(\d+\.?\d*|\.\d+)(?:e([-+]?\d+))?$/i.exec(typed);
  return parts ? Math.log10(Number(parts[1])) + Number(parts[2] ?? 0) : NaN;
}

// A column has a `name`, a `key` to sort by, and may have a `cell`, a `width`, a `kind` and a `hint`.
// Its `first` is the direction of the first click: -1 where more is better.
// An item has its searchable `words`, and the `log10` of its E-value.
// The controls are the elements whose ids are `prefix` and "words", "cutoff", "count", "none" and so on.
class SortedTable {
  constructor(table, columns, prefix, noun) {
    Object.assign(this, { columns, noun, body: table.tBodies[0], direction: 1, items: [] });
    this.control = (name) => byId(prefix + name);
    this.column = columns.find((column) => column.key);
    this.headings = columns.map((column) => {
      const heading = element("th", column.kind, column.key ? element("button", "", column.name) : column.name);
      if (column.key) heading.onclick = () => this.sortBy(column);
      if (column.hint) heading.title = column.hint;
      return styled(heading, { width: column.width ? `${column.width}px` : "" });
    });
    fill(table.tHead.rows[0], this.headings);
    for (const name of ["words", "cutoff"]) this.control(name).oninput = () => this.refresh();
    this.control("kind").onchange = () => this.refresh();
    this.control("more").onclick = () => this.extendTo(this.rows.length + BATCH);
    this.control("all").onclick = () => this.extendTo(Infinity);
  }

  sortBy(column) {
    this.direction = column === this.column ? -this.direction : column.first ?? 1;
    this.column = column;
    this.refresh();
  }

  matching() {
    const words = this.control("words").value.toLowerCase().split(/\s+/);
    const cutoff = logCutoff(this.control("cutoff").value.trim());
    const kind = this.control("kind").value;
    this.control("cutoff").setAttribute("aria-invalid", Number.isNaN(cutoff));
    return this.items.filter((item) =>
      !(item.log10 > cutoff + 1e-6) && this.passes(item, kind) && words.every((word) => item.words.includes(word)));
  }

  refresh() {
    const { key } = this.column;
    const compare = (a, b) => (typeof a === "string" ? NAME_ORDER.compare(a, b) : a - b);
    this.shown = this.matching().sort((a, b) => this.direction * compare(key(a), key(b)));
    this.headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    const order = this.direction > 0 ? "ascending" : "descending";
    this.headings[this.columns.indexOf(this.column)].setAttribute("aria-sort", order);
    const [shown, total] = [this.shown.length, this.items.length];
    this.control("count").textContent = shown === total ? commas(total) : `${commas(shown)} of ${commas(total)}`;
    this.control("none").textContent = shown ? "" : total ? `No ${this.noun} matches the filter.` : `No ${this.noun}s.`;
    this.rows = [];
    this.body.replaceChildren();
    this.extendTo(BATCH);
  }

  extendTo(count) {
    for (const item of this.shown.slice(this.rows.length, count)) {
      const cells = this.columns.map(({ kind, key, cell }) => element("td", kind, ...(cell ? cell(item) : [key(item)])));
      const row = element("tr", "", ...cells);
      this.rows.push(row);
      this.body.append(row);
      this.prepare(row, item);
    }
    const left = this.shown.length - this.rows.length;
    this.control("rest").hidden = !left;
    this.control("more").textContent = `Show ${Math.min(BATCH, left)} more of ${commas(left)}`;
  }
}

// Bars along a protein. Each piece is a start, an end, a colour and maybe a name.
function spanBar(length, pieces) {
  const percent = (columns) => `${(100 * columns) / length}%`;
  return element("div", "span", ...pieces.map(([start, end, background, name]) => {
    const bar = styled(element("i"), { left: percent(start), width: percent(end - start), background });
    return Object.assign(bar, { title: `${name ?? ""} ${range([start, end])}`.trim() });
  }));
}

// UniProt's headers end in fields such as "OS=Homo sapiens OX=9606 GN=ABC". Only the organism is kept of them.
function describe(description) {
  const [title, ...fields] = description.slice(0, 2000).split(/ (?=(?:OS|OX|GN|PE|SV|n|Tax|TaxID|RepID)=)/);
  const organism = fields.find((field) => /^(OS|Tax)=/.test(field))?.replace(/^\w+=| \(strain .*/g, "");
  const parts = organism ? [title, " ", element("em", "muted", organism)] : [description.slice(0, 2000)];
  return Object.assign(element("span", "", ...parts), { title: description.slice(0, 2000) });
}

const badges = (notes) => notes.map((note) => element("span", "badge", note));
