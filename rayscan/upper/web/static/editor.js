// Drawing and editing the site on the map. Each finished change goes to the server at once.

import { inOrder, post, refuse } from "./api.js";
import { $, el, setText } from "./dom.js";
import { map, marker, near, pixelM } from "./map.js";
import { store } from "./store.js";

const LOOKS = {
  area: { color: "#111", weight: 2.5, fillOpacity: 0.02 },
  no_fly: { color: "#c00000", weight: 2.5, fillOpacity: 0.28 },
  boundary: { color: "#111", weight: 2.5, dashArray: "10 8", fill: false },
};
const NOUNS = { area: "area", no_fly: "no-fly zone", boundary: "flight boundary" };
const MOST_HANDLES = 300;
const SNAP_PX = 10;
const COARSEST_M = 100; // of a pixel, for drawing

const [shapes, handles] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
const sketch = L.polyline([], { interactive: false, weight: 2.5, dashArray: "6 5" }).addTo(map);
const history = [];
let shown = null;
let editable = false;
let tool = null;
let corners = []; // of the outline being drawn
let selected = null; // { kind, index }
let polygons = {};
let dragging = false;
let crowded = false;

const pair = ({ lat, lng }) => [lat, lng];
const ringsOf = (shape) => [shape.outline, ...shape.holes];

export function change(parts, remember = true) {
  if (remember) history.push(store.site);
  const site = (store.site = { ...store.site, ...parts });
  showSite(site, editable);
  inOrder(async () => (store.siteNumber = await post("draw", site))).then((taken) => taken || (store.siteNumber = -1));
}

export const remember = () => history.push(store.site);

function changeSelected(rings) {
  const { kind, index } = selected;
  const [outline, ...holes] = rings;
  change({ [kind]: store.site[kind].map((shape, at) => (at === index ? { ...shape, outline, holes } : shape)) });
}

function deleteSelected() {
  if (!selected) return;
  const { kind, index } = selected;
  selected = null;
  change({ [kind]: store.site[kind].filter((_, at) => at !== index) });
}

function undo() {
  if (corners.length) return corners.pop(), drawSketch();
  selected = null;
  if (history.length) change(history.pop(), false);
}

function choose(next) {
  [tool, corners, selected] = [next, [], null];
  drawSketch();
  drawSite();
}

function finish() {
  if (corners.length < 3) return;
  const [kind, outline] = [tool, corners];
  choose(null);
  selected = { kind, index: store.site[kind].length };
  change({ [kind]: [...store.site[kind], { outline, holes: [], name: "" }] });
}

map.on("click", ({ latlng, containerPoint }) => {
  if (!editable) return;
  if (!tool) return choose(null);
  if (pixelM() > COARSEST_M) return refuse("zoom in to the site first, or type its position in the box under the map");
  if (tool === "takeoff") return choose(null), change({ takeoff: pair(latlng) });
  const hit = (corner) => corner && map.latLngToContainerPoint(corner).distanceTo(containerPoint) < SNAP_PX;
  if (hit(corners[0]) || hit(corners.at(-1))) return finish(); // a double click ends on the last corner
  corners.push(pair(latlng));
  drawSketch();
});
map.on("mousemove", ({ latlng }) => corners.length && sketch.setLatLngs([...corners, latlng, corners[0]]));
map.on("moveend", () => selected && !dragging && drawHandles());

function drawSketch() {
  sketch.setLatLngs(corners).setStyle({ color: LOOKS[tool]?.color });
  drawHandles();
}

function drawSite() {
  shapes.clearLayers();
  if (selected && !(editable && shown[selected.kind][selected.index])) selected = null;
  for (const kind of ["boundary", "area", "no_fly"]) {
    polygons[kind] = shown[kind].map((shape, index) => {
      const rings = ringsOf(shape).map((ring) => ring.map(near));
      const polygon = L.polygon(rings, { ...LOOKS[kind], interactive: editable && !tool, bubblingMouseEvents: false });
      return polygon.on("click", () => ((selected = { kind, index }), drawHandles())).addTo(shapes);
    });
  }
  if (shown.takeoff && editable) {
    const node = el("span", { className: "takeoff" }, "Take-off");
    const pin = marker(shown.takeoff, node, { draggable: true, interactive: !tool }).addTo(shapes);
    pin.on("dragend", () => change({ takeoff: pair(pin.getLatLng()) }));
  }
  drawHandles();
}

