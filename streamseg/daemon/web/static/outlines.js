// Gates, lines and zones on a map: their outlines, and their names.

import { arrange, element, svg } from "./dom.js";
import { sum } from "./format.js";
import { distance } from "./paths.js";

const SHIFTS = [[0, 1], [0, 0], [0, -1], [0.5, 0], [-0.5, 0], [0, 2]]; // in the name's own size; down is outwards
const ALONG_LINE = [0.15, 0.85, 0, 1, 0.3, 0.7];
const labels = new WeakMap(); // by map and place: a gate's button outlives updates

/** With `single`, a gate's name is a button that gives it the viewer's choice. With none, only
 * what is singled out is drawn. */
export function drawOutlines(map, scene, focus, placer, single) {
  const project = scene.projection(map);
  const arrowPx = Math.max(14, map.clientWidth / 36);
  const places = [
    ...scene.gates.map((gate) => area("gate", gate, focus.gates.includes(gate.name), project, map)),
    ...scene.lines.map((line) => crossing(line, focus.line === line.name, project, arrowPx)),
    ...scene.zones.map((zone) => area("zone", zone, focus.zone === zone.name, project, map)),
  ].filter(({ isChosen }) => single || isChosen);
  for (const { outline, kind, isChosen } of places) outline.setAttribute("class", isChosen ? `${kind} chosen` : kind);
  map.querySelector(".outlines").replaceChildren(...places.map(({ outline }) => outline));

  if (!labels.has(map)) labels.set(map, new WeakMap());
  const own = labels.get(map);
  for (const { place, kind, isChosen } of places) {
    const isButton = single && kind === "gate";
    if (!own.has(place)) own.set(place, element(isButton ? "button" : "span", { className: kind, title: place.name }, place.name));
    own.get(place).classList.toggle("chosen", isChosen);
    if (isButton) Object.assign(own.get(place), { ariaPressed: isChosen, onclick: () => single({ gate: place.name }) });
  }
  arrange(map.querySelector(".labels"), places.map(({ place }) => own.get(place)));
  for (const { place, spots } of places.toSorted((a, b) => b.isChosen - a.isChosen)) {
    const label = own.get(place);
    label.classList.remove("short");
    placer.place(label, spots(label.offsetWidth, label.offsetHeight + 2));
  }
}

function area(kind, place, isChosen, project, map) {
  const corners = place.polygon.map(project);
  const [x, y] = [0, 1].map((axis) => sum(corners.map((corner) => corner[axis])) / corners.length);
  const outwards = y < map.clientHeight / 2 ? -1 : 1;
  const top = Math.min(...corners.map((corner) => corner[1]));
  const spots = (width, height) => [
    ...(kind === "zone" ? [[x, top]] : []), // which leaves those inside in sight
    ...SHIFTS.map(([across, out]) => [x + across * width, y + out * outwards * height]),
  ];
  return { kind, place, isChosen, spots, outline: svg("polygon", { points: corners.join(" ") }) };
}

/** Its arrow points the way that counts as in: to the left, from its first end to its second. */
function crossing(place, isChosen, project, arrowPx) {
  const [first, second] = place.ends.map(project);
  const length = distance(first, second) || 1;
  const [dx, dy] = [0, 1].map((axis) => (second[axis] - first[axis]) / length);
  const at = (along, left) => [first[0] + along * dx + left * dy, first[1] + along * dy - left * dx];
  const [middle, barb] = [length / 2, 0.3 * arrowPx];
  const outline = svg("g");
  const word = svg("text", Object.fromEntries(at(middle, arrowPx + 8).map((value, axis) => ["xy"[axis], value])));
  word.textContent = "in";
  outline.append(
    svg("path", { d: `M${first} L${second}` }),
    svg("path", { class: "arrow", d: `M${at(middle, 0)} L${at(middle, arrowPx)} M${at(middle - barb, arrowPx - barb)} L${at(middle, arrowPx)} L${at(middle + barb, arrowPx - barb)}` }),
    word,
  );
  const spots = (width, height) => {
    const clear = (Math.abs(dy) * width + Math.abs(dx) * height) / 2 + 2;
    return [at(middle, -clear), ...ALONG_LINE.flatMap((share) => [-clear, clear].map((left) => at(share * length, left)))];
  };
  return { kind: "line", place, isChosen, spots, outline };
}
