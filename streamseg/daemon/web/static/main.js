// Keeps the page current, and shows the view that the viewer has chosen.

import { get, poll } from "./api.js";
import { Camera } from "./camera.js";
import { NO_FOCUS, WHOLE_DAY, gone, readChoices, renames, writeChoices } from "./choices.js";
import { byId, offer, setText } from "./dom.js";
import { drawEvidence } from "./evidence.js";
import { drawFeed, drawVerdict, judge, judgeFailure } from "./health.js";
import { drawHistory, refreshHistory } from "./history.js";
import { drawLearning } from "./learning.js";
import { drawLive, drawPeople, refreshTrips } from "./live.js";
import { Site } from "./overview.js";
import { drawPlaces, refreshPlaces } from "./places.js";
import { showSpaces } from "./spaces.js";

const [LIVE, HISTORY, OVERVIEW] = [[null, "Live"], ["history", "History"], ["overview", "All cameras"]];

const site = new Site();
let chosen = readChoices();
let cameras = null; // their names, once they are known
let usual = null; // the one for an address that names none
let camera = new Camera(null); // replaced on a switch, so late answers go to the old one
let failure = null;

function choose(change, how) {
  writeChoices({ ...chosen, camera: chosen.camera ?? camera.name, ...change }, how);
  follow();
}

function follow() {
  const [tab, before] = [chosen.tab, camera];
  chosen = readChoices();
  pickCamera();
  draw();
  if (camera !== before || chosen.tab !== tab) hurry();
  hurryCounts();
}

function pickCamera() {
  if (!cameras?.includes(usual)) usual = cameras?.[0] ?? null;
  const wanted = chosen.camera ?? usual;
  const name = cameras?.includes(wanted) ? wanted : null;
  if (name !== camera.name) camera = new Camera(name);
}

const isMissing = () => cameras !== null && chosen.camera !== null && camera.name === null && chosen.tab !== "overview";

/** The view that is on show. A camera has none until it has a model or places. */
function view() {
  if (cameras?.length && (chosen.tab === "overview" || isMissing())) return "overview";
  return camera.scene && (chosen.tab === "history" && camera.scene.counts ? "history" : "live");
}

function draw() {
  const shown = view();
  const isOfCamera = shown !== "overview" && camera.name !== null;
  if (isOfCamera && camera.scene) {
    const followed = renames(camera.scene, chosen, camera.takeRenaming());
    if (Object.keys(followed).length) return choose(followed, { amendment: true });
  }
  drawHeader(shown, isOfCamera);
  drawLearning(isOfCamera ? camera.status : null);
  drawGone(isOfCamera && camera.scene ? gone(camera.scene, chosen) : []);
  byId("welcome").hidden = cameras?.length !== 0;
  for (const id of ["live", "history", "overview"]) byId(id).hidden = shown !== id;
  byId("site-wide").hidden = shown === "history"; // it is all of the present
  byId("live").classList.toggle("stale", failure !== null || camera.status?.owner === null);
  byId("overview").classList.toggle("stale", failure !== null);
  if (shown === "overview") site.draw();
  if (shown === "history") drawHistory(camera, chosen, choose);
  if (shown === "live") {
    drawPlaces(camera, choose);
    drawLive(camera, chosen, choose);
    drawFeed(camera.statuses);
  }
  drawEvidence(isOfCamera && camera.scene ? camera : null, chosen, choose);
}

function drawHeader(shown, isOfCamera) {
  document.title = [shown === "overview" ? OVERVIEW[1] : camera.name, "streamseg"].filter(Boolean).join(" · ");
  const names = [...(isOfCamera ? [] : [[null, "Choose one…"]]), ...(cameras ?? []).map((name) => [name, name])];
  offer(byId("camera"), names, isOfCamera ? camera.name : null, (name) => {
    if (name !== null) choose({ ...NO_FOCUS, camera: name, tab: chosen.tab === "history" ? "history" : null });
  });
  const tabs = [...(camera.name === null ? [] : [LIVE]), ...(camera.scene?.counts ? [HISTORY] : []), OVERVIEW];
  offer(byId("tabs"), tabs, shown === "live" ? null : shown, (tab) => choose({ ...NO_FOCUS, tab }));
  byId("camera").hidden = byId("tabs").hidden = !cameras?.length;
  byId("windows").hidden = shown !== "live" || !camera.scene.countsTrips;
  const link = byId("edit");
  Object.assign(link, { hidden: !isOfCamera || !camera.status, href: `edit?${new URLSearchParams({ camera: camera.name })}` });
  link.classList.toggle("first", !camera.status?.places);
  setText(link, camera.status?.places ? "Edit places" : "Draw lines and zones");
  drawVerdict(verdict(shown));
}

function verdict(shown) {
  if (failure) return judgeFailure(failure);
  if (isMissing()) return ["bad", "No such camera", `There is no camera called “${chosen.camera}”. This page will show it if it comes.`];
  if (shown === "overview") return site.verdict();
  if (camera.status) return judge(camera.statuses, { isInHistory: shown === "history" });
  return cameras?.length === 0 ? ["good", "Connected"] : ["", "Connecting"];
}

function drawGone(things) {
  const names = [...new Set(things.map(({ kind, name }) => `${kind} called “${name}”`))];
  byId("gone").hidden = !names.length;
  setText(byId("gone-text"), `This camera now has no ${names.join(" and no ")}. It may have been renamed or removed.`);
}

const hurry = poll(async () => {
  try {
    ({ cameras } = await get("cameras"));
    pickCamera();
    const [known, scene] = [camera, camera.scene];
    if (view() === "overview") await site.refresh();
    else if (known.name !== null) await known.refresh();
    if (known.scene !== scene) hurryCounts();
    failure = null;
  } catch (error) {
    failure = error;
  }
  draw();
}, 2000);

poll(async () => {
  const known = camera;
  if (view() !== "live") return;
  known.live = await get("live", known.name).catch(() => known.live); // the other poll reports failures
  if (known !== camera || view() !== "live") return;
  drawPlaces(camera, choose);
  drawPeople(camera, chosen);
}, 400);

const hurryCounts = poll(async () => {
  const [known, shown] = [camera, view()];
  if (shown === "history") known.historyFailure = await refreshHistory(known, chosen).catch((error) => error);
  else if (shown === "live") await Promise.allSettled([refreshPlaces(known), refreshTrips(known, chosen)]);
  else return;
  draw();
}, 2000);

showSpaces(byId("spaces"));
byId("gone-forget").onclick = () => choose(NO_FOCUS);
addEventListener("hashchange", follow);
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !byId("evidence").open && camera.scene) choose({ ...NO_FOCUS, ...WHOLE_DAY });
});
addEventListener("resize", draw);
new ResizeObserver(() => requestAnimationFrame(draw)).observe(byId("scene"));
