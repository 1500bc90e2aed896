// The history view: a day against the week before, and all the counts of a period of it.

import { ZONE, addDays, dateAt, daysBetween, daysLater, isDate, spellDate } from "./calendar.js";
import { Chart } from "./chart.js";
import { NO_FOCUS, WHOLE_DAY } from "./choices.js";
import { byId, element, note, offer, setText } from "./dom.js";
import { drawDownloads } from "./downloads.js";
import { pathsOf } from "./evidence.js";
import { drawFocus, focusOf, toggler } from "./focus.js";
import { duration, number, plural, share } from "./format.js";
import { subjectOf } from "./measures.js";
import { compare, periodOf, quartersOf } from "./quarters.js";
import { drawTables } from "./tables.js";

const FRESH_MS = 10_000;
const CLOCK_SLACK_S = 300;
const chart = new Chart();

const nowOf = (camera) => camera.status.now_s; // the browser's clock may be wrong
const dateOf = (camera, { day }) => (isDate(day) ? day : dateAt(nowOf(camera)));

/** What has been removed can be singled out too, on the days on which it has counts. With no trips
 * to chart, the chart is of the first line or zone. */
function focusFor(camera, chosen) {
  const { scene } = camera;
  const { gates = [], lines = [], zones = [] } = camera.answer("whole day") ?? {};
  const counted = {
    gate: gates.flatMap(({ origin, destination }) => [origin, destination]),
    line: lines.map(({ line }) => line),
    zone: zones.map(({ zone }) => zone),
  };
  const exists = (kind, name) => kind in counted && (scene.has(kind, name) || counted[kind].includes(name));
  const focus = focusOf(scene, chosen, exists);
  if (focus.narrow || scene.countsTrips) return focus;
  return { ...focusOf(scene, { line: scene.lines[0]?.name, zone: scene.zones[0]?.name }, exists), narrow: false };
}

const dayQuery = (camera, chosen) => ({ date: dateOf(camera, chosen), timezone: ZONE, ...focusFor(camera, chosen).only });
const periodQuery = (quarters, { first, last }) => ({ from: quarters[first].start, to: quarters[last].end, timezone: ZONE });

export async function refreshHistory(camera, chosen) {
  const [date, before] = [dateOf(camera, chosen), camera.answer("whole day")];
  const whole = await camera.renew("whole day", "period", { from: date, to: addDays(date, 1), timezone: ZONE }, FRESH_MS);
  const freshMs = whole === before ? Infinity : 0; // so that all are of one age
  const day = await camera.renew("day", "day", dayQuery(camera, chosen), freshMs);
  const quarters = quartersOf(day.quarters, day.nowS);
  const period = periodOf(quarters, chosen);
  if (period.narrow) await camera.renew("period", "period", periodQuery(quarters, period), freshMs);
}

export function drawHistory(camera, chosen, choose) {
  const [day, { historyFailure }] = [camera.answer("day"), camera];
  const [date, today] = [dateOf(camera, chosen), dateAt(nowOf(camera))];
  const go = (other, how) => choose({ day: other === today ? null : other, ...moved(chosen, daysBetween(date, other)) }, how);
  const focus = focusFor(camera, chosen);
  drawDates(date, today, go);
  drawFocus(byId("day-unfocus"), focus, choose);
  setText(byId("day-failure"), historyFailure ? `This day could not be read. Trying again: ${historyFailure.message}.` : "");
  byId("day-loading").hidden = Boolean(day || historyFailure);
  byId("day").hidden = !day;
  byId("day").ariaBusy = !camera.answer("day", dayQuery(camera, chosen));
  if (!day) return;

  const [quarters, weekBefore] = [day, day.week_before].map(({ quarters }) => quartersOf(quarters, day.nowS));
  // Until the new day has come, the old one is on show with the same hours.
  const period = periodOf(quarters, moved(chosen, daysBetween(date, day.date)));
  const select = (ends, how) => {
    const times = { start: quarters[Math.min(...ends)].startS, end: quarters[Math.max(...ends)].endS };
    choose({ day: date, ...moved(times, daysBetween(day.date, date)) }, how);
  };
  const subject = subjectOf(quarters[0]);
  drawWayOut(day, quarters, subject, go);
  byId("ahead").hidden = !quarters.some(({ count, startS }) => count !== null && startS > nowOf(camera) + CLOCK_SLACK_S);
  drawFigures(day, subject, compare(quarters.slice(period.first, period.last + 1), weekBefore));
  const measure = subject.measures.find(({ id }) => id === chosen.measure) ?? subject.measures[0];
  offer(byId("measures"), subject.measures.map(({ id, name }) => [id, name]), measure.id, (measure) => choose({ measure }));
  byId("measures").hidden = subject.measures.length < 2;
  setText(byId("chart-title"), `${measure.name} by the quarter hour${focus.words ? `: ${focus.words}` : ""}`);
  chart.show({ quarters, weekBefore, period, subject, measure }, select);
  drawPeriod(quarters, period, select, choose);

  const words = period.narrow ? `${quarters[period.first].from} to ${quarters[period.last].to}` : "the whole day";
  for (const node of document.querySelectorAll(".period")) setText(node, words);
  const times = moved({ start: quarters[period.first].startS, end: quarters[period.last].endS }, daysBetween(day.date, date));
  const open = (only) => choose(pathsOf(only, { from: times.start, to: times.end }));
  Object.assign(byId("period-paths"), { hidden: !focus.gates.length, onclick: () => open(focus.only) });
  const counts = (period.narrow && camera.answer("period")) || camera.answer("whole day");
  byId("period-tables").ariaBusy = period.narrow && !camera.answer("period", periodQuery(quarters, period));
  const single = (choice) => (focus.narrow ? toggler(focus, choose)(choice) : choose({ ...NO_FOCUS, ...choice }));
  drawTables(camera.scene, counts, { focus, single, open });
  drawDownloads(camera, focus, { date, words, ...times });
}

