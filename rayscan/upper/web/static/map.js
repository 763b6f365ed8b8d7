// The map, its base layers, and the canvas sheets on which everything numerous is drawn.

import { refuse } from "./api.js";
import { $, el } from "./dom.js";

L.Projection.SphericalMercator.MAX_LATITUDE = 89.999; // tiles end at 85°, but sites need not

export const map = L.map("map", {
  center: [25, 10],
  zoom: 2,
  minZoom: 1,
  maxZoom: 23,
  zoomSnap: 0.25,
  zoomAnimation: false,
  zoomControl: false,
  doubleClickZoom: false,
});
map.attributionControl.setPrefix("Leaflet");
L.control.zoom({ position: "bottomright" }).addTo(map);
L.control.scale({ imperial: false, maxWidth: 160 }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe($("map"));

const PAN_REPAINT_MS = 200;
const EQUATOR_M = 40075016.686;
const wrapped = (lon, about) => lon + 360 * Math.round((about - lon) / 360);

// The copy of a position that is nearest the view, so that a site may cross the antimeridian.
export const near = ([lat, lon]) => [lat, wrapped(lon, map.getCenter().lng)];

export const pixelM = () => (EQUATOR_M * Math.cos((map.getCenter().lat * Math.PI) / 180)) / (256 * 2 ** map.getZoom());

export function fit(positions) {
  if (!positions.length) return;
  const bounds = L.latLngBounds(positions.map(([lat, lon]) => [lat, wrapped(lon, positions[0][1])]));
  map.invalidateSize();
  map.fitBounds(bounds, { paddingTopLeft: [40, 95], paddingBottomRight: [60, 110], maxZoom: 20, animate: false });
}

// "47.26, 8.57" or "47,26; 8,57". It says why when it gives null.
export function parsePosition(text) {
  const parts = text.trim().replaceAll("−", "-").split(/\s*;\s*|,?\s+/);
  const pair = (parts.length === 1 ? parts[0].split(",") : parts).map((part) => (part ? +part.replace(",", ".") : NaN));
  if (pair.length === 2 && Math.abs(pair[0]) <= 90 && Math.abs(pair[1]) <= 180) return pair;
  refuse("give latitude, then longitude, in decimal degrees, as in 47.2605, 8.5712");
  return null;
}

// A flat list of latitudes and longitudes, as the x and y of zoom 0. It is worked out once for each list.
const projections = new WeakMap();
export function projected(degrees) {
  let xy = projections.get(degrees);
  if (xy?.length !== degrees.length) {
    xy = new Float64Array(degrees.length);
    for (let at = 0; at < xy.length; at += 2) {
      xy[at] = 128 + (wrapped(degrees[at + 1], degrees[1]) * 256) / 360;
      xy[at + 1] = 128 - (Math.asinh(Math.tan((degrees[at] * Math.PI) / 180)) * 128) / Math.PI;
    }
    projections.set(degrees, xy);
  }
  return xy;
}

// A canvas that covers the view. `paint(context, sheet)` runs at most once a frame. In a pan the canvas moves
// with the map, and is painted again only now and then.
export class Sheet {
  constructor(zIndex, paint) {
    this.canvas = el("canvas", { className: "sheet" });
    this.paint = paint;
    const pane = map.createPane(`sheet-${zIndex}`);
    pane.style.zIndex = zIndex;
    pane.append(this.canvas);
    map.on("zoom viewreset resize", () => this.redraw());
    map.on("move", () => (this.pan ||= setTimeout(() => ((this.pan = 0), this.redraw()), PAN_REPAINT_MS)));
    this.redraw();
  }

  redraw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      const { canvas } = this;
      const ratio = devicePixelRatio;
      this.size = map.getSize();
      this.scale = 2 ** map.getZoom();
      this.corner = map.getPixelBounds().min;
      L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
      Object.assign(canvas.style, { width: `${this.size.x}px`, height: `${this.size.y}px` });
      const [width, height] = [Math.round(this.size.x * ratio), Math.round(this.size.y * ratio)];
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      const context = canvas.getContext("2d");
      context.reset();
      context.scale(ratio, ratio);
      context.lineJoin = "round";
      this.paint(context, this);
    });
  }

  // Calls `visit(x, y, index)` with the place on the canvas of each position of a flat list.
  each(degrees, visit) {
    const xy = projected(degrees);
    const { scale, corner } = this;
    const left = corner.x - 256 * scale * Math.round((corner.x / scale - xy[0]) / 256);
    for (let at = 0; at < xy.length; at += 2) visit(xy[at] * scale - left, xy[at + 1] * scale - corner.y, at / 2);
  }

  trace(context, degrees) {
    this.each(degrees, (x, y, index) => (index ? context.lineTo(x, y) : context.moveTo(x, y)));
  }

  // Adds only the parts of a line that are in view: dashing the rest would take most of the time.
  line(context, degrees) {
    const view = L.bounds([-5, -5], this.size.add([5, 5]));
    let [last, pen] = [null, null];
    this.each(degrees, (x, y) => {
      const next = L.point(x, y);
      const [from, to] = (last && L.LineUtil.clipSegment(last, next, view)) || [];
      if (from && from !== pen) context.moveTo(from.x, from.y);
      if (to) context.lineTo(to.x, to.y);
      [last, pen] = [next, to];
    });
  }

  // Squares are many times cheaper than discs, and look the same when small.
  dots(context, degrees, size, wanted = () => true) {
    const round = size > 5;
    this.each(degrees, (x, y, index) => {
      if (x < -size || y < -size || x > this.size.x + size || y > this.size.y + size || !wanted(index)) return;
      if (!round) return context.fillRect(x - size / 2, y - size / 2, size, size);
      context.beginPath();
      context.arc(x, y, size / 2, 0, 2 * Math.PI);
      context.fill();
    });
  }
}

