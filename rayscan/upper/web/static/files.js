// Files in and out: dropping or opening a site, a DEM or a plan, and saving or exporting the plan.

import { act, attempt, download, get, post, upload } from "./api.js";
import { ask } from "./dialog.js";
import { $, el, setList } from "./dom.js";
import { remember } from "./editor.js";
import { store } from "./store.js";

const FORMAT_NAMES = {
  qgc: "QGroundControl (.plan)",
  wpl: "Mission Planner (QGC WPL 110)",
  kml: "Google Earth (KML)",
  csv: "Photo points (CSV)",
};

let lastImport = null;
let wantedRole = null;

async function roleOf(files) {
  if (/\.(tiff?|hgt|hgt\.zip)$/i.test(files[0].name)) return "terrain";
  if (!store.site.area.length || (await files[0].slice(0, 200).text()).includes('"rayscan"')) return "area";
  return ask({
    title: "What does this file hold?",
    body: [files.map((file) => file.name).join(", "), "A new site replaces the zones and the take-off point too."],
    choices: [
      { label: "No-fly zones to add", value: "no_fly", look: "" },
      { label: "The flight boundary", value: "boundary", look: "" },
      { label: "A new site or plan", value: "area" },
    ],
  });
}

async function take(files, role) {
  if (!files.length) return;
  location.hash = "plan";
  role ??= await roleOf(files);
  if (!role) return;
  const batch = crypto.getRandomValues(new BigUint64Array(1))[0].toString(16).padStart(16, "0");
  lastImport = { batch, role };
  remember();
  await attempt(async () => {
    for (const file of files) await upload(batch, file);
    await post("import", lastImport);
  });
}

// The reader never guesses: its message names the option that settles an ambiguous file.
export const canReread = (failure) => Boolean(lastImport) && /--(crs|order|repair)/.test(failure);

$("reread").onclick = async () => {
  const crs = el("input", { id: "crs", placeholder: "EPSG:32632", value: lastImport.crs ?? "" });
  const orders = { "": "As the file says", latlon: "Latitude or northing first", lonlat: "Longitude or easting first" };
  const order = el("select", { id: "order" }, ...Object.entries(orders).map(([value, text]) => new Option(text, value)));
  order.value = lastImport.order ?? "";
  const repair = el("input", { type: "checkbox", checked: Boolean(lastImport.repair) });
  const body = [
    $("plan-problem").textContent,
    el("div", { className: "fields" }, ...[["CRS", crs], ["Order", order]].map((row) => el("label", { className: "wide" }, ...row))),
    el("label", { className: "tick" }, repair, "Repair: take all the ground inside an outline that crosses itself"),
  ];
  if (await ask({ title: "Read the file another way", body, choices: [{ label: "Read again" }] })) {
    act("import", Object.assign(lastImport, { crs: crs.value, order: order.value || null, repair: repair.checked }));
  }
};

const save = (format) => attempt(() => download(`plan/${format}`));

$("save").onclick = () => save("geojson");

$("export").onclick = async () => {
  const format = el("select", { id: "format" }, ...store.setup.formats.map((f) => new Option(FORMAT_NAMES[f] ?? f, f)));
  const notes = el("ul", { className: "notes" });
  format.onchange = () => attempt(async () => setList(notes, await get(`export-notes/${format.value}`)));
  await format.onchange();
  const { plan } = store.draft;
  const applies = () => store.draft.plan === plan && !store.draft.outdated;
  const body = [el("label", { className: "row" }, "Format", format), notes];
  if (await ask({ title: "Export the plan", body, choices: [{ label: "Download" }], applies })) save(format.value);
};

for (const [id, role] of [["open", null], ["choose-terrain", "terrain"]]) {
  $(id).onclick = () => ((wantedRole = role), $("file").click());
}
$("file").onchange = ({ target }) => {
  take([...target.files], wantedRole);
  target.value = "";
};
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault(); // else the browser would leave the page for the file
  take([...event.dataTransfer.files]);
});