/** The period that has the same times on the wall, so many days later. */
function moved({ start, end }, days) {
  if (!(Number(end) > Number(start))) return WHOLE_DAY;
  const [first, last] = [start, end].map((timeS) => daysLater(Number(timeS), days));
  return { start: first, end: last > first ? last : first + (end - start) }; // where the clocks skip or repeat it
}

function drawDates(date, today, go) {
  const input = byId("date");
  if (input.dataset.date !== date) input.dataset.date = input.value = date; // else leave what is being typed
  input.onchange = () => isDate(input.value) && go((input.dataset.date = input.value));
  input.onblur = () => (input.value = input.dataset.date);
  for (const [id, other] of [["day-before", addDays(date, -1)], ["day-after", addDays(date, 1)], ["today", today]]) {
    byId(id).onclick = () => isDate(other) && go(other);
  }
  setText(byId("zone"), `Time zone: ${ZONE}`);
}

/** From a day with nothing, such as today after an old recording was replayed, to the nearest with input. */
function drawWayOut({ earlier, later }, quarters, { noun }, go) {
  byId("no-input").hidden = quarters.some(({ count }) => count !== null);
  const text = earlier || later ? `No ${noun}s were counted on this day. The nearest with counts:` : `No ${noun}s have been counted yet.`;
  setText(byId("no-input-text"), text);
  for (const [id, date] of Object.entries({ earlier, later })) {
    Object.assign(byId(id), { hidden: !date, onclick: () => go(date) });
    setText(byId(id), date ? spellDate(date) : "");
  }
}

function drawFigures({ date, week_before }, subject, { day, weekBefore, alike, unfinished, until, hasBegun }) {
  const earlier = until ? ` by ${until}` : unfinished && hasBegun ? " in the whole period" : "";
  byId("day-figures").replaceChildren(
    totalFigure(date, subject, day, unfinished ? " so far" : ""),
    weekBefore.exists ? totalFigure(week_before.date, subject, weekBefore, earlier) : figure(spellDate(week_before.date), "–", "had no such hour"),
    changeFigure(alike),
  );
}

const figure = (name, value, remark) =>
  element("div", {}, element("dt", {}, name), element("dd", {}, element("b", {}, value), note(remark)));

function totalFigure(date, { noun, tell }, total, until) {
  if (total.count === null) return figure(spellDate(date), "–", "not counted");
  const remarks = [
    plural(total.count, noun) + until,
    noun === "crossing" && tell(total),
    total.coverage < 1 && `with input for ${share(total.coverage)} of the time`,
    total.recounted && "recounted",
  ];
  return figure(spellDate(date), number(total.count), remarks.filter(Boolean).join(", "));
}

function changeFigure({ now, then, seconds }) {
  if (!seconds) return figure("Change", "–", "nothing to compare");
  const change = then ? (now / then - 1).toLocaleString("en", { style: "percent", signDisplay: "exceptZero" }) : "–";
  return figure("Change", change, `${number(now)} against ${number(then)}, in the ${duration(seconds)} with input on both days`);
}

function drawPeriod(quarters, { first, last, narrow }, select, choose) {
  const times = (end) => quarters.map((quarter, place) => [place, quarter[end]]);
  offer(byId("period-from"), times("from"), first, (place) => select([place, Math.max(place, last)]));
  offer(byId("period-to"), times("to"), last, (place) => select([Math.min(first, place), place]));
  Object.assign(byId("whole-day"), { ariaDisabled: !narrow, onclick: () => choose(WHOLE_DAY) });
}
