// Making elements. Children are added as text, so no name can become markup.

export const start = JSON.parse(document.getElementById("start").textContent);

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== null));
  return element;
}

export const button = (text, onclick, className = "") => make("button", { type: "button", onclick, className }, text);

export function amount(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 2 } : { maximumSignificantDigits: 5 };
  return (value + 0).toLocaleString("en-US", digits);
}

export function bar(share, colour, mark = null) {
  const percent = (value) => `${100 * Math.max(0, Math.min(1, value || 0))}%`;
  const tick = mark === null ? null : make("b", { style: `left: ${percent(mark)}` });
  return make(
    "div",
    { className: "bar" },
    make("i", { style: `width: ${percent(share)}; background: ${colour}` }),
    tick,
  );
}

// For each state, Bokeh's marker and the character that stands for it in text.
export const SHAPES = {
  functional: ["circle", "●"],
  shock: ["plus", "✖"],
  supply: ["inverted_triangle", "▼"],
  losses: ["diamond", "◆"],
  internal: ["square", "■"],
};

export const symbol = (state) =>
  make("span", { style: `color: ${start.states[state].colour}` }, `${SHAPES[state][1]} `);

export const stateAt = (node, step) => (node.step <= step ? node.cause : "functional");

// From the shock to this node: each failure names the last of those that brought it down.
export function chainOf(nodes, index) {
  const chain = [index];
  while (nodes[chain[0]].culprits.length) chain.unshift(nodes[chain[0]].culprits[0]);
  return chain;
}
