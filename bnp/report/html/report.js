// The report of one solution. It follows map.js.

function enableSelection() {
  const choice = document.getElementById("choice");
  if (!choice) return;
  const rows = all("#applications tbody tr");
  const mark = (ids, name) => ids.split(" ").forEach((id) => id && document.getElementById(id).classList.add(name));

  function select() {
    const row = rows[choice.value];
    all(".on, .passed").forEach((element) => element.classList.remove("on", "passed"));
    map.classList.toggle("selected", Boolean(row));
    document.getElementById("chosen").replaceChildren(...(row ? row.lastChild.cloneNode(true).childNodes : []));
    if (!row) return;
    row.classList.add("on");
    mark(row.dataset.hosts, "on");
    mark(row.dataset.links, "on");
    mark(row.dataset.passed, "passed");
  }

  choice.addEventListener("change", select);
  rows.forEach((row, index) =>
    row.querySelector(".pick").addEventListener("click", () => {
      choice.value = index;
      select();
      document.getElementById("network").scrollIntoView();
    }),
  );
  select(); // a reload may keep the choice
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

  choice.addEventListener("change", group);
  group();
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

  choice.addEventListener("change", show);
  show();
}

function enableTable(box) {
  const body = box.querySelector("tbody");
  const rows = [...body.rows];
  const headings = all("th", box);
  const words = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) =>
    "key" in a.dataset ? a.dataset.key - b.dataset.key : words.compare(a.textContent, b.textContent);

  headings.forEach((heading, column) =>
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      body.replaceChildren();
      [...rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])).forEach((row) => body.append(row));
    }),
  );
  box.querySelector("input")?.addEventListener("input", (event) => {
    const wanted = event.target.value.trim().normalize().toLowerCase();
    for (const row of rows) row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  });
}

enableSelection();
enableGrouping();
enableBeforeAndAfter();
all(".table").forEach(enableTable);
