"use strict";
// Names are only ever read and copied as DOM nodes, never parsed as markup.

const map = document.getElementById("map");
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function enableZoom() {
  const view = map.viewBox.baseVal;
  const { width, height } = view;
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

  function moveTo(x, y) {
    view.x = clamp(x, 0, width - view.width);
    view.y = clamp(y, 0, height - view.height);
  }

  function zoomBy(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    const zoom = clamp((width / view.width) * factor, 1, map.classList.contains("geographic") ? 200 : 30);
    const ratio = width / zoom / view.width;
    view.width = width / zoom;
    view.height = height / zoom;
    moveTo(at.x - (at.x - view.x) * ratio, at.y - (at.y - view.y) * ratio);
    map.style.setProperty("--zoom", zoom);
    map.classList.toggle("near", zoom * map.dataset.spacing > 70);
  }

  all("[data-zoom]").forEach((button) => button.addEventListener("click", () => zoomBy(Number(button.dataset.zoom))));
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.2 : 1 / 1.2, pointOf(event));
  }, { passive: false });
  let held = null;
  map.addEventListener("pointerdown", (event) => (held = pointOf(event)));
  window.addEventListener("pointerup", () => (held = null));
  map.addEventListener("pointermove", (event) => {
    if (!held || !event.buttons) return;
    const point = pointOf(event);
    moveTo(view.x + held.x - point.x, view.y + held.y - point.y);
  });
}

enableZoom();
