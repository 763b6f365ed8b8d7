// What is drawn on the map: a plan's sectors, routes, photos and pads, and over them a run's trails and UAVs.
// In a run, each UAV shows only the route that it is flying or will fly next, which may not be one of the plan's.

import { badge, el, setText } from "./dom.js";
import { Sheet, map, marker, near, pixelM } from "./map.js";

const DASHES = [[], [9, 4], [2, 4]]; // as a UAV's badge has one of three shapes
const PADS_APART_PX = 22;

let scene = {}; // picture, details, coverage, faded, run, stale
let flown = null; // the run's trails and taken photos, gathered as they come
let coverageImage = null;
const pads = L.layerGroup().addTo(map);
const aircraft = new Map();

const dotPx = () => Math.min(Math.max((0.42 * scene.picture.spacing_m) / pixelM(), 1.5), 11);

const planSheet = new Sheet(350, (context, sheet) => {
  const { picture, details, coverage, faded, run } = scene;
  if (!picture) return;
  if (coverage && coverageImage?.complete) paintCoverage(context, sheet, details.coverage);
  const spacingPx = picture.spacing_m / pixelM();
  const strength = faded ? 0.25 : run ? 0.75 : 1;
  for (const { uav, colour, routes, photos } of picture.uavs) {
    context.fillStyle = context.strokeStyle = colour;
    if (details && !coverage) {
      context.globalAlpha = 0.2 * strength;
      context.beginPath();
      details.sectors[uav].forEach((ring) => sheet.trace(context, ring));
      context.fill("evenodd");
    }
    context.lineWidth = spacingPx < 12 ? 1 : run ? 1.5 : 2;
    context.setLineDash(spacingPx < 12 ? [] : DASHES[(uav - 1) % 3]);
    const stroke = (lines, alpha) => {
      context.globalAlpha = alpha;
      context.beginPath();
      lines.forEach((line) => sheet.line(context, line));
      context.stroke();
    };
    if (run && spacingPx < 8) stroke(routes, 0.2); // in place of the photos still to take
    stroke(run ? [run.routes[uav] ?? []] : routes, strength);
    if (spacingPx < 8) continue;
    sheet.dots(context, photos, dotPx() * (run ? 1 : 0.7));
    context.globalAlpha = 1;
    context.fillStyle = "#fff";
    if (run) sheet.dots(context, photos, dotPx() - 2.5); // hollow until it is taken
  }
  context.globalAlpha = 1;
  if (!run && !faded) picture.uavs.forEach((each) => paintNumber(context, sheet, each));
});

function paintCoverage(context, sheet, { corners }) {
  const at = [];
  sheet.each(corners, (x, y) => at.push({ x, y }));
  const [origin, right, down] = at;
  context.save();
  context.transform(right.x - origin.x, right.y - origin.y, down.x - origin.x, down.y - origin.y, origin.x, origin.y);
  context.globalAlpha = 0.85;
  context.imageSmoothingEnabled = false;
  context.drawImage(coverageImage, 0, 0, 1, 1);
  context.restore();
}

// On the photo that is nearest the middle of the sector, so that it lies within even a bent one.
function paintNumber(context, sheet, { uav, colour, photos }) {
  const points = [];
  sheet.each(photos, (x, y) => points.push({ x, y }));
  if (!points.length) return;
  const [x, y] = ["x", "y"].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  const away = (point) => (point.x - x) ** 2 + (point.y - y) ** 2;
  const middle = points.reduce((best, point) => (away(point) < away(best) ? point : best));
  Object.assign(context, { font: "800 24px system-ui", textAlign: "center", textBaseline: "middle" });
  Object.assign(context, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 8 });
  context.setLineDash([]);
  context.strokeText(uav, middle.x, middle.y);
  context.fillText(uav, middle.x, middle.y);
}

const runSheet = new Sheet(450, (context, sheet) => {
  const { picture, run } = scene;
  if (!run) return;
  const dense = picture.spacing_m / pixelM() < 12;
  for (const { uav, colour, photos, photo_ids: ids } of picture.uavs) {
    context.fillStyle = context.strokeStyle = colour;
    context.lineWidth = dense ? 1 : 3;
    context.beginPath();
    const { lines = [], open } = flown.trails.get(uav) ?? {};
    lines.forEach((line) => sheet.trace(context, line));
    const now = run.snapshot?.uavs.find((view) => view.uav === uav)?.position;
    if (open && now) sheet.each(now, (x, y) => context.lineTo(x, y));
    context.stroke();
    sheet.dots(context, photos, dotPx() + 1, (index) => flown.taken.has(ids[index]));
  }
});

