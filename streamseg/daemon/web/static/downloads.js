// Downloads of what is on show, or of any days.

import { ApiError, address } from "./api.js";
import { ZONE, addDays, isDate, shortDate } from "./calendar.js";
import { byId, element, offer, setText } from "./dom.js";
import { number } from "./format.js";

const INTERVALS = [["15m", "quarter hour"], ["1h", "hour"], ["1d", "day"], ["1w", "week"]];
const RELEASE_MS = 60_000; // by when the browser has saved the file

const wanted = { focus: null, table: null, days: "shown", every: "15m" };

/** `shown` is the day on show, and its chosen period in `words` and from `start` to `end`. */
export function drawDownloads(camera, focus, shown) {
  const want = (change) => {
    Object.assign(wanted, change);
    drawDownloads(camera, focus, shown);
  };
  if (wanted.focus !== focus.key) Object.assign(wanted, { focus: focus.key, table: null });
  const tables = tablesOf(camera, focus);
  const table = tables.find(({ id }) => id === wanted.table) ?? tables[0];
  offer(byId("download-table"), tables.map(({ id, name }) => [id, name]), table.id, (table) => want({ table }));
  offer(byId("download-every"), INTERVALS, wanted.every, (every) => want({ every }));

  const ranges = rangesOf(shown);
  const [first, last] = [byId("download-first"), byId("download-last")];
  offer(byId("download-days"), ranges.map(({ id, name }) => [id, name]), wanted.days, (days) => want({ days }));
  const { days } = ranges.find(({ id }) => id === wanted.days);
  if (days) [first.value, last.value] = days;
  first.oninput = last.oninput = () => want({ days: "other" });
  const isValid = isDate(first.value) && isDate(last.value) && first.value <= last.value;
  byId("download-problem").hidden = isValid;
  const period = wanted.days === "shown" || !isValid ? { from: shown.start, to: shown.end } : { from: first.value, to: addDays(last.value, 1) };

  const query = { ...period, timezone: ZONE, every: wanted.every };
  const links = {
    csv: address("history", camera.name, { ...query, ...table.query, format: "csv" }),
    xlsx: address("history", camera.name, { ...query, ...table.query, format: "xlsx" }),
    survey: address("history", camera.name, { ...query, format: "survey" }),
  };
  byId("survey").hidden = !tables.some(({ id }) => id === "gates");
  for (const [id, href] of Object.entries(links)) Object.assign(byId(id), { href, ariaDisabled: !isValid, onclick: save });
}

/** What is singled out comes first. */
function tablesOf(camera, focus) {
  const [{ scene }, counted] = [camera, camera.answer("whole day")];
  const hasTrips = scene.countsTrips || counted.gates.some(({ trips }) => trips !== null);
  const all = [
    hasTrips && ["gates", "All trips, from gate to gate"],
    scene.model && ["route", "All trips, by route"],
    scene.lines.length + counted.lines.length && ["lines", "All lines"],
    scene.zones.length + counted.zones.length && ["zones", "All zones"],
  ];
  return [
    ...(focus.narrow ? [{ id: "only", name: `Only ${focus.words}`, query: focus.only }] : []),
    ...all.filter(Boolean).map(([by, name]) => ({ id: by, name, query: { by } })),
  ];
}

function rangesOf({ date, words }) {
  const monday = addDays(date, -((new Date(date).getUTCDay() + 6) % 7));
  const month = `${date.slice(0, 8)}01`;
  return [
    { id: "shown", name: `${shortDate(date)}, ${words}`, days: [date, date] },
    { id: "seven", name: `The 7 days to ${shortDate(date)}`, days: [addDays(date, -6), date] },
    { id: "week", name: "Its week, from Monday", days: [monday, addDays(monday, 6)] },
    { id: "month", name: "Its month", days: [month, addDays(`${addDays(month, 31).slice(0, 8)}01`, -1)] },
    { id: "other", name: "Other days" },
  ];
}

/** Left to the browser, a refusal would be a failed download with no reason given. */
async function save(event) {
  event.preventDefault();
  const link = event.currentTarget;
  if (link.ariaDisabled === "true" || link.ariaBusy === "true") return;
  link.ariaBusy = true;
  tell("note", "Making the file…");
  try {
    const response = await fetch(link.href);
    if (!response.ok) throw new ApiError(response.status, (await response.json()).error);
    const [, plain, full] = response.headers.get("Content-Disposition").match(/filename="([^"]*)"(?:; filename\*=UTF-8''(.*))?/);
    const [href, download] = [URL.createObjectURL(await response.blob()), full ? decodeURIComponent(full) : plain];
    element("a", { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), RELEASE_MS);
    const unread = Number(response.headers.get("Streamseg-Unread-Entries"));
    tell(unread ? "warning" : "note", unread ? `${download} lacks the input that no worker has read yet (entries: ${number(unread)}).` : "");
  } catch (error) {
    tell("bad", `Nothing was downloaded: ${error instanceof ApiError ? error.message : "the worker does not answer"}.`);
  }
  link.ariaBusy = false;
}

function tell(className, text) {
  byId("download-result").className = className;
  setText(byId("download-result"), text);
}
