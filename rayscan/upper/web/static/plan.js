// The Plan view's panel.

import { act, sent } from "./api.js";
import { $, badge, clock, count, counted, duration, el, sentence, setChildren, setList, setText, setValue } from "./dom.js";
import { change } from "./editor.js";
import { canReread } from "./files.js";
import { goTo, parsePosition } from "./map.js";
import { inPageWords, showSettings } from "./settings.js";
import { runIsActive, store } from "./store.js";

let tabled = null;

export const planIsCurrent = () => Boolean(store.plan) && !store.draft.outdated;

// Why the plan cannot be taken to the fleet, or "".
export function whyNotFly() {
  if (!store.setup.fleet) return "This station has no fleet. To fly, start it with --fleet FLEET.toml.";
  if (runIsActive()) return "A run is already open.";
  if (!store.plan) return "There is no plan yet. Make or open one in the Plan view.";
  return store.draft.outdated ? "The site or the settings have changed. Plan again first." : "";
}

export async function connect() {
  await sent();
  if (await act("connect", { plan: store.draft.plan })) location.hash = "fly";
}

export function showPlanPanel() {
  const { draft, site, setup } = store;
  showSettings(draft, setup);
  setValue($("site-name"), site.name);
  setValue($("takeoff"), site.takeoff?.map((degrees) => degrees.toFixed(6)).join(", ") ?? "");
  const zones = site.no_fly.length ? `, ${counted(site.no_fly.length, "no-fly zone")}` : "";
  setText($("site-size"), site.area.length ? `${count(+draft.area_ha.toFixed(2))} ha${zones}` : "no area yet");
  setText($("terrain"), draft.terrain || "level ground");
  $("level").hidden = !draft.terrain;
  $("dem-unit-row").hidden = draft.dem_unit === null;
  setValue($("dem-unit"), draft.dem_unit ?? "");
  setList($("site-notes"), draft.notes);
  showResult();
  showFooter();
}

function showResult() {
  const { plan, details, draft } = store;
  $("result").hidden = !plan;
  $("result").classList.toggle("outdated", draft.outdated);
  if (!plan) return;
  setText($("result-saving"), details ? saving(details.saving) : " ");
  if (plan === tabled) return;
  tabled = plan;
  setText($("result-photos"), count(plan.photos));
  setText($("result-time"), duration(plan.finish_s));
  setText($("result-batteries"), count(plan.uavs.reduce((sum, uav) => sum + uav.batteries, 0)));
  setList($("result-notes"), plan.notes.map(inPageWords));
  const cells = (uav) => [badge(uav), count(uav.photo_ids.length), clock(uav.time_s), (uav.length_m / 1000).toFixed(1), uav.batteries];
  $("result-rows").replaceChildren(...plan.uavs.map((uav) => el("tr", {}, ...cells(uav).map((cell) => el("td", {}, cell)))));
  $("result").parentNode.scrollTo(0, 0);
}

function saving(share) {
  if (share === null) return "A plain zigzag could not fly this, so none is compared.";
  const percent = Math.round(100 * Math.abs(share));
  return percent ? `${percent}% ${share > 0 ? "less" : "more"} flying than a plain zigzag.` : "As quick as a plain zigzag.";
}

function showFooter() {
  const { job, problem, failure, preview, outdated } = store.draft;
  const trouble = failure || problem;
  $("plan-problem").hidden = !trouble;
  setText($("plan-problem"), sentence(inPageWords(trouble)));
  $("reread").hidden = !canReread(failure);
  const figures = preview && [
    preview.gsd_cm && `${preview.gsd_cm.toFixed(2)} cm a pixel`,
    `a photo every ${preview.spacing_m.map((metres) => metres.toFixed(1)).join(" × ")} m`,
    preview.photos && !planIsCurrent() && `about ${count(+preview.photos.toPrecision(2))} photos`,
  ];
  setText($("preview"), sentence(figures?.filter(Boolean).join(" · ") ?? ""));
  $("job").hidden = !job;
  setText($("job-label"), job ? `${job.label}${job.stage ? `: ${job.stage}` : ""}…` : "");
  if (job?.share) $("job-share").value = job.share;
  else $("job-share").removeAttribute("value");
  setText($("plan"), outdated ? "Plan again" : "Plan");
  $("plan").disabled = !store.site.area.length || job?.label === "Planning";
  $("plan").classList.toggle("primary", !planIsCurrent());
  $("connect").classList.toggle("primary", planIsCurrent());
  Object.assign($("connect"), { disabled: Boolean(whyNotFly()), title: whyNotFly() });
  $("save").disabled = $("export").disabled = !planIsCurrent();
}

export function showLegend(coverage) {
  $("legend").hidden = !coverage;
  if (!coverage) return;
  setChildren($("legend"), [null, ...coverage.legend], (band) => {
    if (!band) return el("b", {}, "Photos that see the ground");
    const swatch = el("i", { className: "swatch" });
    swatch.style.background = band.colour;
    return el("div", { className: "row" }, swatch, el("span", { className: "grow" }, band.label), `${(100 * band.share).toFixed(1)}%`);
  });
}

$("plan").onclick = () => sent().then(() => act("plan"));
$("cancel").onclick = () => act("cancel");
$("level").onclick = () => act("level");
$("dem-unit").onchange = ({ target }) => act("dem-unit", { unit: target.value || null });
$("connect").onclick = connect;
$("site-name").onchange = ({ target }) => change({ name: target.value });
$("takeoff").onchange = ({ target }) => {
  const takeoff = target.value.trim() ? parsePosition(target.value) : null;
  if (takeoff && !store.site.area.length) goTo(takeoff);
  if (takeoff || !target.value.trim()) change({ takeoff });
};
