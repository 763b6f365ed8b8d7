// The operator's orders to the fleet. Hold and Return act at once; what could do harm asks first.

import { act } from "./api.js";
import { ask } from "./dialog.js";
import { badge, briefly, capital, counted, el, named, sentence } from "./dom.js";
import { canBeCommanded, runIsOpen, staleS, store } from "./store.js";

const VERBS = {
  hold: "Stop and hover",
  resume: "Carry on with the sortie",
  return: "Fly back to the pad, and land there",
  land: "Land straight down, wherever it is",
};

const viewOf = (uav) => store.run.snapshot.uavs.find((view) => view.uav === uav);

// Asks, then sends the order to the run that the question was about.
async function confirmed(question, action, form) {
  const { key } = store.run;
  const applies = () => runIsOpen() && store.run.key === key && (question.applies?.() ?? true);
  if (await ask({ ...question, applies })) act(action, { run: key, ...form });
}

function command(verb, uav) {
  const who = uav === "all" ? "all UAVs" : `UAV ${uav}`;
  if (verb === "land") {
    const body = ["Land means straight down, onto whatever is below. Use Return to land on the pad."];
    return confirmed({ title: `Land ${who} now?`, body, choices: [{ label: `Land ${who}`, look: "danger" }] }, "command", { verb, uav });
  }
  if (verb === "resume" && uav !== "all" && viewOf(uav).state === "pilot") {
    const body = ["Its pilot, or a failsafe, has control. Tell the pilot before you take it."];
    const choices = [{ label: `Resume ${who}`, look: "danger" }];
    return confirmed({ title: `Take ${who} from its pilot?`, body, choices }, "command", { verb, uav });
  }
  return act("command", { run: store.run.key, verb, uav });
}

// `uav` is a number, or "all".
export const commandButtons = (uav) =>
  Object.entries(VERBS).map(([verb, title]) =>
    el("button", { className: `verb ${verb}`, title, onclick: () => command(verb, uav) }, capital(verb)),
  );

export function launch(uavs) {
  const { picture } = store.run;
  const views = uavs.map(viewOf);
  const drawn = uavs.map((uav) => picture.uavs.find((each) => each.uav === uav));
  const many = uavs.length > 8;
  const lines = views.map((view, at) => {
    const sortie = many ? "" : `Sortie ${view.sortie}, ${counted(view.photos_planned, "photo")}, `;
    return el("div", { className: "row" }, badge(drawn[at]), sentence(`${sortie}battery ${view.battery_pct ?? "?"}%`));
  });
  const warnings = [...new Set(views.flatMap((view) => view.warnings))].map((text) => {
    const warned = views.filter((view) => view.warnings.includes(text)).map((view) => view.uav);
    return el("li", {}, `${warned.length > 1 && warned.length === uavs.length ? "Each UAV" : named(warned)}: ${text}`);
  });
  const forgotten = store.runs.filter((entry) => entry.aloft.length && !entry.rehearsal && entry.name !== store.run.name);
  for (const { name, aloft } of store.setup.fleet.rehearsal ? [] : forgotten) {
    warnings.unshift(el("li", {}, `The landing of ${named(aloft)} in the run ${name} was never heard. This run keeps no airspace for it.`));
  }
  const returnM = Math.ceil(Math.max(...drawn.map((each) => each.return_m)));
  const height = `${Math.round(picture.altitude_m)}\u00a0m above ${picture.follows_terrain ? "the terrain" : "the take-off point"}`;
  const question = {
    title: `Launch ${briefly(uavs)}?`,
    body: [
      `Motors start as soon as each UAV's airspace is free. Photos are taken ${height}; an early return is planned at up to ${returnM}\u00a0m.`,
      el("div", { className: `launched ${many ? "many" : ""}` }, ...lines),
      el("ul", { className: "notes" }, ...warnings),
    ],
    ticks: [
      ...(views.some((view) => view.has_flown) ? ["Each has a fresh battery, or enough charge, and is on its own pad"] : []),
      "Everyone is clear of the pads, and the airspace is free",
      "A pilot is ready to take over each UAV",
    ],
    choices: [{ label: `Arm and launch ${uavs.length > 1 ? `${uavs.length} UAVs` : named(uavs)}`, look: "danger" }],
    applies: () => views.every(({ uav, sortie }) => viewOf(uav).sortie === sortie && !canBeCommanded(viewOf(uav))),
    obstacle() {
      const unready = uavs.filter((uav) => staleS() || !store.run.snapshot.awaiting_launch.includes(uav));
      return unready.length ? "No longer ready" : "";
    },
  };
  confirmed(question, "launch", { sorties: views.map(({ uav, sortie }) => ({ uav, sortie })) });
}

export function declareDown(uav) {
  const question = {
    title: `Declare UAV ${uav} down?`,
    body: ["Its airspace is given up, and the others take its photos. If it is still flying, they may meet it."],
    ticks: [`I know that UAV ${uav} is on the ground`],
    choices: [{ label: "Declare it down", look: "danger" }],
  };
  confirmed(question, "declare-down", { uav });
}

export function endRun() {
  const { key, snapshot } = store.run;
  if (!snapshot?.begun) return act("end", { run: key });
  const missing = counted(snapshot.photos_planned - snapshot.photos_taken, "photo");
  const body = [`The report is written with ${missing} missing. You can fly them later from Review.`];
  confirmed({ title: "End this run?", body, choices: [{ label: "End the run" }] }, "end");
}
