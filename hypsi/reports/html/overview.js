// The overview of a batch, a row for each query, and the way from it to one query and back.
// The rows stand before the queries' own data, so that the overview shows while a large page still loads.
const NO_EVALUE = Number.MAX_VALUE;
const OVERVIEW_COLUMNS = [
  { name: "#", width: 56, kind: "number", key: (row) => row.number },
  { name: "Query", width: 270, key: (row) => row.id, cell: (row) => [
    Object.assign(element("a", "name", row.id), { href: `#${row.number}` }),
    element("div", "text", describe(row.description))] },
  { name: "Length", width: 72, kind: "number", first: -1, key: (row) => row.length },
  { name: "Best hit", key: (row) => row.best?.id ?? "\uffff", cell: (row) => (row.best ? [
    element("b", "name", row.best.id), element("div", "text", ...badges(row.notes), describe(row.best.description)),
  ] : ["–"]) },
  { name: "E-value", width: 90, kind: "number", key: (row) => row.log10, cell: (row) => [row.best?.evalue ?? "–"] },
  { name: "Hits", width: 64, kind: "number", first: -1, key: (row) => row.hits },
  { name: "Matched", width: 200, first: -1, hint: "The parts of the query that its significant hits cover",
    key: (row) => row.spans.reduce((sum, [start, end]) => sum + end - start, 0) / row.length,
    cell: (row) => [spanBar(row.length, row.spans)] },
];

class Overview extends SortedTable {
  constructor(rows) {
    super(byId("overview-table"), OVERVIEW_COLUMNS, "overview-", "row");
    this.items = rows;
    for (const row of rows) {
      const names = row.spans.map(([, , , name]) => name ?? "");
      row.words = [row.id, row.description, row.best?.id, row.best?.description, ...row.notes, ...names].join(" ").toLowerCase();
      row.log10 = row.best?.log10 ?? NO_EVALUE;
    }
    this.refresh();
  }

  passes(row, kind) {
    return ["", row.significant ? "significant" : "unexplained"].includes(kind);
  }

  prepare(line, row) {
    line.className = row.significant ? "row" : "row weak";
    line.onclick = () => { location.hash = row.number; };
  }
}

// `show` draws the query at an index. The address holds its number, so the browser's Back button works.
function startPage(show) {
  const rows = [...document.querySelectorAll("script.row")].map((block, index) =>
    ({ ...JSON.parse(block.textContent), number: index + 1 }));
  const overview = new Overview(rows);
  const isLoading = () => document.readyState === "loading";
  let scrolled = 0;
  const follow = () => {
    const row = rows.length === 1 ? rows[0] : rows[Number(location.hash.slice(1)) - 1];
    if (!byId("overview").hidden) scrolled = scrollY;
    byId("no-queries").hidden = rows.length > 0;
    byId("overview").hidden = Boolean(row) || !rows.length;
    byId("queries").hidden = !row || rows.length === 1;
    byId("loading").hidden = !row || !isLoading();
    byId("report").hidden = !row || isLoading();
    if (row && !isLoading()) {
      // The arrows follow the overview's order and filter.
      const order = overview.shown.includes(row) ? overview.shown : rows;
      const place = order.indexOf(row);
      byId("place").textContent = `${commas(place + 1)} of ${commas(order.length)}`;
      for (const [id, other] of [["previous", order[place - 1]], ["next", order[place + 1]]]) {
        Object.assign(byId(id), { disabled: !other, onclick: () => { location.hash = other.number; follow(); } });
      }
      if (row !== follow.drawn) show(row.number - 1, rows.length);
    }
    follow.drawn = isLoading() ? undefined : row;
    scrollTo(0, row ? 0 : scrolled);
  };
  addEventListener("hashchange", follow);
  addEventListener("DOMContentLoaded", () => byId("overview").hidden && follow());
  follow();
}

// For the pages whose queries are plain markup. With scripts on, a browser keeps a noscript element as text.
function showCard(index) {
  byId("report").innerHTML = document.querySelectorAll("noscript.card-of-query")[index].textContent;
}
