// The live view: drawing it from what is known of the camera and what the viewer has chosen.

import { drawArrows, drawTraces } from "./arrows.js";
import { NO_FOCUS } from "./choices.js";
import { byId, element, offer, setText } from "./dom.js";
import { pathsOf } from "./evidence.js";
import { drawFlows } from "./flows.js";
import { drawFocus, focusOf, toggler } from "./focus.js";
import { counted, elapsed, number, span, sum } from "./format.js";
import { isSilent } from "./health.js";
import { drawChanges, drawForecasts, drawTallies, drawTrips, ranked } from "./lists.js";
import { drawOccurrence } from "./occurrence.js";
import { drawOutlines } from "./outlines.js";
import { People } from "./people.js";
import { Placer } from "./placing.js";

const STRONG_ROUTES = { people: 5, routes: 12 };
const LAYERS = [["people", "People"], ["routes", "All routes"]];
const ROOMY_GATES = 7; // more need another layout
const SEARCH_MS = 5000;
const QUIET_S = 5; // with no input for longer, it is not known that nobody is there
const people = new People();

const layerOf = (chosen) => (chosen.view === "routes" ? "routes" : "people");

const countsOf = (windows, chosen) =>
  windows.find(({ window_s }) => String(window_s) === chosen.window) ?? windows[Math.floor(windows.length / 2)];

/** Counts outlive a gate, so one that is gone can be singled out while it has some. */
function focusFor({ scene, windows }, chosen) {
  const flows = [...(countsOf(windows, chosen)?.flows ?? [])];
  const isCounted = (name) => scene.gates.length > 0 && flows.some(([origin, row]) => origin === name || row.has(name));
  return focusOf(scene, chosen, (kind, name) => (kind === "gate" ? scene.has(kind, name) || isCounted(name) : kind === "route" && scene.has(kind, name)));
}

/** The trips of what is singled out may be much older than the camera's last few. */
export async function refreshTrips(camera, chosen) {
  const { narrow, only } = focusFor(camera, chosen);
  if (narrow) await camera.renew("trips", "trips", only, SEARCH_MS);
}

function tripsFor(camera, { narrow, only, holds }) {
  const found = narrow && camera.answer("trips", only);
  if (!found) return { trips: camera.trips.filter(holds), ifNone: narrow ? "Searching…" : "No trip has ended lately." };
  return { trips: found.trips, ifNone: `None among the last ${counted(found.searched, "trip")}.` };
}

export function drawLive(camera, chosen, choose) {
  const { scene } = camera;
  const isCrowded = scene.gates.length > ROOMY_GATES;
  byId("live").classList.toggle("no-model", scene.model === null);
  byId("live").dataset.layout = !scene.countsTrips ? "places" : isCrowded ? "crowded" : "trips";
  byId("live").style.setProperty("--top", `${byId("live").offsetTop}px`);
  document.documentElement.style.setProperty("--aspect", scene.aspect);
  setText(byId("scene-title"), scene.countsTrips ? "Who is going where" : "Who is in view");
  scene.drawFloor(byId("scene"), 0.78);
  scene.drawFloor(byId("occurrence"), 0.9);
  drawCounts(camera, chosen, choose);
  drawPeople(camera, chosen);
}

