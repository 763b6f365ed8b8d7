// Talking to the server. Addresses are relative, so each carries the token that the page's own does.

import { $, el, sentence, setText } from "./dom.js";

const PATIENCE_MS = 8000;

class Refusal extends Error {}

async function request(path, options) {
  const response = await fetch(path, options);
  if (response.status === 400) throw new Refusal((await response.json()).problem);
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response;
}

const ask = async (path, options) => (await request(`api/${path}`, options)).json();

export const get = (path) => ask(path, { signal: AbortSignal.timeout(PATIENCE_MS) });

export const post = (action, form = {}) =>
  ask(action, { method: "POST", body: JSON.stringify(form), signal: AbortSignal.timeout(PATIENCE_MS) });

export const upload = (batch, file) =>
  ask(`uploads/${batch}/${encodeURIComponent(file.name)}`, { method: "PUT", body: file });

// Runs what the operator asked for, and says so if it did not happen. It gives whether it did.
export async function attempt(work) {
  $("refusal").hidden = true;
  try {
    await work();
    return true;
  } catch (error) {
    refuse(error instanceof Refusal ? error.message : "the station did not answer, so that may not have been done");
    return false;
  } finally {
    dispatchEvent(new Event("acted"));
  }
}

export const act = (action, form) => attempt(() => post(action, form));

// Edits go in order, so that the last one made is the one that stands. What depends on them awaits `sent()`.
let sending = Promise.resolve();
export const inOrder = (work) => (sending = sending.then(() => attempt(work)));
export const sent = () => sending;

export async function download(path) {
  await sent();
  const response = await request(path);
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function refuse(why) {
  setText($("refusal").firstChild, sentence(why));
  $("refusal").hidden = false;
}

$("refusal").lastChild.onclick = () => ($("refusal").hidden = true);
