// Text from files reaches the page only through text nodes, so it can never become markup.
const byId = (id) => document.getElementById(id);
const commas = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${commas(number)} ${noun}${number === 1 ? "" : "s"}`;
const range = ([start, end]) => `${start + 1}–${end}`;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function fill(parent, children) {
  const fragment = document.createDocumentFragment();
  for (const child of children) fragment.append(child);
  parent.replaceChildren(fragment);
}

function styled(made, style) {
  Object.assign(made.style, style);
  return made;
}

const swatch = (background, label) => element("span", "", styled(element("i"), { background }), label);

const ROUND_COLOURS = ["#17407c", "#2583c4", "#27a59a", "#86bd4b", "#e3b122", "#dd7230", "#b8477c"];
const EXCLUDED_COLOUR = "#b9bfc9";

function roundColour(query, number) {
  return ROUND_COLOURS[Math.min(Math.max(0, number - query.rounds[0][0]), ROUND_COLOURS.length - 1)];
}

function hitColour(query, hit) {
  return hit.included ? roundColour(query, hit.round ?? 0) : EXCLUDED_COLOUR;
}
