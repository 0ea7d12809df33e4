// The table of hits. An alignment is drawn when its row is opened.
const LAST = Number.MAX_VALUE;

function linkList(hit, run) {
  return element("div", "links", ...hit.links.map(([site, accession]) => {
    const [label, address] = run.sites[site];
    const href = address.replace("{}", encodeURIComponent(accession));
    return Object.assign(element("a", "", label), { href, target: "_blank", rel: "noreferrer" });
  }));
}

function roundCell(hit) {
  if (hit.round === null) return ["–"];
  return [hit.included ? hit.round : `${hit.round}, lost`];
}

function entryCell(hit) {
  const weaker = hit.path ? [element("small", "warning", `via ${hit.path[0]}`)] : [];
  return [hit.entry?.[0] ?? "–", ...weaker];
}

function hitColumns(table) {
  const tickBox = (hit) => {
    const box = Object.assign(element("input"), { type: "checkbox", checked: hit.ticked, ariaLabel: `Tick ${hit.id}` });
    box.onchange = () => table.tick([hit], box.checked);
    return [box];
  };
  const spans = (hit) => hit.domains.map(({ query }) => [...query, hitColour(table.query, hit)]);
  return [
    { name: table.tickAll, width: 34, kind: "tick", cell: tickBox },
    { name: "#", width: 48, kind: "number", key: (hit) => hit.rank },
    { name: "Target", width: 220, key: (hit) => hit.id, cell: (hit) => [element("button", "name", hit.id), linkList(hit, table.run)] },
    { name: "Description", key: (hit) => hit.description, cell: (hit) => [element("div", "text", ...badges(hit.notes), describe(hit.description))] },
    { name: "E-value", width: 84, kind: "number", key: (hit) => hit.log10, cell: (hit) => [hit.evalue] },
    { name: "Bits", width: 60, kind: "number", first: -1, key: (hit) => hit.bits, cell: (hit) => [hit.bits.toFixed(1)] },
    { name: "Identity", width: 68, kind: "number", first: -1, key: (hit) => hit.best.identity, cell: (hit) => [`${hit.best.identity}%`] },
    { name: "Length", width: 64, kind: "number", first: -1, key: (hit) => hit.length },
    { name: "On the query", width: 110, key: (hit) => hit.best.query[0], cell: (hit) => [spanBar(table.query.sequence.length, spans(hit))] },
    { name: "Round", width: 62, kind: "number", key: (hit) => hit.round ?? LAST, cell: roundCell,
      hint: "The round that first included the hit" },
    { name: "Entered at", width: 92, kind: "number", key: (hit) => hit.path?.[1] ?? hit.entry?.[1] ?? LAST, cell: entryCell,
      hint: "Its E-value before it had helped to build the profile. “via” gives a weaker step that led to it" },
  ];
}

class HitTable extends SortedTable {
  // `onFilter` hears which hits are shown, and `onTick` that ticks have changed.
  constructor(run, onFilter, onTick) {
    const tickAll = Object.assign(element("input"), { type: "checkbox", id: "tick-all", title: "Tick every hit that the filter shows" });
    // The columns need the table, which does not exist before its columns do.
    const state = { run, tickAll };
    super(byId("hits"), hitColumns(state), "", "hit");
    state.tick = (hits, ticked) => this.tick(hits, ticked);
    Object.assign(this, { state, onFilter, onTick });
    tickAll.onchange = () => this.tick(this.shown, tickAll.checked);
    byId("unfold").oninput = () => this.refresh();
    byId("chosen-taxon").onclick = () => this.showTaxon();
  }

  show(query) {
    this.state.query = query;
    this.items = query.hits;
    query.hits.forEach((hit, index) => {
      const notes = [...hit.notes, ...(hit.domains.length > 1 ? [`${hit.domains.length} domains`] : [])];
      const words = [hit.id, hit.description, ...notes].join(" ").toLowerCase();
      if (!hit.rank) Object.assign(hit, { rank: index + 1, best: hit.domains[0], ticked: hit.included, notes, words });
    });
    fill(byId("kind"), [
      new Option("All hits", ""),
      ...query.rounds.map(([number]) => new Option(`Came in round ${number}`, number)),
      new Option("Included", "included"),
      new Option("Not included", "excluded"),
      new Option("Ticked", "ticked"),
    ]);
    this.showTaxon();
  }

  // A node of the tree of taxa, or none for all hits.
  showTaxon(node) {
    this.taxonHits = node && new Set(node.hits);
    Object.assign(byId("chosen-taxon"), { hidden: !node, textContent: `${node?.name} ✕` });
    this.refresh();
  }

  passes(hit, kind) {
    const kinds = ["", String(hit.round), hit.included ? "included" : "excluded", hit.ticked && "ticked"];
    return kinds.includes(kind) && (this.taxonHits?.has(hit) ?? true);
  }

  refresh() {
    super.refresh();
    // Thousands of open alignments at once would stall the browser.
    byId("all").hidden = byId("unfold").checked;
    this.onFilter(this.state.query, this.shown);
    this.tick([]);
  }

  tick(hits, ticked) {
    for (const hit of hits) hit.ticked = ticked ?? hit.included;
    this.rows.forEach((row, index) => { row.querySelector("input").checked = this.shown[index].ticked; });
    const count = this.shown.filter((hit) => hit.ticked).length;
    Object.assign(this.state.tickAll, { checked: count > 0, indeterminate: count > 0 && count < this.shown.length });
    this.onTick();
  }

  prepare(row, hit) {
    row.className = hit.included ? "hit" : "hit weak";
    row.onclick = ({ target }) => target.closest("a, .tick") || this.toggle(row, hit);
    if (byId("unfold").checked) this.toggle(row, hit);
  }

  toggle(row, hit) {
    const open = row.classList.toggle("open");
    row.querySelector("button").setAttribute("aria-expanded", open);
    if (!open) return row.nextSibling.remove();
    const cell = Object.assign(element("td"), { colSpan: this.columns.length });
    fill(cell, hitDetail(hit));
    row.after(element("tr", "detail", cell));
  }

  reveal(hit) {
    const index = this.shown.indexOf(hit);
    this.extendTo(index + 10);
    if (!this.rows[index].classList.contains("open")) this.toggle(this.rows[index], hit);
    this.rows[index].scrollIntoView({ block: "center" });
  }
}
