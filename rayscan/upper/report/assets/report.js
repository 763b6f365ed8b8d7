"use strict";

const marks = JSON.parse(document.getElementById("marks").textContent);
const spacing = {{ run.plan.spacing_m|min }};
const sorties = document.querySelectorAll(".sortie");
const shown = document.getElementById("shown");

function choose(value) {
  shown.value = value;
  sorties.forEach((sortie, index) => {
    sortie.style.display = ["", `${index}`, `uav-${sortie.dataset.uav}`].includes(value) ? "" : "none";
  });
}

function explore(map) {
  const svg = map.querySelector("svg");
  const tip = map.querySelector(".tip");
  const view = svg.viewBox.baseVal;
  const margin = 0.04 * Math.max(view.width, view.height);
  const whole = [view.x - margin, view.y - margin, view.width + 2 * margin, view.height + 2 * margin];
  const pixel = () => Math.max(view.width / map.clientWidth, view.height / map.clientHeight);
  const under = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function show(box) {
    [view.x, view.y, view.width, view.height] = box;
    const unit = 10 ** Math.floor(Math.log10(150 * pixel()));
    const metres = unit * ([5, 2].find((factor) => factor * unit <= 150 * pixel()) ?? 1);
    const scale = map.querySelector(".scale");
    scale.style.width = `${metres / pixel()}px`;
    scale.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
    map.style.setProperty("--pixel", pixel());
    map.style.setProperty("--dot", `${Math.min(6, Math.max(1.5, (0.4 * spacing) / pixel()))}px`);
  }

  function zoom(factor, { x, y } = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    if (!factor || view.width * factor > 4 * whole[2]) return show(whole);
    if (view.width * factor < 5) return;
    show([x - (x - view.x) * factor, y - (y - view.y) * factor, view.width * factor, view.height * factor]);
  }

  function describe({ x, y }) {
    let [reach, found] = [12 * pixel(), ""];
    for (const [east, north, layer, text] of marks) {
      if (svg.contains(sorties[layer] ?? null) && sorties[layer].style.display) continue;
      const distance = Math.hypot(east - x, north + y);
      if (distance < reach) [reach, found] = [distance, text];
    }
    tip.textContent = found;
    tip.hidden = !found;
  }

  let grabbed = null;
  svg.addEventListener("pointerdown", (event) => {
    grabbed = under(event);
    svg.setPointerCapture(event.pointerId);
    describe(grabbed);
  });
  svg.addEventListener("lostpointercapture", () => (grabbed = null));
  svg.addEventListener("pointermove", (event) => {
    const point = under(event);
    if (!grabbed) return describe(point);
    view.x += grabbed.x - point.x;
    view.y += grabbed.y - point.y;
  });
  svg.addEventListener("dblclick", (event) => zoom(0.5, under(event)));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.25 : 0.8, under(event));
  });
  for (const button of map.querySelectorAll("button")) {
    button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
  }
  for (const box of map.previousElementSibling.querySelectorAll("input")) {
    box.addEventListener("change", () => {
      for (const layer of svg.getElementsByClassName(box.dataset.layer)) {
        layer.style.display = box.checked ? "" : "none";
      }
    });
  }
  show(whole);
  new ResizeObserver(() => zoom(1)).observe(map);
}

document.querySelectorAll(".map").forEach(explore);
shown.addEventListener("change", () => choose(shown.value));
for (const link of document.querySelectorAll("[data-show]")) {
  link.addEventListener("click", () => choose(link.dataset.show));
}
