// The page's state, and what changes it.

import { drawCard } from "card.js";
import { Charts } from "charts.js";
import { drawControls } from "controls.js";
import { button, byId, make, start } from "dom.js";
import { Network } from "network.js";
import { drawDifference, drawHeader, drawStep } from "panels.js";
import { Remote } from "remote.js";

const MILLISECONDS_PER_STEP = 1200;
const state = { step: 0, selected: null, changed: new Set() };
const charts = new Charts();
const remote = new Remote(load);
let view = null;
let timer = null;

Bokeh.set_log_level("warn");
export const network = new Network(select);

async function load(next, sameScenario) {
  const before = sameScenario ? view : null;
  view = next;
  pause();
  byId("offer").hidden = true;
  byId("main").hidden = false;
  byId("what-if").hidden = !start.live;
  state.changed = drawDifference(view, before);
  if (!before || !view.network) state.selected = null;
  drawHeader(view);
  if (start.live) drawControls(view, (path, value) => remote.change(path, value));
  await network.ready;
  network.load(view);
  await charts.load(view, before);
  show(before ? view.steps.length : 0); // after a what-if, the outcome is what was asked for
  document.body.dataset.runs = Number(document.body.dataset.runs ?? 0) + 1;
}

export function show(step) {
  state.step = Math.max(0, Math.min(step, view.steps.length - 1));
  drawStep(view, state.step);
  drawCard(view, state, select, actions);
  network.draw(state);
  charts.draw(state.step);
}

function select(index) {
  state.selected = index;
  byId("matches").replaceChildren();
  if (index !== null) network.reveal(index);
  show(state.step);
}

function actions(node) {
  if (!start.live) return [];
  const layer = view.layers[node.layer].name;
  const toggle = (key, add, remove) => {
    const listed = Object.hasOwn(view.settings[key], layer) ? view.settings[key][layer] : [];
    const on = listed.includes(node.id);
    const ids = on ? listed.filter((id) => id !== node.id) : [...listed, node.id];
    return button(on ? remove : add, () => remote.change([key], { ...view.settings[key], [layer]: ids }));
  };
  return [toggle("shock", "Shock it", "Do not shock it"), " ", toggle("protect", "Protect it", "Do not protect it")];
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function playOrPause() {
  if (timer) return pause();
  const advance = () => {
    show(state.step === view.steps.length - 1 ? 0 : state.step + 1);
    if (state.step === view.steps.length - 1) pause();
  };
  byId("play").textContent = "Pause";
  timer = setInterval(advance, MILLISECONDS_PER_STEP);
  advance();
}

function goTo(step) {
  pause();
  show(step);
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase();
  const name = (node) => `${view.layers[node.layer].name} ${node.id}`;
  const exact = (node) => [node.id.toLowerCase(), name(node).toLowerCase()].includes(wanted);
  const found = [...view.network.nodes.entries()].filter(
    ([, node]) => wanted && name(node).toLowerCase().includes(wanted),
  );
  found.sort(([, a], [, b]) => exact(b) - exact(a));
  const links = found.slice(0, 6).map(([index, node]) => button(name(node), () => select(index), "link"));
  byId("matches").replaceChildren(...(wanted && !links.length ? ["No node has that name."] : links));
}

const KEYS = {
  ArrowLeft: () => goTo(state.step - 1),
  ArrowRight: () => goTo(state.step + 1),
  Home: () => goTo(0),
  End: () => goTo(view.steps.length),
  Escape: () => select(null),
  " ": playOrPause,
};

document.addEventListener("keydown", (event) => {
  const typing =
    event.target.matches("input:not(#scrubber), select") || (event.key === " " && event.target.matches("button"));
  if (!view || typing || event.altKey || event.ctrlKey || event.metaKey || !(event.key in KEYS)) return;
  event.preventDefault();
  KEYS[event.key]();
});
byId("back").onclick = KEYS.ArrowLeft;
byId("forward").onclick = KEYS.ArrowRight;
byId("play").onclick = playOrPause;
byId("scrubber").oninput = (event) => goTo(Number(event.target.value));
byId("fit").onclick = () => network.fit();
byId("search").oninput = search;
byId("search").onkeydown = (event) => {
  if (event.key === "Enter") byId("matches").querySelector("button")?.click();
};
byId("reset").onclick = () => remote.reset();
byId("download").onclick = () => remote.download();

if (start.view) {
  await load(start.view, false);
} else {
  const [menu, offered] = [byId("scenarios"), Object.entries(start.offered)];
  const open = async (name) => {
    await remote.open(name);
    Object.assign(menu, { hidden: !view, value: remote.whatIf.scenario });
  };
  menu.append(...offered.map(([name]) => make("option", {}, name)));
  menu.onchange = () => open(menu.value);
  const card = ([name, summary]) =>
    make("button", { type: "button", className: "card", onclick: () => open(name) }, make("b", {}, name), summary);
  byId("cards").append(...offered.map(card));
  byId("offer").hidden = false;
}
