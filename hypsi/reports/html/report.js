// Hands a query to the parts of the page. Only that query's JSON is parsed.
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

function showHeading(query) {
  const ending = query.rounds.length === 1 ? "" : query.converged ? ", converged" : ", not converged";
  document.title = `${query.id} · hypsi`;
  byId("name").textContent = query.id;
  byId("description").textContent = query.description;
  byId("summary").textContent = [
    counted(query.sequence.length, "column"),
    counted(query.hits.length, "hit"),
    counted(query.rounds.length, "round") + ending,
  ].join(" · ");
  fill(byId("notices"), query.notices.map((notice) => element("p", "notice", notice)));
}

// A column of the logo travels as its letters, each followed by its height in hundredths of a bit.
function parsedQuery(block) {
  const query = JSON.parse(block.textContent);
  const stack = (text) => [...text.matchAll(/([A-Z])(\d+)/g)].map(([, letter, height]) => [letter, height / 100]);
  return Object.assign(query, { logo: query.logo.split(" ").map(stack) });
}

// Gives the function that draws a query. Queries that were opened are kept, and so are their ticks.
function searchReport() {
  const run = JSON.parse(byId("run").textContent);
  const opened = new Map();
  let query, isBatch;
  const showView = (isMsa) => {
    byId("table-view").hidden = byId("unfold-label").hidden = byId("show-msa").ariaPressed = isMsa;
    byId("msa-view").hidden = byId("show-table").ariaPressed = !isMsa;
    msa.draw();
  };
  const msa = new MsaView(run.letterColours);
  const tracks = new Tracks(run.letterColours, (hit) => {
    showView(false);
    table.reveal(hit);
  });
  const table = new HitTable(run, (...shown) => [tracks, msa].forEach((view) => view.show(...shown)), () => {
    showChoice(query, run, isBatch);
    msa.draw();
  });
  byId("show-table").onclick = () => showView(false);
  byId("show-msa").onclick = () => showView(true);
  byId("reset").onclick = () => table.tick(query.hits);
  return (index, count) => {
    if (!opened.has(index)) opened.set(index, parsedQuery(document.querySelectorAll("script.query")[index]));
    [query, isBatch] = [opened.get(index), count > 1];
    showHeading(query);
    showRounds(query);
    table.show(query);
    showTaxa(query, run, (node) => {
      table.showTaxon(node);
      byId("count").scrollIntoView();
    });
    // The table may have brought a scroll bar, which narrows the tracks.
    tracks.draw();
  };
}
