// Wires the views together, and renders them all from the store after each poll.

import { refuse } from "./api.js";
import { reviewDialog } from "./dialog.js";
import { $, setText } from "./dom.js";
import { redrawSite, showSite } from "./editor.js";
import { showFlyPanel } from "./fly.js";
import { fit, offerBaseMaps } from "./map.js";
import { showLegend, showPlanPanel } from "./plan.js";
import { review, showReviewPanel } from "./review.js";
import { extent, showScene } from "./scene.js";
import { buildSettings } from "./settings.js";
import { follow, loadRuns, runIsActive, staleS, store } from "./store.js";

const VIEWS = ["plan", "fly", "review"];

let started = false;
let watched = null; // the key of the run that this tab has seen open
let toldOf = null; // the key of the run whose problem it has shown
let fitted = null;
let framed = [];

const view = () => VIEWS.find((name) => location.hash === `#${name}`) ?? "plan";

function start() {
  const { fleet } = store.setup;
  buildSettings(store.setup);
  offerBaseMaps(store.setup);
  setText($("fleet-label"), fleet?.label ?? "No fleet: planning only");
  $("fleet-label").classList.toggle("rehearsal", Boolean(fleet?.rehearsal));
  if (view() === "fly" && store.run) watched = store.run.key; // it may have ended during a reload
  started = true;
}

// Every tab goes to a run when it opens, and on to its report when it ends.
function followRun() {
  const { run } = store;
  if (runIsActive() && watched !== run.key) {
    watched = run.key;
    location.hash = "fly";
  } else if (run?.stage === "closed" && watched === run.key) {
    watched = null;
    if (store.runs.some((entry) => entry.name === run.name)) review(run.name);
    else location.hash = "plan";
  }
  if (run?.stage === "closed" && run.problem && toldOf !== run.key) {
    toldOf = run.key;
    refuse(run.problem);
  }
}

function showMap() {
  const { run, plan, details, draft } = store;
  const flying = view() === "fly" && runIsActive();
  const site = flying ? run.picture.site : store.site;
  const coverage = view() === "plan" && !draft.outdated && $("coverage").checked && details?.coverage;
  $("coverage-option").hidden = view() !== "plan" || !details?.coverage || draft.outdated;
  framed = [site, flying ? run.picture : plan];
  const subject = flying ? run.key : `${draft.arrivals}`;
  if (subject !== fitted && (flying || site.area.length || fitted === null)) {
    fitted = subject;
    fit(extent(...framed));
  }
  showSite(site, view() === "plan");
  showLegend(coverage);
  showScene(flying ? { picture: run.picture, run, stale: staleS() } : { picture: plan, details, coverage, faded: draft.outdated });
}

function showConnection() {
  const silence = `No news from the station for ${Math.round(staleS())} s: nothing here is live, and commands may not arrive.`;
  const text = store.lockedOut
    ? "The station has been restarted. Open the new address that it printed."
    : `${silence} Check its terminal.${runIsActive() ? " UAVs in the air fly on by themselves." : ""}`;
  $("offline").hidden = !staleS();
  setText($("offline"), staleS() ? text : "");
}

function render() {
  if (!started) start();
  followRun();
  document.body.dataset.view = view();
  for (const name of VIEWS) $(`tab-${name}`).ariaCurrent = name === view() ? "page" : null;
  showConnection();
  showFlyPanel();
  showPlanPanel();
  showReviewPanel(view() === "review");
  if (view() !== "review") showMap();
  reviewDialog();
}

addEventListener("hashchange", () => {
  if (started) render();
  if (started && view() === "review") loadRuns().then(render, () => {});
});
$("coverage").onchange = render;
$("fit").onclick = () => (fit(extent(...framed)), redrawSite());
follow(render);
