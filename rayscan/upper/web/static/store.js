// The page's copy of the server's state. The page keeps nothing that matters, so it may close at any time.

import { get } from "./api.js";

const POLL_MS = 250;
const STALE_S = 2.5;

export const store = {
  setup: null,
  draft: null,
  site: null,
  siteNumber: -1,
  plan: null, // its picture
  details: null,
  run: null,
  runs: [],
  heardMs: performance.now(),
  lockedOut: false,
};

export const silenceS = () => (performance.now() - store.heardMs) / 1000;
export const runIsOpen = () => store.run?.stage === "open";
export const runIsActive = () => Boolean(store.run) && store.run.stage !== "closed";
export const canBeCommanded = (view) => view.airborne || view.state === "cleared";
export const needsSwap = (view) => store.run.swaps.includes(view.uav);

// How old all that the page shows is, once that matters; otherwise 0.
export function staleS() {
  const ageS = silenceS() + (runIsOpen() ? store.run.age_s : 0);
  return ageS > STALE_S ? ageS : 0;
}

let [asked, listed] = [0, 0];
export async function loadRuns() {
  const [mine, runs] = [++asked, await get("runs")];
  if (mine > listed) [listed, store.runs] = [mine, runs];
}

const pauseMs = () => (silenceS() > 5 ? 2000 : store.draft?.job ? 100 : POLL_MS);

export async function follow(render) {
  let wake = () => {};
  let hurry = false;
  for (const name of ["acted", "visibilitychange"]) addEventListener(name, () => ((hurry = true), wake()));
  setInterval(() => staleS() && store.draft && render(), 500);
  for (;;) {
    hurry = false;
    await poll().catch((error) => (store.lockedOut = error.status === 403));
    try {
      if (store.draft) render();
    } catch (error) {
      reportError(error); // and go on: a fault in one drawing must not freeze the next
    }
    if (!hurry) await new Promise((resolve) => setTimeout((wake = resolve), pauseMs()));
  }
}

async function poll() {
  const had = store.run;
  const cursor = had && { run: had.key, events: had.events.length, taken: had.taken.length, trail: had.trail.length };
  const [setup, { draft, run }] = await Promise.all([
    store.setup ?? get("setup"),
    get(`state?${new URLSearchParams(cursor ?? {})}`),
  ]);
  const heardMs = performance.now();
  const same = run && had?.key === run.key;
  const samePlan = store.draft?.plan === draft.plan;
  const listing = !store.draft || run?.stage !== had?.stage || run?.key !== had?.key;
  const active = run && run.stage !== "closed";
  if (listing && active) loadRuns().catch(() => {}); // old journals can be slow, and a flight must not wait
  const [site, plan, details, picture, routes] = await Promise.all([
    draft.site > store.siteNumber ? get("site") : null,
    samePlan ? store.plan : draft.plan && get("picture/plan"),
    draft.details ? (samePlan && store.details) || get("picture/details") : null,
    same ? had.picture : run && get("picture/run"),
    same && had.routing === run.routing ? had.routes : run && get("picture/routes"),
    listing && !active && loadRuns(),
  ]);
  if (site && draft.site > store.siteNumber) Object.assign(store, { site, siteNumber: draft.site });
  for (const list of same ? ["events", "taken", "trail"] : []) {
    run[list] = run[list].length ? had[list].concat(run[list]) : had[list];
  }
  Object.assign(store, { setup, draft, plan, details, run: run && { ...run, picture, routes }, heardMs, lockedOut: false });
}
