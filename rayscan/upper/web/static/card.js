// One UAV's card. It is built once and updated in place, and keeps its height while any UAV is in the air,
// so that a button is never replaced or moved under a finger.

import { commandButtons, declareDown, launch } from "./commands.js";
import { badge, capital, clock, counted, el, sentence, setChildren, setText } from "./dom.js";
import { canBeCommanded, needsSwap, staleS, store } from "./store.js";

const TONES = {
  bad: ["no link", "no autopilot", "not ready", "silent", "down"],
  wary: ["holding", "pilot", "returning", "landing", "swap"],
  good: ["ready", "cleared", "launching", "flying"],
};
const TITLES = { pilot: "Pilot has control", swap: "Swap battery" };
const MARKS = { good: "✓", bad: "✗", wary: "!", waiting: "…" };
const AGENT_CHECKS = ["GPS", "Pre-arm", "On pad", "Battery", "Camera", "Mission"]; // it reports only those that fail
const LOW_BATTERY_PCT = 25;
const CONNECTING_S = 10;

export const toneOf = (state) => Object.keys(TONES).find((tone) => TONES[tone].includes(state)) ?? "";
export const verbName = (verb) => (verb === "start" ? "Launch" : capital(verb));
export const marked = ([tone, text]) => el("span", { className: `mark ${tone}` }, `${MARKS[tone.split(" ")[0]]} ${text}`);

// Silence is no fault while the link is opening, or while the battery is out.
export function stateOf(view) {
  if (needsSwap(view) && view.state !== "pilot") return "swap";
  const opening = view.state === "no link" && view.link_age_s === null && store.run.open_s < CONNECTING_S;
  return opening ? "connecting" : view.state;
}

function checklist(view) {
  const heard = !view.stale;
  const linked = heard || view.state === "no autopilot";
  const problems = heard ? view.problems.map((text) => ["bad line", sentence(text)]) : [];
  const passed = view.state === "ready";
  return [
    [linked ? "good" : stateOf(view) === "no link" ? "bad" : "waiting", "Link"],
    [heard ? "good" : linked ? "bad" : "waiting", "Autopilot"],
    ...(problems.length ? problems : AGENT_CHECKS.map((name) => [passed ? "good" : "waiting", name])),
    ...(heard ? view.warnings : []).map((text) => ["wary line", sentence(text)]),
  ];
}

function answer({ verb, state, reason, age_s: ageS }) {
  if (state === "sent") return ["waiting", `${verbName(verb)} sent, no answer yet`];
  if (state === "refused") return ["bad", `${verbName(verb)} not obeyed: ${reason}`];
  return ["good", `${verbName(verb)} acknowledged${ageS < 10 ? "" : ` ${clock(ageS)} ago`}`];
}

// The line under the buttons: what came of the last command, or what the crew should do.
function headline(view, listed) {
  const { command, uav } = view;
  if (stateOf(view) === "swap") return ["wary prompt", `Swap the battery; put it back on pad ${uav}`];
  if (view.state === "cleared") return ["waiting", sentence(view.detail)];
  if (view.state === "not ready" && !listed) return ["bad", sentence(view.detail)];
  return command && (view.airborne || (command.verb === "start" && command.state === "refused")) ? answer(command) : null;
}

function remark(view) {
  const state = stateOf(view);
  if (state === "swap" && view.stale) return "No link, as when its battery is out";
  if (state === "swap" && view.state === "ready") return "Or launch: it has charge for this sortie";
  if (["connecting", "cleared", "not ready", "swap"].includes(state) || !view.detail) return lastWords(view);
  return sentence(view.detail);
}

// With their time, as they may be long out of date.
function lastWords({ uav, said }) {
  const event = said && store.run.events.findLast((each) => each.uav === uav && each.text === said);
  return event ? `${clock(event.time_s)} ${sentence(said)}` : "";
}