// The grid lies under the tiles, so it shows wherever they are missing. Its squares are a round number of metres.
let gridLatitude = 0;
const gridNote = L.control({ position: "bottomleft" });
gridNote.onAdd = () => el("div", { className: "grid-note" });
gridNote.addTo(map);
new Sheet(100, (context, { size, corner, scale }) => {
  const latitude = map.getCenter().lat;
  const cosine = (degrees) => Math.cos((degrees * Math.PI) / 180);
  if (Math.abs(cosine(latitude) / cosine(gridLatitude) - 1) > 0.005) gridLatitude = latitude; // else it would crawl
  const metres = (EQUATOR_M * cosine(gridLatitude)) / (256 * scale);
  const power = 10 ** Math.floor(Math.log10(60 * metres));
  const stepM = [1, 2, 5, 10].map((each) => each * power).find((each) => each >= 60 * metres);
  const step = stepM / metres;
  context.fillStyle = "#d5d8d2";
  for (let x = -(((corner.x % step) + step) % step); x < size.x; x += step) context.fillRect(Math.round(x), 0, 1, size.y);
  for (let y = -(((corner.y % step) + step) % step); y < size.y; y += step) context.fillRect(0, Math.round(y), size.x, 1);
  const side = stepM < 1000 ? `${+stepM.toPrecision(1)} m` : `${stepM / 1000} km`;
  gridNote.getContainer().textContent = `↑ N · grid ${side}`;
});

// No other host is asked for anything unless the operator names or chooses an online map.
export function offerBaseMaps({ own_map: own, streets }) {
  const choices = [own, { name: "Plain grid" }, streets].filter(Boolean);
  const select = $("base");
  let layer = null;
  function show() {
    const { url, zooms, credit, origin } = choices[select.selectedIndex];
    layer?.remove();
    if (!url) return;
    const attribution = el("span", {}, credit).innerHTML;
    const minZoom = origin ? 0 : Math.max(zooms[0] - 3, 0);
    layer = L.tileLayer(url, { minZoom, maxZoom: 23, minNativeZoom: zooms[0], maxNativeZoom: zooms[1], attribution });
    layer.addTo(map);
  }
  select.append(...choices.map(({ name }) => el("option", {}, name)));
  if (!own && localStorage.getItem("base") === streets.name) select.value = streets.name;
  select.onchange = () => (localStorage.setItem("base", select.value), show());
  if (own?.bounds.length) fit([[own.bounds[1], own.bounds[0]], [own.bounds[3], own.bounds[2]]]);
  show();
}

export const goTo = (position) => map.setView(position, 17, { animate: false });

$("go-to").onchange = ({ target }) => {
  const position = target.value && parsePosition(target.value);
  if (position) goTo(position), (target.value = "");
};

export function marker(position, node, options = {}) {
  const icon = L.divIcon({ html: node, className: "pin", iconSize: [0, 0] });
  return L.marker(near(position), { icon, keyboard: false, ...options });
}
