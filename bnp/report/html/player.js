// Plays a simulation on the map. It follows map.js. bnp/simulation/page.py says what the data holds.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const slider = byId("slider");
const nodes = data.nodes.map((_, k) => byId(`n${k}`));
const links = Array.from({ length: data.frames[0].links.length }, (_, k) => byId(`l${k}`));
const vehicleChoice = byId("vehicle");
let timer = null;

function svg(name, attributes, ...children) {
  const element = document.createElementNS(map.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

const line = ([x1, y1], [x2, y2], name = "") => svg("line", { x1, y1, x2, y2, class: name });

function fill(layer, elements) {
  const fragment = document.createDocumentFragment();
  elements.forEach((element) => fragment.append(element));
  map.querySelector(layer).replaceChildren(fragment);
}

function show() {
  const frame = data.frames[slider.value];
  const followed = vehicleChoice.value || null;
  // A host is the number of a fixed node or, counting on, of a vehicle in this frame.
  const nameOf = (host) => data.nodes[host] ?? frame.vehicles[host - nodes.length][0];
  const pointOf = (host) => (data.points[host] ?? frame.points[host - nodes.length]);
  nodes.forEach((node, k) => node.setAttribute("class", data.levels[frame.nodes[k]]));
  links.forEach((link, k) => link.setAttribute("class", data.levels[frame.links[k]]));

  const radio = frame.vehicles.flatMap(([, , , sites], k) =>
    sites.map(([site, level]) => line(frame.points[k], data.points[site], data.levels[level])),
  );
  fill(".radio", radio);
  const size = data.size;
  fill(".vehicles", frame.vehicles.map(([name, , state], k) => {
    const mark = svg("path", { d: `M0 ${-size}L${size} 0L0 ${size}L${-size} 0Z` });
    const look = { class: data.states[state][0] + (name === followed ? " on" : ""), "data-vehicle": k };
    const title = svg("title", {}, `${name}: ${data.states[state][1]}`);
    return svg("g", { ...look, transform: `translate(${frame.points[k].join(" ")})` }, title, mark);
  }));

  const k = frame.vehicles.findIndex(([name]) => name === followed);
  const [, kind, state, sites, hosts] = frame.vehicles[k] ?? [];
  const used = [...new Set(hosts)].filter((host) => host !== null);
  fill(".serving", used.map((host) => line(frame.points[k], pointOf(host))));
  used.forEach((host) => nodes[host]?.classList.add("on"));
  let said = followed === null ? "Click or choose a vehicle to follow its services." : `${followed} is not there now.`;
  if (hosts) {
    const reach = sites.length ? `linked to ${sites.map(([site]) => nameOf(site)).join(", ")}` : "out of range";
    const places = hosts.map((host, s) => `${data.services[kind][s]} ${host === null ? "does not run" : `on ${nameOf(host)}`}`);
    said = `${followed}, ${reach}, ${data.states[state][1]}. ${places.join(", ")}`;
  }
  byId("chosen").textContent = said;
  byId("now").textContent = frame.text;
  slider.setAttribute("aria-valuetext", frame.text);
  all(".timeline .value").forEach((value, k) => (value.textContent = frame.values[k]));
  all(".cursor").forEach((cursor) => ["x1", "x2"].forEach((key) => cursor.setAttribute(key, frame.cursor)));
}

function play(on) {
  clearInterval(timer);
  timer = on ? setInterval(advance, 1000 / byId("speed").value) : null;
  byId("play").textContent = on ? "Pause" : "Play";
}

function advance() {
  slider.stepUp();
  show();
  if (slider.value === slider.max) play(false);
}

function drawStreets() {
  const spots = new Set();
  for (const frame of data.frames) {
    for (const [x, y] of frame.points) if (spots.size < 30000) spots.add(`M${Math.round(x)} ${Math.round(y)}h0`);
  }
  byId("streets").setAttribute("d", [...spots].join(""));
}

function markNear({ clientX, clientY }) {
  let [nearest, least] = [null, 22]; // pixels: half the width of a fingertip
  for (const mark of all("[data-vehicle]", map)) {
    const box = mark.getBoundingClientRect();
    const away = Math.hypot(box.x + box.width / 2 - clientX, box.y + box.height / 2 - clientY);
    if (away < least) [nearest, least] = [mark, away];
  }
  return nearest;
}

function seek(event) {
  if (!event.buttons) return;
  const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(event.currentTarget.getScreenCTM().inverse());
  const distances = data.frames.map((frame) => Math.abs(frame.cursor - x));
  slider.value = distances.indexOf(Math.min(...distances));
  show();
}

byId("play").addEventListener("click", () => {
  if (!timer && slider.value === slider.max) slider.value = 0;
  show();
  play(!timer);
});
byId("speed").addEventListener("change", () => play(Boolean(timer)));
map.addEventListener("pointerdown", (event) => { // not a click: while it plays, the mark is gone before the release
  const mark = event.target.closest("[data-vehicle]") ?? (event.pointerType === "touch" && markNear(event));
  if (!mark) return;
  const [name] = data.frames[slider.value].vehicles[mark.dataset.vehicle];
  vehicleChoice.value = name === vehicleChoice.value ? "" : name;
  show();
});
all(".timeline").forEach((chart) => ["pointerdown", "pointermove"].forEach((kind) => chart.addEventListener(kind, seek)));
vehicleChoice.addEventListener("change", show);
drawStreets();
follow(slider, "input", show);
