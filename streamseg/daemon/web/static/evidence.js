// A count, opened: the paths behind it on the picture, and a list of them.

import { ApiError, get } from "./api.js";
import { addDays, clockAt, dateAt, shortDate } from "./calendar.js";
import { byId, element, note, offer, setText, svg } from "./dom.js";
import { focusOf } from "./focus.js";
import { counted, stay } from "./format.js";
import { gatePair } from "./lists.js";
import { drawOutlines } from "./outlines.js";
import { Placer } from "./placing.js";

const WAYS = [[null, "Both ways"], ["in", "In"], ["out", "Out"]];
const dialog = byId("evidence");

let search = null; // the last one, with its `answer` or `failure` once that has come
let drawn = null; // what the map shows

/** The choice that opens a count. `period` has `from` and `to`, or the length of a rolling `window`. */
export const pathsOf = (only, period) => ({ paths: String(new URLSearchParams({ ...only, ...period })) });

export function drawEvidence(camera, chosen, choose) {
  if (!camera || !chosen.paths) return close();
  const { before, direction = null, window, from, to, ...only } = Object.fromEntries(new URLSearchParams(chosen.paths));
  const period = window && !before ? { window } : { from, to: before ?? to };
  const query = { ...only, direction, ...period };
  const key = JSON.stringify([camera.name, query]);
  if (search?.key !== key) begin(key, camera, query, () => drawEvidence(camera, chosen, choose));

  const { answer, failure } = search;
  const amend = (change) => {
    const all = Object.entries({ direction, window, from, to, before, ...change }).filter(([, value]) => value);
    choose(pathsOf(only, Object.fromEntries(all)), { amendment: true });
  };
  const focus = focusOf(camera.scene, { ...only, from: only.origin, to: only.destination }, () => true);
  const noun = only.line ? "crossing" : only.zone ? "visit" : "trip";
  setText(byId("evidence-title"), `Paths: ${focus.words ?? "all trips"}`);
  setText(byId("evidence-period"), answer ? periodInWords(answer.from, answer.to) : "");
  setText(byId("evidence-count"), failure ?? (answer ? countInWords(answer, noun) : "Searching…"));
  setText(byId("evidence-gone"), answer ? goneInWords(answer) : "");
  offer(byId("evidence-ways"), only.line ? WAYS : [], direction, (direction) => amend({ direction, before: null }));
  Object.assign(byId("evidence-earlier"), { hidden: !answer?.earlier, onclick: () => amend({ from: answer.from, before: answer.earlier }) });
  Object.assign(byId("evidence-latest"), { hidden: !before, onclick: () => amend({ before: null }) });
  byId("evidence-close").onclick = dialog.oncancel = () => choose({ paths: null });
  if (!dialog.open) dialog.showModal();
  drawPaths(camera.scene, focus, answer?.paths);
}

function close() {
  search?.controller.abort();
  search = null;
  dialog.close();
}

async function begin(key, camera, query, redraw) {
  search?.controller.abort();
  const own = (search = { key, controller: new AbortController() });
  try {
    own.answer = await get("paths", camera.name, query, own.controller.signal);
  } catch (error) {
    own.failure = `No paths can be shown: ${error instanceof ApiError ? error.message : "the worker does not answer"}.`;
  }
  if (own === search) redraw();
}

const moment = (timeS) => `${shortDate(dateAt(timeS))}, ${clockAt(timeS)}`;

function periodInWords(startS, endS) {
  const date = dateAt(startS);
  if (dateAt(endS) === addDays(date, 1) && clockAt(endS) === "00:00") return `${moment(startS)} to 24:00`;
  return `${moment(startS)} to ${dateAt(endS) === date ? clockAt(endS) : moment(endS)}`;
}

function countInWords({ paths, earlier, gaps }, noun) {
  if (earlier) return `${counted(paths.length, noun)} since ${clockAt(earlier, { seconds: true })}. The period may have more.`;
  return paths.length || !gaps.length ? counted(paths.length, noun) : "No paths to show";
}

function goneInWords({ gaps, kept_since }) {
  if (!gaps.length) return "";
  const since = kept_since === null ? "This camera has no kept paths." : `The oldest kept path is from ${moment(kept_since)}.`;
  return `The paths of ${periodInWords(gaps[0][0], gaps.at(-1)[1])} are gone, or were never kept. The counts remain. ${since}`;
}

/** Drawn only when something differs, so that the path that is picked stays so. */
function drawPaths(scene, focus, paths) {
  const map = byId("evidence-map");
  document.documentElement.style.setProperty("--aspect", scene.aspect);
  const wanted = [scene, search, paths, map.clientWidth];
  if (drawn?.every((part, i) => part === wanted[i])) return;
  drawn = wanted;
  scene.drawFloor(map, 0.78);
  drawOutlines(map, scene, focus, new Placer(map));
  const project = scene.projection(map);
  const traces = (paths ?? []).map((each) => trace(each, project));
  const rows = (paths ?? []).map(row);
  const pick = (place) => {
    const isPicked = rows[place].ariaPressed !== "true";
    rows.forEach((row, i) => (row.ariaPressed = isPicked && i === place));
    traces.forEach((trace, i) => trace.classList.toggle("picked", isPicked && i === place));
    rows[place].scrollIntoView({ block: "nearest" });
  };
  rows.forEach((row, place) => (row.onclick = traces[place].onclick = () => pick(place)));
  byId("evidence-paths").style.setProperty("--strength", Math.max(0.3, Math.min(0.9, 5 / Math.sqrt(traces.length))));
  byId("evidence-paths").replaceChildren(...traces);
  byId("evidence-list").replaceChildren(...rows.map((row) => element("li", {}, row)));
}

function trace({ path, direction = "" }, project) {
  const points = path.map(([, ...position]) => project(position));
  const [[cx, cy], group] = [points.at(-1), svg("g", { class: direction })];
  group.append(svg("polyline", { points: points.join(" ") }), svg("circle", { cx, cy, r: 2.5 }));
  return group;
}

function row(count) {
  const { t, t_start, direction, seen } = count;
  const lasted = stay(t - t_start);
  const what = direction
    ? [element("b", { className: direction }, direction), ...(seen ? [] : [element("span", { className: "inferred" }, "inferred")])]
    : "origin" in count
      ? [gatePair(count), note(lasted)]
      : [`stayed ${lasted}`];
  const kind = count.class ? [element("bdi", { className: "note" }, count.class)] : [];
  return element("button", { ariaPressed: false }, element("time", {}, clockAt(t, { seconds: true })), ...what, ...kind);
}
