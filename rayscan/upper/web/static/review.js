// The Review view: the runs, each one's report, and its gaps.

import { act } from "./api.js";
import { $, count, counted, el, named, setChildren, setText } from "./dom.js";
import { runIsActive, store } from "./store.js";

const FILES = ["report.html", "photos.csv", "plan.geojson"];

let chosenName = null;
let dismissed = null;

const past = () => store.runs.filter((entry) => !(runIsActive() && entry.name === store.run.name));
const reviewed = () => past().find((entry) => entry.name === chosenName) ?? past()[0];
const address = (entry, file) => `runs/${encodeURIComponent(entry.name)}/${file}`;
const canResume = (entry) => !entry.rehearsal && store.setup.fleet?.rehearsal === false;

function status({ problem, aloft, planned, missing }) {
  if (problem) return ["bad", "✗ It cannot be read"];
  if (aloft.length) return ["wary", `! Interrupted with ${named(aloft)} in the air`];
  if (missing) return ["bad", `✗ ${count(missing)} of ${counted(planned, "photo")} missing`];
  return ["good", `✓ Complete: all ${counted(planned, "photo")} taken`];
}

export function review(name) {
  chosenName = name;
  location.hash = "review";
  dispatchEvent(new Event("acted"));
}

export function showReviewPanel(inView) {
  const entry = reviewed();
  showUnfinished(inView);
  if (!inView) return;
  setText($("runs-folder"), `In ${store.setup.runs}`);
  setChildren($("runs"), past().map((each) => [each, each === entry]), ([each, current]) => {
    const [tone, text] = status(each);
    const properties = { className: "run", ariaCurrent: String(current), onclick: () => review(each.name) };
    const name = el("b", {}, each.name, each.rehearsal && el("small", {}, " simulated"));
    return el("button", properties, name, el("span", { className: `mark ${tone}` }, text));
  });
  const source = entry?.reported ? `${address(entry, "report.html")}?${entry.changed_s}` : "about:blank";
  if ($("report").getAttribute("src") !== source) $("report").src = source;
  $("report").hidden = !entry?.reported;
  setText($("no-report"), entry?.reported ? "" : entry?.problem || whyNoReport(entry));
  $("reviewed").hidden = !entry;
  if (entry) showEntry(entry);
}

function whyNoReport(entry) {
  if (!entry) return "A run's report appears here once it has ended.";
  return `Its station stopped before writing the report. ${canResume(entry) ? "Resume the run, or use" : "Use"} “rayscan report”.`;
}

function showEntry(entry) {
  const [tone, text] = status(entry);
  const { fleet } = store.setup;
  setText($("reviewed-name"), entry.name);
  setText($("reviewed-status"), text);
  $("reviewed-status").className = `state ${tone}`;
  const resumes = canResume(entry) && !entry.problem && (entry.aloft.length > 0 || !entry.reported);
  $("fly-gaps").hidden = !entry.missing && !resumes;
  $("plan-gaps").hidden = !entry.missing || resumes;
  const verb = fleet?.rehearsal && !entry.rehearsal ? "Rehearse" : "Fly";
  setText($("fly-gaps"), resumes ? "Resume this run" : `${verb} the ${counted(entry.missing, "missing photo")}`);
  const obstacle = whyNotFlyGaps(entry);
  $("fly-gaps").disabled = Boolean(obstacle);
  setText($("reviewed-hint"), $("fly-gaps").hidden ? "" : obstacle);
  const files = entry.reported ? FILES.map((file) => [file, address(entry, file)]) : [];
  setChildren($("reviewed-files"), files, ([file, href]) => el("a", { href, download: file }, file));
}

function whyNotFlyGaps(entry) {
  const { fleet } = store.setup;
  if (!fleet) return "This station has no fleet. To fly, start it with --fleet FLEET.toml.";
  if (runIsActive()) return "Another run is open.";
  return entry.rehearsal && !fleet.rehearsal ? "It was simulated, so real photos cannot be added to it." : "";
}

// After a restart of the server, UAVs may still be flying with nobody watching.
function unfinished() {
  const real = runIsActive() ? [] : store.runs.filter(canResume);
  const seenToEnd = store.run && !store.run.problem;
  return real.find((entry) => entry.aloft.length) ?? (!seenToEnd && real[0]?.missing ? real[0] : null);
}

function showUnfinished(inView) {
  const entry = unfinished();
  $("unfinished").hidden = inView || !entry || entry.name === dismissed;
  if (!entry) return;
  const why = entry.aloft.length ? `${named(entry.aloft)} may still be flying` : `it lacks ${counted(entry.missing, "photo")}`;
  setText($("unfinished").firstChild, `The run ${entry.name} is unfinished: ${why}.`);
}

async function flyGaps({ name }) {
  if (await act("fly-gaps", { name })) location.hash = store.setup.fleet.rehearsal ? "plan" : "fly";
}

$("resume-run").onclick = () => flyGaps(unfinished());
$("not-now").onclick = () => ((dismissed = unfinished().name), ($("unfinished").hidden = true));
$("fly-gaps").onclick = () => flyGaps(reviewed());
$("plan-gaps").onclick = async () => {
  if (await act("plan-gaps", { name: reviewed().name })) location.hash = "plan";
};