function drawCounts(camera, chosen, choose) {
  const { scene, status, windows, changes } = camera;
  const [focus, counts] = [focusFor(camera, chosen), countsOf(windows, chosen)];
  const [single, { trips, ifNone }] = [toggler(focus, choose), tripsFor(camera, focus)];
  const spans = windows.map(({ window_s }) => [String(window_s), `Last ${span(window_s)}`]);
  const labels = scene.labels.map(({ label, mark, name }) => [label, `${mark}  ${name}`]);
  offer(byId("windows"), spans, String(counts?.window_s), (window) => choose({ window }));
  offer(byId("layers"), LAYERS, layerOf(chosen), (view) => choose({ view }));
  offer(byId("route"), [[null, "All routes"], ...labels], focus.route, (route) => choose({ ...NO_FOCUS, route }));
  for (const node of document.querySelectorAll(".window")) setText(node, counts ? span(counts.window_s) : "so far");
  drawFocus(byId("unfocus"), focus, choose);
  byId("live-paths").hidden = !focus.narrow || !counts;
  byId("live-paths").onclick = () => choose(pathsOf(focus.only, { window: counts.window_s }));

  drawTotals(windows, counts, status);
  byId("flows").hidden = !scene.gates.length;
  byId("no-gates").hidden = scene.gates.length > 0;
  drawFlows(byId("flows"), scene.gates.map(({ name }) => name), counts?.flows ?? new Map(), focus, single);
  const listed = !focus.narrow || focus.route !== null ? scene.labels : scene.routes.filter(focus.holds);
  const moving = listed.filter(({ label }) => label !== "stationary");
  drawTallies(byId("routes"), ranked(moving, counts?.trips), focus, single);
  drawTrips(scene, trips, ifNone);
  drawMap(scene, counts, trips, layerOf(chosen), focus, single);

  drawTallies(byId("segments"), ranked(listed, counts?.labels), focus, single);
  drawOccurrence(scene, counts, focus.route);
  setText(byId("changed"), counts?.route_changes == null ? "" : `${number(counts.route_changes)} in the trips of ${span(counts.window_s)}`);
  const touches = (change) => [change.previous_label, change.label].some((label) => focus.holds(scene.find(label)));
  drawChanges(scene, changes.filter(touches));
}

export function drawPeople(camera, chosen) {
  const { scene, status } = camera;
  const live = status.owner === null ? null : camera.live; // with no worker, nobody knows
  // A track stays open for a while after its person has left.
  const unseenS = Math.max(2, 2.5 * scene.stepS);
  const present = live?.tracks.filter((track) => live.t - track.t <= unseenS) ?? [];
  const unlisted = live ? live.open_tracks - live.tracks.length : 0;
  const ageS = status.input_age_s;
  const isUnknown = isSilent(status) || (!present.length && ageS > QUIET_S);
  const figure = (count) => (!live ? "…" : isUnknown ? "–" : number(count));
  setText(byId("in-view"), figure(present.length + unlisted));
  setText(byId("standing"), figure(present.filter(({ label }) => label === "stationary").length));
  let remark = unlisted ? `Showing ${number(present.length)} people` : live?.t != null && !present.length ? "Nobody in view" : "";
  if (isUnknown) remark = ageS === null ? "No input yet" : `No input for ${elapsed(ageS)}`;
  setText(byId("nobody"), remark);
  byId("nobody").hidden = !remark;
  const focus = focusFor(camera, chosen);
  people.show(scene, layerOf(chosen) === "people" ? present : [], live?.t, focus);
  drawForecasts(scene, present.filter(focus.holds));
}

function drawTotals(windows, counts, status) {
  const figure = (name, value, className = "") =>
    element("div", { className }, element("dt", { title: name }, name), element("dd", {}, number(value)));
  const totals = windows.map((window) =>
    figure(`Trips, ${span(window.window_s)}`, sum([...window.trips.values()]), window === counts ? "chosen" : ""),
  );
  byId("totals").replaceChildren(...(totals.length ? totals : [figure("Trips so far", 0, "chosen")]));
  const isShort = isSilent(status) && status.input_age_s !== null;
  setText(byId("totals-gap"), isShort ? `No input in the last ${elapsed(status.input_age_s)}` : "");
  const classes = [...(counts?.classes ?? [])].sort((a, b) => b[1] - a[1]);
  byId("classes").replaceChildren(...classes.map(([name, trips]) => figure(`${name}, ${span(counts.window_s)}`, trips)));
}

function drawMap(scene, counts, trips, layer, focus, single) {
  const placer = new Placer(byId("scene"));
  const routes = ranked(scene.routes.filter(focus.holds), counts?.trips);
  const all = focus.narrow || layer === "routes";
  const strong = routes.slice(0, STRONG_ROUTES[all ? "routes" : "people"]);
  drawOutlines(byId("scene"), scene, focus, placer, single);
  drawArrows(scene, { strong, faint: all ? routes.slice(strong.length) : [], behind: !all }, placer);
  drawTraces(scene, focus.narrow ? trips : []);
}
