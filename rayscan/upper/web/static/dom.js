// Building and updating the page. Text only ever enters as text nodes, never as markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Rebuilds only on a change, so that a poll never takes away what is being clicked or selected.
export function setChildren(node, items, build) {
  const key = JSON.stringify(items);
  if (node.shownKey === key) return;
  node.shownKey = key;
  node.replaceChildren(...items.map(build));
}

export const setList = (node, lines) => setChildren(node, lines, (line) => el("li", {}, sentence(line)));

// A field is left alone while the operator is typing in it.
export function setValue(input, value) {
  if (document.activeElement !== input) input.value = value;
}

export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => (/^\S*[._]\S/.test(text) ? text : capital(text)); // a file's name keeps its case
export const named = (uavs) => `${uavs.length > 1 ? "UAVs" : "UAV"} ${uavs.join(", ")}`;
export const briefly = (uavs) => (uavs.length > 4 ? `${uavs.length} UAVs` : named(uavs));

export function clock(seconds) {
  const whole = Math.round(seconds);
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  const minutes = whole >= 3600 ? `${Math.floor(whole / 3600)}:${two((whole % 3600) / 60)}` : Math.floor(whole / 60);
  return `${minutes}:${two(whole % 60)}`;
}

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 600) return `${Math.floor(Math.round(seconds) / 60)} min ${Math.round(seconds) % 60} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// A UAV has a number, a shape and a colour wherever it appears.
export function badge({ uav, colour }) {
  const node = el("span", { className: `badge shape-${(uav - 1) % 3}`, title: `UAV ${uav}` }, String(uav));
  node.style.background = colour;
  return node;
}
