// Counts by route, and the lists of trips, people in view and changes of route.

import { arrange, badge, byId, coloured, element, note, setText, tag } from "./dom.js";
import { ago, elapsed, gateName, inOrder, number, percent } from "./format.js";

const MOST_FORECASTS = 100;
const rowsOf = new Map(); // by list and label: a row outlives updates, so that clicks and keyboard focus do too

/** Every label with its count and its share of the largest, busiest first. */
export function ranked(labels, counts) {
  const tallies = labels.map((label) => ({ label, count: counts?.get(label.label) ?? 0 }));
  const most = Math.max(1, ...tallies.map(({ count }) => count));
  return tallies
    .map((tally) => ({ ...tally, share: tally.count / most }))
    .sort((a, b) => b.count - a.count || (b.label.weight ?? 0) - (a.label.weight ?? 0));
}

export function drawTallies(list, tallies, focus, single) {
  if (!rowsOf.has(list)) rowsOf.set(list, new WeakMap());
  const rows = rowsOf.get(list);
  for (const { label, count, share } of tallies) {
    if (!rows.has(label)) rows.set(label, newRow(label));
    const row = rows.get(label);
    row.ariaPressed = label.label === focus.route;
    row.onclick = () => single({ route: label.label });
    row.querySelector(".bar").style.width = `${100 * share}%`;
    setText(row.querySelector(".count"), number(count));
  }
  const shown = tallies.map(({ label }) => rows.get(label));
  arrange(list, shown.length ? shown : [element("p", { className: "empty" }, "No route goes this way.")]);
}

function newRow(label) {
  const [bar, count] = ["bar", "count"].map((className) => element("span", { className }));
  return coloured(element("button", { className: "route" }, tag(label), bar, count), label);
}

/** "origin → destination", with an end that was inferred set apart. */
export function gatePair({ origin, destination, origin_seen, destination_seen }, ...after) {
  const end = (gate, seen, className) => {
    const inferred = gate && seen === false;
    const title = gateName(gate) + (inferred ? " (inferred)" : "");
    return element("bdi", { className: inferred ? `${className} inferred` : className, title }, gateName(gate));
  };
  return element("span", { className: "gate-pair" }, end(origin, origin_seen, "from"), end(destination, destination_seen, "to"), ...after);
}

export function drawTrips(scene, trips, ifNone) {
  fill("trips", trips, ifNone, (trip) => [
    ...(scene.gates.length ? [badge(scene.find(trip.label)), gatePair(trip)] : [tag(scene.find(trip.label))]),
    ...(trip.class ? [element("bdi", { className: "note" }, trip.class)] : []),
    ...(trip.speed_m_s === null ? [] : [note(`${trip.speed_m_s.toFixed(1)} m/s`)]),
    note(`took ${elapsed(trip.t_end - trip.t_start)}`),
    note(ago(trip.age_s)),
  ]);
}

export function drawForecasts(scene, tracks) {
  const known = tracks.filter((track) => track.destination).sort((a, b) => inOrder(a.track, b.track));
  fill("forecasts", known.slice(0, MOST_FORECASTS), "No destination can be foreseen now.", (track) => [
    badge(scene.find(track.label)),
    gatePair(track),
    element("bdi", { className: "note" }, `track ${track.track}`),
    note(percent(track.probability)),
  ]);
}

export function drawChanges(scene, changes) {
  fill("changes", changes, "Nobody has changed route lately.", (change) => [
    tag(scene.find(change.previous_label)),
    note("then"),
    tag(scene.find(change.label)),
    note(ago(change.age_s)),
  ]);
}

function fill(id, records, ifNone, partsOf) {
  const items = records.map((record) => element("li", {}, ...partsOf(record)));
  arrange(byId(id), items.length ? items : [element("li", { className: "empty" }, ifNone)]);
}
