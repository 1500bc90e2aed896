// The origin-destination table: a row for each gate that trips come from, a column for each they go to.

import { element, setText } from "./dom.js";
import { NO_GATE, gateName, number, sum } from "./format.js";

const ROOMY_GATES = 7;
const ROOMY_PX = 440;
const COUNTS_PERCENT = 90; // of the width, which their columns share alike

/** `flows` maps origins to maps of destinations to trips. `single` is given the viewer's choice. */
export function drawFlows(table, gates, flows, focus, single) {
  // Counts outlive a model, so they may name gates that this one lacks.
  const counted = [...flows].flatMap(([origin, row]) => [origin, ...row.keys()]);
  const names = [...new Set([...gates, ...counted].filter((name) => name !== NO_GATE)), NO_GATE];
  if (table.dataset.names !== JSON.stringify(names)) build(table, names);
  table.classList.toggle("dense", names.length > ROOMY_GATES || table.parentNode.clientWidth < ROOMY_PX);

  const counts = names.map((from) => names.map((to) => flows.get(from)?.get(to) ?? 0));
  const most = Math.max(1, ...counts.flat());
  const wire = (button, choice) => Object.assign(button, { ariaPressed: focus.is(choice), onclick: () => single(choice) });
  const [head, ...rows] = table.rows;
  names.forEach((from, i) => {
    for (const cell of [head.cells[i + 1], rows[i].cells[0]]) wire(cell.firstChild, { gate: from });
    names.forEach((to, j) => {
      const button = wire(rows[i].cells[j + 1].firstChild, { from, to });
      const depth = counts[i][j] ? 0.1 + 0.8 * (counts[i][j] / most) ** 0.7 : 0.03;
      const held = focus.route === null ? focus.holds({ origin: from, destination: to }) : focus.gates[0] === from && focus.gates[1] === to;
      setText(button, counts[i][j] ? number(counts[i][j]) : "");
      button.ariaLabel = button.title = `${gateName(from)} to ${gateName(to)}: ${number(counts[i][j])}`;
      button.tabIndex = counts[i][j] ? 0 : -1;
      button.classList.toggle("aside", !held);
      Object.assign(button.style, { background: `rgb(29 63 143 / ${depth})`, color: depth > 0.6 ? "#fff" : "" });
    });
    setText(rows[i].lastChild, number(sum(counts[i])));
    setText(rows.at(-1).cells[i + 1], number(sum(counts.map((row) => row[i]))));
  });
  setText(rows.at(-1).lastChild, number(sum(counts.flat())));
}

/** Built once for a set of gates, so that clicks and keyboard focus outlive updates. */
function build(table, names) {
  const heading = (scope, content) => element("th", { scope }, content);
  const gate = (scope, name) => heading(scope, element("button", { title: gateName(name) }, gateName(name)));
  const total = () => element("td", { className: "total" });
  const cell = () => element("td", {}, element("button"));
  const row = (...cells) => element("tr", {}, ...cells);
  table.dataset.names = JSON.stringify(names);
  table.replaceChildren(
    element("thead", {}, row(heading("col", "from ↓ to →"), ...names.map((name) => gate("col", name)), heading("col", "All"))),
    element("tbody", {}, ...names.map((name) => row(gate("row", name), ...names.map(cell), total()))),
    element("tfoot", {}, row(heading("row", "All"), ...names.map(total), total())),
  );
  for (const head of table.querySelectorAll("thead th + th")) head.style.width = `${COUNTS_PERCENT / (names.length + 1)}%`;
}
