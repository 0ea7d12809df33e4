// Chooses a query, and hands it to the parts of the page. Only that query's JSON is parsed.
function showRounds(query) {
  const most = Math.max(1, ...query.rounds.map(([, included]) => included));
  fill(byId("rounds"), query.rounds.map(([number, included, gained, lost]) => {
    const background = roundColour(query, number);
    const part = (count, style) => styled(element("i"), { width: `${(100 * count) / most}%`, ...style });
    const change = element("small", "", `+${commas(gained)}${lost ? ` −${commas(lost)}` : ""} `);
    const total = element("span", "", change, element("b", "", commas(included)));
    return element("div", "round",
      element("div", "", element("span", "legend", swatch(background, `Round ${number}`)), total),
      element("div", "stack", part(included - gained, { background: "#dde1e8" }), part(gained, { background })));
  }));
}

function showHeading(query, run) {
  const ending = query.rounds.length === 1 ? "" : query.converged ? ", converged" : ", not converged";
  document.title = `${query.id} · hypsi`;
  byId("name").textContent = query.id;
  byId("description").textContent = query.description;
  byId("summary").textContent = [
    counted(query.sequence.length, "column"),
    counted(query.hits.length, "hit"),
    counted(query.rounds.length, "round") + ending,
    `${run.database} (${counted(run.sequences, "sequence")}, ${counted(run.residues, "residue")})`,
  ].join(" · ");
}

function start() {
  const blocks = [...document.querySelectorAll("script.query")];
  byId(blocks.length ? "report" : "no-queries").hidden = false;
  if (!blocks.length) return;
  const run = JSON.parse(byId("run").textContent);
  const tracks = new Tracks(run.letterColours, (hit) => table.reveal(hit));
  const table = new HitTable((query, hits) => tracks.show(query, hits));
  const picker = byId("query");
  const choose = (index) => {
    const query = JSON.parse(blocks[index].textContent);
    picker.selectedIndex = index;
    byId("previous").disabled = index === 0;
    byId("next").disabled = index === blocks.length - 1;
    showHeading(query, run);
    showRounds(query);
    showTaxa(query, (taxon) => table.showTaxon(taxon));
    table.show(query);
    // The table may have brought a scroll bar, which narrows the tracks.
    tracks.draw();
  };
  fill(picker, blocks.map(({ dataset }) => new Option(`${dataset.name} (${counted(+dataset.hits, "hit")})`)));
  byId("queries").hidden = blocks.length === 1;
  picker.onchange = () => choose(picker.selectedIndex);
  byId("previous").onclick = () => choose(picker.selectedIndex - 1);
  byId("next").onclick = () => choose(picker.selectedIndex + 1);
  choose(0);
}

start();
