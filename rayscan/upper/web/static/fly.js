// The Fly view's panel, and the fleet's commands and alerts, which show in every view.

import { act } from "./api.js";
import { Card, marked, stateOf, toneOf, verbName } from "./card.js";
import { commandButtons, endRun, launch } from "./commands.js";
import { $, badge, briefly, clock, count, el, named, sentence, setChildren, setText } from "./dom.js";
import { connect, whyNotFly } from "./plan.js";
import { canBeCommanded, needsSwap, runIsActive, runIsOpen, staleS, store } from "./store.js";

const LOG_LINES = 300;
const ALERT_LINES = 3;
const ACKNOWLEDGED_S = 60; // after that, only its card shows it
const ROSTER_FROM = 4; // UAVs: about as many cards as fit a small screen

const fleetButtons = commandButtons("all");
let built = { key: null };
let audio = null;

const said = ({ uav, text }) => (uav ? `UAV ${uav}: ${text}` : sentence(text));

function build({ key, picture }) {
  const chip = (drawn) => el("button", { className: "chip", onclick: () => showUav(drawn.uav) }, badge(drawn), el("small"));
  built = {
    key,
    cards: new Map(picture.uavs.map((drawn) => [drawn.uav, new Card(drawn)])),
    chips: new Map(picture.uavs.map((drawn) => [drawn.uav, chip(drawn)])),
    logged: 0,
    calls: null,
  };
  $("cards").replaceChildren(...[...built.cards.values()].map((card) => card.node));
  $("roster").replaceChildren(...(picture.uavs.length >= ROSTER_FROM ? built.chips.values() : []));
  $("log").replaceChildren();
}

function showUav(uav) {
  location.hash = "fly";
  const { node } = built.cards.get(uav);
  node.scrollIntoView({ block: "nearest" });
  node.animate([{ background: "#ffe27a" }, {}], 900);
}

export function showFlyPanel() {
  const { run } = store;
  const active = runIsActive();
  const snapshot = runIsOpen() ? run.snapshot : null;
  $("no-run").hidden = active;
  for (const id of ["run-head", "run-foot", "log-box"]) $(id).hidden = !active;
  $("cards").hidden = $("roster").hidden = $("fleet-bar").hidden = !snapshot;
  $("tab-fly").classList.toggle("live", active);
  if (run && built.key !== run.key) build(run);
  showAlerts(run, snapshot);
  if (!active) {
    const next = whyNotFly() || "The plan is ready. Each UAV is checked first, and nothing arms until you confirm the launch.";
    setText($("no-run-text"), next);
    $("connect-too").disabled = Boolean(whyNotFly());
    return;
  }
  showProgress(run, snapshot);
  showLog(run.events);
  if (snapshot) showUavs(snapshot);
}

function showProgress(run, snapshot) {
  const [taken, planned] = [run.taken.length, run.picture.photos];
  setText($("run-photos"), `${count(taken)} of ${count(planned)} photos`);
  $("run-share").value = taken / planned;
  setText($("run-clock"), snapshot?.begun ? clock(snapshot.time_s) : "");
  const flying = snapshot?.uavs.some(canBeCommanded);
  setText($("end"), run.snapshot?.begun ? "End run" : "Cancel");
  Object.assign($("end"), { disabled: flying || run.stage === "closing", title: flying ? "Return or land every UAV first" : "" });
  const waiting = snapshot?.awaiting_launch ?? [];
  $("launch").hidden = Boolean(snapshot?.begun || flying) && !waiting.length;
  $("launch").disabled = !waiting.length || staleS() > 0;
  setText($("launch"), waiting.length ? `Launch ${briefly(waiting)}…` : "Launch…");
  setText($("run-hint"), hint(run, snapshot));
  $("run-foot").hidden = $("launch").hidden && !$("run-hint").textContent;
}

function hint(run, snapshot) {
  if (!snapshot) return run.stage === "closing" ? "Writing the report…" : "Connecting to the fleet…";
  const which = (test) => snapshot.uavs.filter(test).map((view) => view.uav);
  const [swaps, unready] = [which(needsSwap), which((view) => view.sorties_waiting && view.state !== "ready")];
  if (swaps.length) return `Battery swap: ${named(swaps)}.`;
  if (snapshot.begun || snapshot.uavs.some(canBeCommanded)) return "";
  if (unready.length) return `Stand each UAV on its numbered pad. Waiting for ${briefly(unready)}.`;
  return `Every UAV has passed its checks${which((view) => view.warnings.length).length ? ", with warnings" : ""}.`;
}

