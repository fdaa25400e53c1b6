"use strict";
// Names are only ever read and copied as DOM nodes, never parsed as markup.

const map = document.getElementById("map");
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

// Draws what a control says, now and whenever that changes. After Back, a browser restores controls without an event.
function follow(control, event, draw) {
  control.addEventListener(event, draw);
  window.addEventListener("pageshow", () => setTimeout(draw));
  draw();
}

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
    map.classList.toggle("zoomed", zoom > 1);
    fitNames();
  }

  // On a small screen the whole drawing shrinks. Names and marks are enlarged again, and shown once there is room.
  function fitNames() {
    const zoom = width / view.width;
    const enlarge = Math.max(1, (0.85 * width) / (map.clientWidth || width));
    map.style.setProperty("--enlarge", enlarge);
    map.classList.toggle("near", (zoom * map.dataset.spacing) / enlarge > 70);
    map.classList.toggle("cramped", enlarge > 1.5 * zoom);
  }

  fitNames();
  window.addEventListener("resize", fitNames);
  const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const factors = { "+": 1.6, "=": 1.6, "-": 0.625, 0: 0 };
  map.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in factors) {
      zoomBy(factors[event.key]);
    } else if (event.key in arrows && view.width < width) {
      const [right, down] = arrows[event.key];
      moveTo(view.x + (right * view.width) / 8, view.y + (down * view.height) / 8);
      event.preventDefault();
    }
  });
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

// Keeps what gets the focus, or is linked to, from hiding under the menu.
function padForMenu() {
  const pad = () => (document.documentElement.style.scrollPaddingTop = `${all("nav")[0].offsetHeight + 12}px`);
  window.addEventListener("resize", pad);
  pad();
}

// On a narrow screen each row is a card, in which each cell shows the heading of its column.
function labelCells() {
  const narrow = matchMedia("(max-width: 640px)");
  function label() {
    for (const table of narrow.matches ? all("table") : []) {
      const headings = all("th", table).map((heading) => heading.textContent);
      all("td", table).forEach((cell) => (cell.dataset.label = headings[cell.cellIndex]));
    }
  }
  narrow.addEventListener("change", label);
  label();
}

enableZoom();
padForMenu();
labelCells();
