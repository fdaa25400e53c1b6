// The report of one solution. It follows map.js.

function enableSelection() {
  const choice = document.getElementById("choice");
  if (!choice) return;
  const [when, chosen] = ["when", "chosen"].map((id) => document.getElementById(id));
  const rows = all("#applications tbody tr");
  const mark = (ids, name) => ids.split(" ").forEach((id) => id && document.getElementById(id).classList.add(name));

  function chip([node, services]) {
    const element = Object.assign(document.createElement("span"), { className: "host" });
    element.append(Object.assign(document.createElement("b"), { textContent: node }), `: ${services}`);
    return element;
  }

  function select() {
    const row = rows[choice.value];
    all(".on, .passed").forEach((element) => element.classList.remove("on", "passed"));
    map.classList.toggle("selected", Boolean(row));
    chosen.replaceChildren();
    if (!row) return;
    const earlier = when?.value === "Before" && JSON.parse(row.dataset.earlier);
    const { hosts, links, passed } = earlier || row.dataset;
    if (!earlier) chosen.append(...row.lastChild.cloneNode(true).childNodes);
    else chosen.append(...(earlier.texts.length ? earlier.texts.map(chip) : ["not running"]));
    row.classList.add("on");
    mark(hosts, "on");
    mark(links, "on");
    mark(passed, "passed");
  }

  follow(choice, "change", select);
  when?.addEventListener("change", select);
  rows.forEach((row, index) =>
    row.querySelector(".pick").addEventListener("click", () => {
      choice.value = index;
      select();
      document.getElementById("network").scrollIntoView();
    }),
  );
}

function enableGrouping() {
  const choice = document.getElementById("grouping");
  if (!choice) return;
  const groupings = all(".boxes", map);
  const nodes = all(".nodes > g", map);
  const ungrouped = nodes.map((node) => node.getAttribute("transform").match(/-?[\d.]+/g));

  function group() {
    const boxes = groupings[choice.value];
    const points = boxes ? boxes.dataset.points.split(" ").map((point) => point.split(",")) : ungrouped;
    groupings.forEach((each) => each.classList.toggle("shown", each === boxes));
    nodes.forEach((node, index) => node.setAttribute("transform", `translate(${points[index].join(" ")})`));
    for (const line of all(".links line", map)) {
      line.dataset.ends.split(" ").forEach((node, end) => {
        line.setAttribute(`x${end + 1}`, points[node][0]);
        line.setAttribute(`y${end + 1}`, points[node][1]);
      });
    }
  }

  follow(choice, "change", group);
}

function enableBeforeAndAfter() {
  const choice = document.getElementById("when");
  if (!choice) return;
  const changing = all("[data-before]", map).map((element) => [element, element.dataset.before, element.classList[0]]);

  function show() {
    for (const [element, before, after] of changing) {
      element.classList.replace(...(choice.value === "Before" ? [after, before] : [before, after]));
    }
  }

  follow(choice, "change", show);
}

function enableTable(box) {
  const body = box.querySelector("tbody");
  const rows = [...body.rows];
  const headings = all("th", box);
  const words = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) =>
    "key" in a.dataset
      ? a.dataset.key - b.dataset.key || (a.dataset.used ?? 0) - (b.dataset.used ?? 0)
      : words.compare(a.textContent, b.textContent);

  headings.forEach((heading, column) =>
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      body.replaceChildren();
      [...rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])).forEach((row) => body.append(row));
    }),
  );
  const filter = box.querySelector("input");
  if (!filter) return;
  let shown = "";
  follow(filter, "input", () => {
    if (filter.value === shown) return;
    shown = filter.value;
    const wanted = filter.value.trim().normalize().toLowerCase();
    for (const row of rows) row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  });
}

enableSelection();
enableGrouping();
enableBeforeAndAfter();
all(".table").forEach(enableTable);
