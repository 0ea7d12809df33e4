// The table of hits. Rows are made a batch at a time, and alignments when they are opened.
const BATCH = 100;
const NAME_ORDER = new Intl.Collator("en", { numeric: true });

function spanCell(hit, query) {
  const percent = (columns) => `${(100 * columns) / query.sequence.length}%`;
  const background = hitColour(query, hit);
  const pieces = hit.domains.map(({ query: [start, end] }) =>
    styled(element("i"), { left: percent(start), width: percent(end - start), background }));
  return [Object.assign(element("div", "span", ...pieces), { title: range(hit.best.query) })];
}

function descriptionCell(hit) {
  const notes = [...hit.flags, ...(hit.domains.length > 1 ? [`${hit.domains.length} domains`] : [])];
  return [...notes.map((note) => element("span", "badge", note)), hit.description];
}

function roundCell(hit) {
  if (hit.round === null) return ["–"];
  return [hit.included ? hit.round : `${hit.round}, lost`];
}

// `first` is the direction of the first click: -1 where more is better.
const COLUMNS = [
  { name: "#", width: 56, number: true, key: (hit) => hit.rank },
  { name: "Target", width: 230, key: (hit) => hit.id, cell: (hit) => [element("button", "", hit.id)] },
  { name: "Description", key: (hit) => hit.description, cell: descriptionCell },
  { name: "E-value", width: 90, number: true, key: (hit) => hit.best.log10, cell: (hit) => [hit.best.evalue] },
  { name: "Bits", width: 68, number: true, first: -1, key: (hit) => hit.best.bits,
    cell: (hit) => [hit.best.bits.toFixed(1)] },
  { name: "Identity", width: 76, number: true, first: -1, key: (hit) => hit.best.identity,
    cell: (hit) => [`${hit.best.identity}%`] },
  { name: "Length", width: 72, number: true, first: -1, key: (hit) => hit.length },
  { name: "On the query", width: 130, key: (hit) => hit.best.query[0], cell: spanCell },
  { name: "Round", width: 68, number: true, key: (hit) => hit.round ?? Number.MAX_VALUE, cell: roundCell },
  { name: "Entered at", width: 96, number: true, key: (hit) => hit.entry?.[1] ?? Number.MAX_VALUE,
    cell: (hit) => [hit.entry?.[0] ?? "–"] },
];

// Read as a logarithm, since 1e-400 is 0 as a number. NaN if it is no E-value.
function logCutoff(typed) {
  if (!typed) return Infinity;
  const parts = /^(\d+\.?\d*|\.\d+)(?:e([-+]?\d+))?$/i.exec(typed);
  return parts ? Math.log10(Number(parts[1])) + Number(parts[2] ?? 0) : NaN;
}

class HitTable {
  constructor(onChange) {
    this.onChange = onChange;
    this.body = byId("hits").tBodies[0];
    this.column = COLUMNS[0];
    this.direction = 1;
    this.headings = COLUMNS.map((column) => {
      const heading = element("th", column.number ? "number" : "", element("button", "", column.name));
      heading.onclick = () => this.sortBy(column);
      return styled(heading, { width: column.width ? `${column.width}px` : "" });
    });
    fill(byId("hits").tHead.rows[0], this.headings);
    for (const id of ["words", "cutoff", "round", "unfold"]) byId(id).oninput = () => this.refresh();
    byId("round").onchange = () => this.refresh();
    byId("more").onclick = () => this.extendTo(this.rows.length + BATCH);
    byId("all").onclick = () => this.extendTo(Infinity);
  }

  show(query) {
    this.query = query;
    this.taxon = undefined;
    query.hits.forEach((hit, index) => {
      const words = [hit.id, hit.description, ...hit.flags].join(" ").toLowerCase();
      Object.assign(hit, { rank: index + 1, best: hit.domains[0], words });
    });
    fill(byId("round"), [
      new Option("All rounds", ""),
      ...query.rounds.map(([number]) => new Option(`Came in round ${number}`, number)),
      new Option("Included", "included"),
      new Option("Not included", "excluded"),
    ]);
    this.refresh();
  }

  showTaxon(taxon) {
    this.taxon = taxon;
    this.refresh();
  }

  sortBy(column) {
    this.direction = column === this.column ? -this.direction : column.first ?? 1;
    this.column = column;
    this.refresh();
  }

  matching() {
    const words = byId("words").value.toLowerCase().split(/\s+/);
    const cutoff = logCutoff(byId("cutoff").value.trim());
    const round = byId("round").value;
    byId("cutoff").setAttribute("aria-invalid", Number.isNaN(cutoff));
    return this.query.hits.filter((hit) =>
      !(hit.best.log10 > cutoff + 1e-6) &&
      ["", String(hit.round), hit.included ? "included" : "excluded"].includes(round) &&
      (this.taxon === undefined || hit.taxon === this.taxon) &&
      words.every((word) => hit.words.includes(word)));
  }

  refresh() {
    const { key } = this.column;
    const compare = (a, b) => (typeof a === "string" ? NAME_ORDER.compare(a, b) : a - b);
    this.hits = this.matching().sort((a, b) => this.direction * compare(key(a), key(b)));
    this.headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    const order = this.direction > 0 ? "ascending" : "descending";
    this.headings[COLUMNS.indexOf(this.column)].setAttribute("aria-sort", order);
    const [shown, total] = [this.hits.length, this.query.hits.length];
    byId("count").textContent = shown === total ? commas(total) : `${commas(shown)} of ${commas(total)}`;
    byId("no-hits").textContent = shown ? "" : total ? "No hit matches the filter." : "No hits.";
    this.rows = [];
    this.body.replaceChildren();
    this.extendTo(BATCH);
    this.onChange(this.query, this.hits);
  }

  extendTo(count) {
    for (const hit of this.hits.slice(this.rows.length, count)) {
      const cells = COLUMNS.map(({ number, key, cell }) =>
        element("td", number ? "number" : "", ...(cell ? cell(hit, this.query) : [key(hit)])));
      const row = element("tr", hit.included ? "hit" : "hit excluded", ...cells);
      row.onclick = () => this.toggle(row, hit);
      this.rows.push(row);
      this.body.append(row);
      if (byId("unfold").checked) this.toggle(row, hit);
    }
    const left = this.hits.length - this.rows.length;
    byId("rest").hidden = !left;
    // Thousands of open alignments at once would stall the browser.
    byId("all").hidden = byId("unfold").checked;
    byId("more").textContent = `Show ${Math.min(BATCH, left)} more of ${commas(left)}`;
  }

  toggle(row, hit) {
    const open = row.classList.toggle("open");
    row.querySelector("button").setAttribute("aria-expanded", open);
    if (!open) return row.nextSibling.remove();
    const cell = Object.assign(element("td"), { colSpan: COLUMNS.length });
    fill(cell, hitDetail(hit));
    row.after(element("tr", "detail", cell));
  }

  reveal(hit) {
    const index = this.hits.indexOf(hit);
    this.extendTo(index + 10);
    if (!this.rows[index].classList.contains("open")) this.toggle(this.rows[index], hit);
    this.rows[index].scrollIntoView({ block: "center" });
  }
}