export class Card {
  constructor(drawn) {
    const { uav, pad } = drawn;
    const part = (tag, className) => el(tag, { className });
    this.state = part("b", "state");
    this.sortie = part("span", "sortie");
    this.down = el("button", { className: "down", onclick: () => declareDown(uav) }, "Declare down…");
    this.figures = Object.fromEntries(["Battery", "Height", "Speed", "Mode", "Link age"].map((name) => [name, el("dd")]));
    this.verbs = el("div", { className: "row verbs" }, ...commandButtons(uav));
    this.unfold = el("button", { onclick: () => ((this.unfolded = !this.unfolded), dispatchEvent(new Event("acted"))) }, "Checklist");
    this.launch = el("button", { className: "primary", onclick: () => launch([uav]) }, `Launch UAV ${uav}…`);
    this.ground = el("div", { className: "row verbs" }, this.unfold, this.launch);
    this.headline = part("output", "brief answer");
    this.remark = part("p", "brief remark");
    this.checks = part("div", "checks");
    this.pad = el("p", { className: "quiet" }, `Its pad: ${pad.map((degrees) => degrees.toFixed(6)).join(", ")}`);
    const figures = Object.entries(this.figures).map(([name, value]) => el("div", {}, el("dt", {}, name), value));
    this.node = el(
      "article",
      { className: "card", id: `uav-${uav}`, ariaLabel: `UAV ${uav}` },
      el("div", { className: "row" }, badge(drawn), this.state, this.sortie, this.down),
      el("dl", { className: "telemetry" }, ...figures),
      ...[this.verbs, this.ground, this.headline, this.remark, this.checks, this.pad],
    );
    this.node.style.borderLeftColor = drawn.colour;
  }

  show(view, snapshot) {
    const state = stateOf(view);
    const grounded = !canBeCommanded(view);
    const steady = snapshot.uavs.some(canBeCommanded);
    this.unfolded &&= grounded && steady;
    const listed = grounded && view.sorties_waiting > 0 && (!steady || this.unfolded);
    this.node.classList.toggle("steady", steady && !listed);
    this.node.classList.toggle("stale", (view.stale && state !== "connecting") || staleS() > 0);
    setText(this.state, staleS() ? `Last: ${view.state}` : (TITLES[state] ?? capital(state)));
    this.state.className = `state ${staleS() ? "" : toneOf(state)}`;
    const photos = `${view.airborne ? `${view.photos_taken} of ` : ""}${counted(view.photos_planned, "photo")}`;
    setText(this.sortie, view.sortie ? `Sortie ${view.sortie} · ${photos}` : "");
    const lost = snapshot.begun && state !== "connecting" && view.state !== "down" && (view.stale || state === "not ready");
    [this.down.hidden, this.sortie.hidden] = [!lost, lost];
    this.showFigures(view);
    this.verbs.hidden = grounded;
    this.ground.hidden = !grounded || !(steady || (snapshot.begun && view.state === "ready"));
    Object.assign(this.unfold, { hidden: !steady, disabled: !view.sorties_waiting, ariaPressed: Boolean(this.unfolded) });
    this.launch.disabled = !snapshot.awaiting_launch.includes(view.uav) || staleS() > 0;
    setChildren(this.headline, [headline(view, listed)].filter(Boolean), marked);
    setText(this.remark, remark(view));
    for (const line of [this.headline, this.remark]) line.title = line.textContent;
    setChildren(this.checks, listed && !staleS() ? checklist(view) : [], marked);
    this.pad.hidden = !listed || view.state === "ready";
  }

  showFigures(view) {
    const figure = (value, unit) => (value === null ? "–" : `${Math.round(value) || 0}${unit}`);
    const { figures } = this;
    setText(figures.Battery, figure(view.battery_pct, "%"));
    figures.Battery.classList.toggle("low", view.battery_pct !== null && view.battery_pct <= LOW_BATTERY_PCT);
    setText(figures.Height, figure(view.alt_m, " m"));
    setText(figures.Speed, figure(view.speed_mps, " m/s"));
    setText(figures.Mode, view.mode || "–");
    setText(figures["Link age"], figure(view.link_age_s === null ? null : view.link_age_s + staleS(), " s"));
  }
}