function drawHandles() {
  handles.clearLayers();
  for (const corner of corners) marker(corner, el("i", { className: "handle" }), { interactive: false }).addTo(handles);
  if (selected) {
    const rings = ringsOf(shown[selected.kind][selected.index]).map((ring) => ring.map(near));
    const bounds = map.getBounds();
    const visible = rings.flatMap((ring) => ring.flatMap((corner, at) => (bounds.contains(corner) ? [[ring, at]] : [])));
    crowded = visible.length > MOST_HANDLES;
    for (const [ring, at] of crowded ? [] : visible) {
      const [here, next] = [ring[at], ring[(at + 1) % ring.length]];
      addHandle(rings, ring, at, here, false);
      const middle = [(here[0] + next[0]) / 2, (here[1] + next[1]) / 2];
      if (map.distance(here, next) / pixelM() > 40) addHandle(rings, ring, at + 1, middle, true);
    }
  }
  showTools();
}

// A handle in the middle of an edge becomes a corner when it is dragged.
function addHandle(rings, ring, at, position, isNew) {
  const node = el("i", { className: isNew ? "handle middle" : "handle corner" });
  const handle = marker(position, node, { draggable: true, zIndexOffset: 500 }).addTo(handles);
  handle.on("dragstart", () => ((dragging = true), isNew && ring.splice(at, 0, position)));
  handle.on("drag", () => {
    ring[at] = pair(handle.getLatLng());
    polygons[selected.kind][selected.index].setLatLngs(rings);
  });
  handle.on("dragend", () => ((dragging = false), changeSelected(rings)));
  handle.on("dblclick contextmenu", () => {
    if (!isNew && ring.length > 3) ring.splice(at, 1), changeSelected(rings);
  });
}

function hint() {
  if (tool === "takeoff") return "Click where the UAVs will stand. The planner lays out a pad for each.";
  if (tool && corners.length < 3) return `Click each corner of the ${NOUNS[tool]}. Esc cancels.`;
  if (tool) return "Click the first corner, or press Enter, to finish.";
  if (selected && crowded) return "Zoom in to edit this shape's corners.";
  if (selected) return "Drag a corner to move it, or a small dot to add one. Double-click a corner to remove it.";
  if (shown.area.length) return "";
  return pixelM() > COARSEST_M
    ? "Drop an area file here. Or find the site, by its position or on a base map (below), and draw it."
    : "Draw the area, or drop its file here: GeoJSON, KML, KMZ, Shapefile, GeoPackage, CSV, .poly or .plan.";
}

function showTools() {
  for (const button of $("tools").querySelectorAll("[data-tool]")) button.ariaPressed = button.dataset.tool === tool;
  $("delete").disabled = !selected;
  $("undo").disabled = !history.length && !corners.length;
  $("map").classList.toggle("drawing", Boolean(tool));
  setText($("hint"), hint());
}

export function showSite(site, canEdit) {
  if ((site === shown && canEdit === editable) || dragging) return showTools();
  [shown, editable] = [site, canEdit];
  if (!editable) return choose(null);
  drawSite();
}

export const redrawSite = () => shown && drawSite();

$("tools").onclick = ({ target }) => {
  if (target.dataset.tool) choose(target.dataset.tool === tool ? null : target.dataset.tool);
};
$("delete").onclick = deleteSelected;
$("undo").onclick = undo;
addEventListener("keydown", (event) => {
  if (!editable || event.target.matches("input, select") || $("dialog").open) return;
  if (event.key === "Escape") choose(null);
  if (event.key === "Enter" && corners.length) event.preventDefault(), finish();
  if (event.key === "Delete" || event.key === "Backspace") corners.length ? undo() : deleteSelected();
  if (event.key === "z" && (event.ctrlKey || event.metaKey)) undo();
});
