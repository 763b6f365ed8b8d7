// Questions for the operator. None is modal: Hold must stay within reach while one is open.

import { $, el, setText } from "./dom.js";

const dialog = $("dialog");
let answer = () => {};
let review = () => {};

// Gives the chosen button's value, or null. Only Cancel works until every box of `ticks` is ticked, and while
// `obstacle()` gives a reason. The question is withdrawn once `applies()` is false: events have overtaken it.
export function ask({ title, body = [], ticks = [], choices, applies = () => true, obstacle = () => "" }) {
  close(null);
  const boxes = ticks.map(() => el("input", { type: "checkbox" }));
  const buttons = choices.map(({ label, value = true, look = "primary" }) =>
    el("button", { className: `big ${look}`, onclick: () => close(value) }, label),
  );
  const cancel = el("button", { className: "big", onclick: () => close(null) }, "Cancel");
  const reason = el("output", { className: "mark bad" });
  dialog.replaceChildren(
    el("h2", { id: "dialog-title" }, title),
    ...body.map((part) => (typeof part === "string" ? el("p", {}, part) : part)),
    ...ticks.map((tick, index) => el("label", { className: "tick" }, boxes[index], tick)),
    el("div", { className: "row choices" }, cancel, reason, ...buttons),
  );
  dialog.show();
  cancel.focus();
  dialog.onchange = review = () => {
    if (!applies()) return close(null);
    setText(reason, obstacle());
    for (const button of buttons) button.disabled = Boolean(obstacle()) || !boxes.every((box) => box.checked);
  };
  return new Promise((resolve) => ((answer = resolve), review()));
}

export const reviewDialog = () => dialog.open && review();

function close(value) {
  dialog.close();
  answer(value);
}

addEventListener("keydown", (event) => event.key === "Escape" && close(null));
