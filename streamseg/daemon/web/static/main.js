// Keeps the page current. The viewer's choices live in the address, so a view can be bookmarked.

import { get, poll } from "./api.js";
import { byId, offer } from "./dom.js";
import { NO_FOCUS } from "./focus.js";
import { drawHealth } from "./health.js";
import { WHOLE_DAY, drawHistory, refreshHistory } from "./history.js";
import { drawLearning } from "./learning.js";
import { drawPlaces } from "./places.js";
import { loadScene } from "./scene.js";
import { drawCounts, drawFloors, drawPeople } from "./live.js";

const STATUSES_KEPT = 6;
const TABS = [[null, "Live"], ["history", "History"]];

const linkedCamera = new URLSearchParams(location.search).get("camera");
const readChoices = () => ({ camera: linkedCamera, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) });
const nothingKnown = (name) => ({ name, basis: null, scene: null, live: null, windows: [], trips: [], changes: [], statuses: [] });

let chosen = readChoices();
let camera = nothingKnown(null); // replaced on a switch, so late answers go to the old one

function choose(change) {
  const entries = Object.entries({ ...chosen, camera: camera.name, ...change }).filter(([, value]) => value !== null);
  location.replace(`#${new URLSearchParams(entries)}`);
}

/** The view that is on show. There is none until the camera has a model or drawn gates. */
const view = () => camera.scene && (chosen.tab === "history" ? "history" : "live");

function draw() {
  drawLearning(camera.statuses.at(-1));
  drawPlaces(camera, view() !== "history");
  byId("live").classList.toggle("no-model", camera.scene?.model === null);
  byId("tabs").hidden = !view();
  offer(byId("tabs"), TABS, view() === "history" ? "history" : null, (tab) => choose({ ...NO_FOCUS, tab }));
  byId("live").hidden = byId("windows").hidden = view() !== "live";
  byId("history").hidden = view() !== "history";
  if (view() === "history") drawHistory(camera, chosen, choose);
  if (view() !== "live") return;
  drawFloors(camera);
  drawCounts(camera, chosen, choose);
  drawPeople(camera, chosen);
}

async function refreshCameras() {
  const { cameras } = await get("cameras");
  const name = [chosen.camera, camera.name, cameras[0]].find((name) => cameras.includes(name)) ?? null;
  if (name !== camera.name) camera = nothingKnown(name);
  document.title = name === null ? "streamseg" : `${name} · streamseg`;
  byId("welcome").hidden = name !== null;
  byId("camera").hidden = name === null;
  const choices = cameras.map((name) => [name, name]);
  offer(byId("camera"), choices, name, (name) => choose({ ...NO_FOCUS, camera: name }));
}

/** Maps, since a route or a gate may be named like a property that every object has. */
function withMaps(counts) {
  const asMap = (object = {}) => new Map(Object.entries(object)); // an older worker counts no trips
  const maps = ["labels", "cells", "trips", "classes"].map((field) => [field, asMap(counts[field])]);
  const flows = new Map([...asMap(counts.flows)].map(([origin, row]) => [origin, asMap(row)]));
  return { ...counts, ...Object.fromEntries(maps), flows };
}

async function refreshCamera(known) {
  const [status, { windows }, { trips }, { changes }] = await Promise.all(
    ["status", "counts", "trips", "changes"].map((name) => get(name, known.name)),
  );
  Object.assign(known, { windows: windows.map(withMaps), trips, changes });
  known.statuses = [...known.statuses, status].slice(-STATUSES_KEPT);
  const basis = JSON.stringify([status.model, status.revision, status.places]);
  if (known.basis !== basis) {
    known.scene = status.model === null && !status.has_drawn_gates ? null : await loadScene(status);
    if (!known.scene || (known.scene.model === status.model && known.scene.places === status.places)) known.basis = basis; // else it was a moment old
    hurryHistory();
  }
}

const hurry = poll(async () => {
  let failure = null;
  try {
    await refreshCameras();
    if (camera.name !== null) await refreshCamera(camera);
  } catch (error) {
    failure = error;
  }
  for (const id of ["live", "places"]) byId(id).classList.toggle("stale", failure !== null);
  drawHealth(camera.statuses, failure);
  draw();
}, 2000);

poll(async () => {
  const known = camera;
  if (view() === "history" || !(view() || known.statuses.at(-1)?.places)) return;
  known.live = await get("live", known.name).catch(() => known.live); // the other poll reports failures
  if (known === camera) drawPlaces(camera, view() !== "history");
  if (known === camera && view() === "live") drawPeople(camera, chosen);
}, 400);

const hurryHistory = poll(async () => {
  const known = camera;
  if (view() !== "history") return;
  known.historyFailure = await refreshHistory(known, chosen).catch((error) => error);
  draw();
}, 2000);

addEventListener("hashchange", () => {
  chosen = readChoices();
  draw();
  hurryHistory();
  if (chosen.camera && chosen.camera !== camera.name) hurry();
});
addEventListener("keydown", (event) => event.key === "Escape" && choose({ ...NO_FOCUS, ...WHOLE_DAY }));
new ResizeObserver(draw).observe(byId("scene"));
