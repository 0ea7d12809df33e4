// A hit's alignments, shaded by the probability that each pair of residues is aligned.
const SHADES = [[0, "under 30%"], [30, "30%"], [50, "50%"], [75, "75%"], [90, "90% or more"]];
const LINE_COLUMNS = 120;

function shadeAt(domain, position) {
  const gap = domain.rows[0][position] === "-" || domain.rows[2][position] === "-";
  if (gap || position >= domain.posteriors.length) return "";
  const percent = 5 * (domain.posteriors.charCodeAt(position) - "a".charCodeAt(0));
  return `p${SHADES.findLastIndex(([lowest]) => percent >= lowest)}`;
}

function shadedRuns(domain, row, start, end) {
  const runs = [];
  for (let from = start, to = start + 1; to <= end; to++) {
    if (to < end && shadeAt(domain, to) === shadeAt(domain, from)) continue;
    runs.push(element("span", shadeAt(domain, from), row.slice(from, to)));
    from = to;
  }
  return runs;
}

function alignmentBlocks(domain) {
  const [queryRow, midline, targetRow] = domain.rows;
  const digits = String(Math.max(domain.query[1], domain.target[1])).length;
  const reached = { Query: domain.query[0], Target: domain.target[0] };
  const blocks = [];
  for (let start = 0; start < queryRow.length; start += LINE_COLUMNS) {
    const end = Math.min(start + LINE_COLUMNS, queryRow.length);
    const line = (name, row) => {
      const residues = row.slice(start, end).replaceAll("-", "").length;
      const label = `${name.padEnd(7)}${String(reached[name] + (residues > 0)).padStart(digits)} `;
      reached[name] += residues;
      return [label, ...shadedRuns(domain, row, start, end), ` ${reached[name]}\n`];
    };
    const middle = `${" ".repeat(digits + 8)}${midline.slice(start, end)}\n`;
    blocks.push(element("pre", "", ...line("Query", queryRow), middle, ...line("Target", targetRow)));
  }
  return blocks;
}

function hitDetail(hit) {
  const parts = [element("p", "", element("b", "", hit.id), " ", hit.description)];
  hit.domains.forEach((domain, index) => {
    const facts = [
      `E-value ${domain.evalue}`, `${domain.bits.toFixed(1)} bits`, `${domain.identity}% identical`,
      `query ${range(domain.query)}`, `target ${range(domain.target)} of ${commas(hit.length)}`,
    ];
    if (hit.domains.length > 1) facts.unshift(`Domain ${index + 1} of ${hit.domains.length}`);
    parts.push(element("p", "muted", facts.join(" · ")), ...alignmentBlocks(domain));
  });
  if (hit.domains.some((domain) => domain.posteriors)) {
    const keys = SHADES.map(([, label], shade) => element("span", "", element("i", `p${shade}`), label));
    parts.push(element("p", "legend", "Posterior probability", ...keys));
  }
  return parts;
}
