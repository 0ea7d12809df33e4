// The hits as a tree of taxa that folds. Each taxon comes as the path of names that leads to it.
const BRANCHES_AT_FIRST = 10;

function taxonTree(query) {
  const root = { hits: query.hits, children: new Map() };
  for (const hit of query.hits) {
    let node = root;
    const { path, id } = query.taxa[hit.taxon] ?? { path: ["No taxon"] };
    for (const name of path) {
      if (!node.children.has(name)) node.children.set(name, { name, hits: [], children: new Map() });
      node = node.children.get(name);
      node.hits.push(hit);
    }
    node.id = id;
  }
  return root;
}

// A step that parts no hits says nothing, so only the last of a run of them is shown.
function lastOfRun(node) {
  const [only] = node.children.values();
  return only?.hits.length === node.hits.length ? lastOfRun(only) : node;
}

function taxonBranch(node, run, choose, isOpen) {
  const button = element("button", "", node.name);
  button.onclick = (event) => {
    event.preventDefault();
    choose(node);
  };
  const facts = element("small", "muted", `${counted(node.hits.length, "hit")} · best E ${node.hits[0].evalue}`);
  const label = [button, facts, linkList({ links: node.id ? [["taxon", node.id]] : [] }, run)];
  if (!node.children.size) return element("div", "taxon leaf", ...label);
  const branch = element("details", "", element("summary", "taxon", ...label));
  const unfold = () => branch.children.length > 1 || branch.append(taxonBranches(node, run, choose));
  branch.ontoggle = unfold;
  if (isOpen) unfold();
  return Object.assign(branch, { open: isOpen });
}

// The largest first.
function taxonBranches(parent, run, choose) {
  const nodes = [...parent.children.values()].map(lastOfRun).sort((a, b) => b.hits.length - a.hits.length);
  const branches = (some) => some.map((node) => taxonBranch(node, run, choose, nodes.length === 1));
  const list = element("div", "branches", ...branches(nodes.slice(0, BRANCHES_AT_FIRST)));
  if (nodes.length > BRANCHES_AT_FIRST) {
    const more = element("button", "more-taxa", `${commas(nodes.length - BRANCHES_AT_FIRST)} more`);
    more.onclick = () => more.replaceWith(...branches(nodes.slice(BRANCHES_AT_FIRST)));
    list.append(more);
  }
  return list;
}

function showTaxa(query, run, choose) {
  byId("taxa-card").hidden = !query.taxa.length;
  fill(byId("taxa"), [taxonBranches(taxonTree(query), run, choose)]);
}