function gather(run) {
  if (flown?.key !== run.key) flown = { key: run.key, taken: new Set(), trails: new Map(), marks: 0 };
  run.taken.slice(flown.taken.size).forEach((id) => flown.taken.add(id));
  for (const { uav, position } of run.trail.slice(flown.marks)) {
    if (!flown.trails.has(uav)) flown.trails.set(uav, { lines: [], open: false });
    const trail = flown.trails.get(uav);
    if (position && !trail.open) trail.lines.push([]);
    if (position) trail.lines.at(-1).push(...position);
    trail.open = Boolean(position);
  }
  flown.marks = run.trail.length;
}

function placePads() {
  pads.clearLayers();
  const uavs = scene.faded ? [] : (scene.picture?.uavs ?? []);
  const crowded = uavs.length > 1 && map.distance(uavs[0].pad, uavs[1].pad) / pixelM() < PADS_APART_PX;
  for (const { uav, colour, pad } of uavs) {
    const node = el("span", { className: crowded ? "pad small" : "pad" }, crowded ? "" : String(uav));
    node.style.borderColor = colour;
    const place = el("span", {}, `Pad ${uav}: ${pad[0].toFixed(6)}, ${pad[1].toFixed(6)}`);
    marker(pad, node).bindTooltip(place).addTo(pads);
  }
}
map.on("zoomend", placePads);

function placeAircraft(views) {
  for (const [uav, { pins }] of aircraft) {
    if (views.some((view) => view.uav === uav && view.position)) continue;
    aircraft.delete(uav);
    pins.forEach((pin) => pin.remove());
  }
  for (const view of views.filter((each) => each.position)) {
    if (!aircraft.has(view.uav)) aircraft.set(view.uav, newAircraft(view));
    const { pins, node, arrow, label } = aircraft.get(view.uav);
    const stale = view.stale || scene.stale;
    pins.forEach((pin) => pin.setLatLng(near(view.position)));
    for (const part of [node, label]) part.classList.toggle("stale", Boolean(stale));
    arrow.hidden = stale || !(view.speed_mps > 0.7);
    arrow.style.rotate = `${view.course_deg}deg`;
    const height = views.length <= 8 ? `${Math.round(Math.max(view.alt_m, 0))} m` : "";
    setText(label, !view.airborne ? "" : stale ? `${Math.round(view.link_age_s + scene.stale)} s ago` : height);
  }
}

function newAircraft({ uav, position }) {
  const [arrow, label] = [el("i", { className: "arrow" }), el("small", { className: "tag" })];
  const node = el("div", { className: "aircraft" }, arrow, badge(scene.picture.uavs.find((u) => u.uav === uav)));
  const pin = marker(position, node, { zIndexOffset: 4000 }).addTo(map);
  pin.on("click", () => dispatchEvent(new CustomEvent("show-uav", { detail: uav })));
  const tag = marker(position, label, { zIndexOffset: 2000, interactive: false }).addTo(map); // under every UAV
  return { pins: [pin, tag], node, arrow, label };
}

export function showScene(next) {
  const before = scene;
  scene = next;
  if (next.details !== before.details && next.details?.coverage) {
    coverageImage = el("img", { src: next.details.coverage.image, onload: () => planSheet.redraw() });
  }
  if (["picture", "details", "coverage", "faded"].some((part) => next[part] !== before[part]) || next.run?.routes !== before.run?.routes) {
    planSheet.redraw();
    placePads();
  }
  if (next.run) gather(next.run);
  if (next.run || before.run) runSheet.redraw();
  placeAircraft(next.run?.stage === "open" ? (next.run.snapshot?.uavs ?? []) : []);
}

// All that the map should hold in view.
export function extent(site, picture) {
  const positions = [...site.area, ...site.boundary].flatMap((shape) => shape.outline);
  if (site.takeoff) positions.push(site.takeoff);
  for (const route of picture?.uavs.flatMap((uav) => uav.routes) ?? []) {
    for (let at = 0; at < route.length; at += 2) positions.push([route[at], route[at + 1]]);
  }
  return positions;
}
