// What the ticks are for: the lists and the command of the next round, and downloads.
const TABLE_HEADINGS = [
  "query", "target", "evalue", "bitscore", "identity", "query_from", "query_to", "target_from", "target_to",
  "target_length", "round", "entry_evalue", "description",
];

function download(name, lines) {
  const address = URL.createObjectURL(new Blob(lines.map((line) => `${line}\n`), { type: "application/octet-stream" }));
  Object.assign(element("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

const header = (id, description) => `>${id} ${description}`.trim();
// A spreadsheet would run a cell that starts like a formula.
const spreadsheetCell = (value) => String(value).replace(/^(?=[=+\-@"])/, "'");

// A domain in the query's columns. Each entry is the letter or gap of a column, after any inserted letters.
function anchoredColumns(domain) {
  const [queryRow, , targetRow] = domain.rows;
  const columns = [];
  let inserted = "";
  for (let at = 0; at < queryRow.length; at++) {
    if (queryRow[at] === "-") {
      inserted += targetRow[at].toLowerCase();
    } else {
      columns.push(inserted + targetRow[at]);
      inserted = "";
    }
  }
  return columns;
}

function alignmentLines(query, hits, withInsertions) {
  return [header(query.id, query.description), query.sequence, ...hits.flatMap((hit) => hit.domains.flatMap((domain) => {
    const letters = anchoredColumns(domain).map((column) => (withInsertions ? column : column.at(-1))).join("");
    const row = "-".repeat(domain.query[0]) + letters + "-".repeat(query.sequence.length - domain.query[1]);
    return [header(`${hit.id}/${domain.target[0] + 1}-${domain.target[1]}`, hit.description), row];
  }))];
}

function tableLines(query, hits) {
  const rows = hits.flatMap((hit) => hit.domains.map((domain) => [
    query.id, hit.id, domain.evalue, domain.bits, domain.identity, domain.query[0] + 1, domain.query[1],
    domain.target[0] + 1, domain.target[1], hit.length, hit.round ?? "", hit.entry?.[0] ?? "", hit.description,
  ]));
  return [TABLE_HEADINGS, ...rows].map((cells) =>
    cells.map((cell) => (typeof cell === "string" ? spreadsheetCell(cell) : cell)).join("\t"));
}

// The lists hold the changes that the ticks make, and the earlier choices that they leave standing.
function choiceLists(query) {
  const changed = query.hits.filter((hit) => hit.ticked !== hit.included);
  const overruled = new Set(changed.map((hit) => hit.id));
  const list = (kind, ticked) => [...new Set([
    ...query.choices[kind].filter(([ids]) => !ids.some((id) => overruled.has(id))).map(([, entry]) => entry),
    ...changed.filter((hit) => hit.ticked === ticked).map((hit) => hit.id),
  ])];
  return { include: list("include", true), exclude: list("exclude", false) };
}

// In a batch, or after a pipe, the query has no file of its own, and the page saves one.
function nextCommand(query, run, lists, savesQuery) {
  const flags = Object.keys(lists).filter((kind) => lists[kind].length).map((kind) => `--${kind} ${query.stem}.${kind}.txt`);
  const start = savesQuery ? `${run.next.start} ${query.stem}.query.fa ${run.next.restForSequence}` : `${run.next.start} ${run.next.rest}`;
  return [start, ...flags, `--output ${query.stem}.next.html`].join(" ");
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  let copied = true;
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
  } catch {
    copied = document.execCommand("copy");
  }
  byId("copy").textContent = copied ? "Copied" : "Press Ctrl+C";
}

function showChoice(query, run, isBatch) {
  const hits = query.hits.filter((hit) => hit.ticked);
  const added = hits.filter((hit) => !hit.included).length;
  const removed = query.hits.filter((hit) => hit.included && !hit.ticked).length;
  const changes = added + removed ? `${commas(added)} added, ${commas(removed)} taken out` : "those that the search included";
  byId("ticked").textContent = `${commas(hits.length)} ticked: ${changes}`;
  byId("reset").hidden = !(added + removed);
  byId("choice").hidden = !query.hits.length;

  const lists = choiceLists(query);
  const saves = {
    fasta: ["hits.fa", hits.some((hit) => hit.sequence), () => hits.flatMap((hit) => [header(hit.id, hit.description), hit.sequence])],
    table: ["hits.tsv", hits.length, () => tableLines(query, hits)],
    afa: ["hits.afa", hits.length, () => alignmentLines(query, hits, false)],
    a3m: ["hits.a3m", hits.length, () => alignmentLines(query, hits, true)],
    query: ["query.fa", true, () => [header(query.id, query.description), query.sequence]],
    include: ["include.txt", lists.include.length, () => lists.include],
    exclude: ["exclude.txt", lists.exclude.length, () => lists.exclude],
  };
  for (const [id, [ending, isPossible, lines]] of Object.entries(saves)) {
    Object.assign(byId(`save-${id}`), { disabled: !isPossible, onclick: () => download(`${query.stem}.${ending}`, lines()) });
  }
  const savesQuery = Boolean(run.next) && (isBatch || !run.next.rest);
  byId("save-query").hidden = !savesQuery;
  Object.assign(byId("copy"), { hidden: !run.next, textContent: "Copy command", onclick: copyCommand });
  byId("command").textContent = run.next ? nextCommand(query, run, lists, savesQuery) : "";
}