function showUavs(snapshot) {
  for (const view of snapshot.uavs) {
    built.cards.get(view.uav).show(view, snapshot);
    const chip = built.chips.get(view.uav);
    chip.className = `chip ${staleS() ? "" : toneOf(stateOf(view))}`;
    setText(chip.lastChild, staleS() ? "?" : stateOf(view));
  }
  // One that has fallen silent on its pad may still be cleared to launch, and Hold withdraws that.
  const mayFly = staleS() || snapshot.uavs.some((view) => canBeCommanded(view) || (view.stale && view.position));
  fleetButtons.forEach((button) => (button.disabled = !mayFly));
  setChildren($("fleet-answer"), answers(snapshot.uavs), marked);
}

// What came of the latest command, among all the UAVs that it was sent to.
function answers(views) {
  const commanded = views.filter((view) => view.airborne && view.command && view.command.verb !== "start");
  commanded.sort((a, b) => a.command.age_s - b.command.age_s);
  const latest = commanded[0]?.command;
  const isLatest = ({ verb, age_s: ageS }) => verb === latest.verb && ageS - latest.age_s < 1;
  const isNews = ({ state, age_s: ageS }) => state !== "acknowledged" || ageS < ACKNOWLEDGED_S;
  const sent = commanded.filter(({ command }) => isLatest(command) && isNews(command)).sort((a, b) => a.uav - b.uav);
  const groups = [["refused", "bad", "not obeyed by"], ["sent", "waiting", "unanswered by"], ["acknowledged", "good", "acknowledged by"]];
  const lines = groups.flatMap(([state, tone, words]) => {
    const uavs = sent.filter((view) => view.command.state === state).map((view) => view.uav);
    return uavs.length ? [[tone, `${verbName(latest.verb)} ${words} ${briefly(uavs)}`]] : [];
  });
  const piloted = views.filter((view) => view.state === "pilot").map((view) => view.uav);
  return piloted.length ? [["wary", `Left to the pilot: ${briefly(piloted)}`], ...lines].slice(0, 3) : lines;
}

function showLog(events) {
  for (const event of events.slice(Math.max(built.logged, events.length - LOG_LINES))) {
    $("log").prepend(el("li", { className: event.alert ? "bad" : "" }, el("time", {}, clock(event.time_s)), said(event)));
  }
  while ($("log").childElementCount > LOG_LINES) $("log").lastChild.remove();
  built.logged = events.length;
}

function showAlerts(run, snapshot) {
  const unread = snapshot ? run.events.slice(run.alerts_read).filter((event) => event.alert) : [];
  const line = (event) => {
    const view = !staleS() && snapshot.uavs.find(({ uav }) => uav === event.uav);
    const state = view && (needsSwap(view) ? "on the ground" : stateOf(view));
    const now = state && !event.text.includes(state) ? ` (now: ${state})` : "";
    return `${clock(event.time_s)}  ${said(event)}${now}`;
  };
  const lines = unread.slice(-ALERT_LINES).reverse().map(line);
  if (unread.length > ALERT_LINES) lines.push(`${unread.length - ALERT_LINES} earlier alerts are under Messages.`);
  $("alerts").hidden = !unread.length;
  setChildren($("alerts").firstChild, lines, (text) => el("li", {}, text));
  const swaps = snapshot?.uavs.filter(needsSwap).length ?? 0;
  const lost = snapshot && staleS() > 5 && !document.hidden ? 1 : 0;
  const calls = [unread.length, swaps, lost];
  if (built.calls?.some((before, index) => calls[index] > before)) beep();
  built.calls = calls;
  document.title = `${unread.length ? "⚠ " : ""}rayscan station`;
}

// The operator's eyes are on the sky. A browser allows sound only once the page has been clicked.
function beep() {
  if (!navigator.userActivation?.hasBeenActive) return;
  audio ??= new AudioContext();
  const tone = new OscillatorNode(audio, { frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.3);
}

$("fleet-bar").append(...fleetButtons);
$("connect-too").onclick = connect;
$("end").onclick = endRun;
$("launch").onclick = () => launch(store.run.snapshot.awaiting_launch);
$("alerts").lastChild.onclick = () => act("read-alerts", { run: store.run.key, before: store.run.events.length });
addEventListener("show-uav", (event) => showUav(event.detail));
