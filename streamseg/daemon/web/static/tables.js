// The counts of a period: trips from gate to gate, crossings of lines and visits to zones.

import { byId, element, setText } from "./dom.js";
import { drawFlows } from "./flows.js";
import { share } from "./format.js";
import { COLUMNS } from "./measures.js";

/** `single` is given what the viewer singles out, and `open` what they want the paths of. */
export function drawTables(scene, { gates, lines, zones }, actions) {
  const hadInput = gates.some(({ trips }) => trips !== null);
  const flows = new Map();
  for (const { origin, destination, trips } of gates.filter(({ trips }) => trips)) {
    flows.set(origin, (flows.get(origin) ?? new Map()).set(destination, trips));
  }
  byId("period-card").hidden = !scene.countsTrips && !hadInput;
  byId("period-flows").hidden = !hadInput;
  byId("no-period").hidden = hadInput;
  drawFlows(byId("period-flows"), scene.gates.map(({ name }) => name), flows, actions.focus, actions.single);
  const fullest = Math.max(...[...gates, ...lines, ...zones].map(({ coverage }) => coverage));
  drawPlaces("line", scene.lines, lines, fullest, actions);
  drawPlaces("zone", scene.zones, zones, fullest, actions);
}

/** A place has a row if it is drawn now, or was counted at then. */
function drawPlaces(kind, drawn, rows, fullest, { focus, single, open }) {
  const [table, byName] = [byId(`period-${kind}s`), new Map(rows.map((row) => [row[kind], row]))];
  const names = [...new Set([...drawn.map(({ name }) => name), ...byName.keys()])];
  byId(`${kind}s-card`).hidden = !names.length;
  if (table.dataset.names !== JSON.stringify(names)) build(table, kind, names);
  names.forEach((name, i) => {
    const [head, ...cells] = table.tBodies[0].rows[i].cells;
    const row = byName.get(name);
    const isCounted = (row?.in ?? row?.visits ?? null) !== null;
    Object.assign(head.firstChild, { ariaPressed: focus[kind] === name, onclick: () => single({ [kind]: name }) });
    const remarks = [
      !isCounted && "not counted",
      isCounted && row.coverage < 0.99 * fullest && `drawn for ${share(row.coverage / fullest)} of the time`,
      isCounted && row.recounted && "recounted",
    ];
    setText(head.lastChild, remarks.filter(Boolean).join(", "));
    COLUMNS[kind].forEach(([, valueOf], j) => setText(cells[j], isCounted ? valueOf(row) : "–"));
    cells.at(-1).firstChild.onclick = () => open({ [kind]: name });
  });
}

/** Built once for a set of places, so that clicks and keyboard focus outlive updates. */
function build(table, kind, names) {
  const headings = [kind === "line" ? "Line" : "Zone", ...COLUMNS[kind].map(([name]) => name)];
  const row = (name) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, element("button", { className: "name" }, element("bdi", {}, name)), element("span", { className: "note" })),
      ...COLUMNS[kind].map(([heading]) => element("td", { title: heading })),
      element("td", {}, element("button", { className: "control", ariaLabel: `Paths of ${name}` }, "Paths")),
    );
  table.dataset.names = JSON.stringify(names);
  table.replaceChildren(
    element("thead", {}, element("tr", {}, ...headings.map((name) => element("th", { scope: "col" }, name)), element("td"))),
    element("tbody", {}, ...names.map(row)),
  );
}
