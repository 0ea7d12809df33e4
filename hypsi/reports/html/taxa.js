// The hits in groups by taxon, the group with the best hit first. A click shows only that group in the table.
const TAXA_AT_FIRST = 12;

function showTaxa(query, choose) {
  const groups = new Map();
  for (const hit of query.hits) {
    if (!groups.has(hit.taxon)) groups.set(hit.taxon, []);
    groups.get(hit.taxon).push(hit);
  }
  byId("taxa-card").hidden = !query.taxa.length;
  const buttons = [...groups].map(([place, hits], rank) => {
    const [name, number, group] = query.taxa[place] ?? ["No taxon"];
    const facts = [group, counted(hits.length, "hit"), `best E ${hits[0].domains[0].evalue}`];
    const button = element("button", "taxon", element("b", "", name), element("small", "muted", facts.filter(Boolean).join(" · ")));
    button.onclick = () => {
      const chosen = button.getAttribute("aria-pressed") !== "true";
      buttons.forEach((each) => each.setAttribute("aria-pressed", chosen && each === button));
      choose(chosen ? place : undefined);
    };
    return Object.assign(button, { hidden: rank >= TAXA_AT_FIRST, title: number ? `NCBI taxon ${number}` : "" });
  });
  fill(byId("taxa"), buttons);
  const more = Object.assign(byId("all-taxa"), { hidden: buttons.length <= TAXA_AT_FIRST });
  more.textContent = `Show all ${commas(buttons.length)}`;
  more.onclick = () => [more, ...buttons].forEach((each) => { each.hidden = each === more; });
}
