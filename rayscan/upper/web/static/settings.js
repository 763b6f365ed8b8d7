// The planner's settings as a form. Each row: its name in `Settings`, its flag, its label and unit, and what empty means.

import { inOrder, post, refuse } from "./api.js";
import { $, el, setValue } from "./dom.js";

const GROUPS = {
  Photos: [
    ["camera", "camera", "Camera"],
    ["altitude_m", "altitude", "Height", "m", "70"],
    ["gsd_cm", "gsd", "or GSD", "cm"],
    ["overlap_pct", "overlap", "Overlap", "%"],
    ["side_overlap_pct", "side-overlap", "Side overlap", "%", "same"],
  ],
  Fleet: [
    ["uavs", "uavs", "UAVs"],
    ["speed_mps", "speed", "Speed", "m/s"],
    ["endurance_min", "endurance", "Battery", "min"],
    ["separation_m", "separation", "Separation", "m"],
    ["wind_mps", "wind", "Wind", "m/s"],
    ["wind_from_deg", "wind's direction", "Wind from", "°"],
  ],
  "More settings": [
    ["fov_deg", "fov", "Field of view", "°"],
    ["oblique_deg", "oblique", "Oblique pass", "°", "none"],
    ["min_views", "min-views", "Least views", "", "auto"],
    ["grid_deg", "grid", "Grid bearing", "°", "auto"],
    ["interval_s", "interval", "Photo interval", "s", "auto"],
    ["exposure_s", "exposure", "Exposure", "s"],
    ["clearance_m", "clearance", "Zone margin", "m"],
    ["ceiling_m", "ceiling", "Ceiling", "m", "none"],
    ["min_height_m", "min-height", "Least height", "m", "auto"],
    ["height_tolerance_pct", "height-tolerance", "Height error", "%"],
    ["airspeed_mps", "airspeed", "Top airspeed", "m/s"],
    ["swap_min", "swap", "Battery swap", "min"],
    ["max_items", "max-items", "Mission items"],
    ["seed", "seed", "Seed"],
    ["method", "method", "Method"],
    ["objective", "objective", "Minimise"],
  ],
};
// Setting one of these clears its rivals.
const RIVALS = { altitude_m: ["gsd_cm"], gsd_cm: ["altitude_m"], camera: ["fov_deg"], fov_deg: ["camera", "gsd_cm"] };
const OTHER_FLAGS = { takeoff: "Take-off", dem: "Terrain", "dem-unit": "Its heights", crs: "CRS", order: "Order", repair: "Repair" };
const CUSTOM = "Another camera…";
const BY_FOV = "Given by its field of view";

const rows = Object.values(GROUPS).flat();
const inputs = {};
const customCamera = el("input", { placeholder: "13.2x8.8,8.8,5472x3648", autocomplete: "off" });
const customRow = el("label", { className: "wide", hidden: true }, "Sensor mm, focal mm, pixels", customCamera);

// The planner's messages name the command's flags, and here they name the fields.
export function inPageWords(message) {
  const labels = { ...OTHER_FLAGS, ...Object.fromEntries(rows.map(([, flag, label]) => [flag, label])) };
  return message.replace(/--(wind's direction|[a-z-]+)/g, (whole, flag) =>
    Object.hasOwn(labels, flag) ? `“${labels[flag].replace("or ", "")}”` : whole,
  );
}

function choose(name, value) {
  const cleared = value === null ? [] : (RIVALS[name] ?? []).map((rival) => [rival, null]);
  inOrder(() => post("choose", { ...Object.fromEntries(cleared), [name]: value }));
}

function numberInput(name, label, placeholder) {
  const input = el("input", { inputMode: "decimal", autocomplete: "off", placeholder });
  input.onchange = () => {
    const text = input.value.trim().replace(",", ".");
    if (text && !Number.isFinite(+text)) return refuse(`“${label}” needs a number`);
    choose(name, text ? +text : null);
  };
  return input;
}

function wordInput(name, words) {
  const select = el("select", {}, ...words.map((word) => el("option", {}, word)));
  if (name === "camera") select.append(el("option", {}, CUSTOM), el("option", { hidden: true }, BY_FOV));
  select.onchange = () => {
    if (select.value !== CUSTOM) return choose(name, select.value);
    customRow.hidden = false;
    customCamera.focus();
  };
  return select;
}

export function buildSettings({ words, defaults }) {
  customCamera.onchange = () => choose("camera", customCamera.value.trim() || null);
  for (const [title, group] of Object.entries(GROUPS)) {
    const fields = el("div", { className: "fields" });
    for (const [name, , label, unit, empty] of group) {
      const placeholder = empty ?? defaults[name] ?? "";
      const input = (inputs[name] = words[name] ? wordInput(name, words[name]) : numberInput(name, label, placeholder));
      input.id = `set-${name}`;
      const caption = el("span", {}, label, unit && el("small", {}, ` ${unit}`));
      fields.append(el("label", { className: name === "camera" ? "wide" : "" }, caption, input));
      if (name === "camera") fields.append(customRow);
    }
    const folded = group.length > 8;
    $("settings").append(el(folded ? "details" : "section", {}, el(folded ? "summary" : "h2", {}, title), fields));
  }
}

export function showSettings({ choices, preview }, { defaults, words }) {
  const values = { ...defaults, ...choices };
  if (!("gsd_cm" in choices)) values.altitude_m ??= preview?.height_m;
  inputs.altitude_m.placeholder = preview?.height_m.toFixed(0) ?? "";
  inputs.gsd_cm.placeholder = preview?.gsd_cm?.toFixed(2) ?? "";
  const custom = !words.camera.includes(values.camera);
  if (custom) setValue(customCamera, values.camera);
  if (custom || document.activeElement === customCamera) values.camera = CUSTOM;
  else if ("fov_deg" in choices) values.camera = BY_FOV;
  customRow.hidden = values.camera !== CUSTOM;
  for (const [name] of rows) setValue(inputs[name], values[name] ?? "");
}
