// The history view: a day against the week before, and the trips from gate to gate in a period of it.

import { address, get } from "./api.js";
import { ZONE, addDays, dateAt, isDate, spellDate } from "./calendar.js";
import { Chart } from "./chart.js";
import { byId, element, note, offer, setText } from "./dom.js";
import { drawFlows } from "./flows.js";
import { NO_FOCUS, drawFocus, focusOf } from "./focus.js";
import { duration, number, share, tripsWord } from "./format.js";
import { compare, periodOf, quartersOf } from "./quarters.js";

export const WHOLE_DAY = { start: null, end: null };

const FRESH_MS = 10_000;
const CLOCK_SLACK_S = 300;
const chart = new Chart();

const nowOf = (camera) => camera.statuses.at(-1).now_s; // the browser's clock may be wrong
const dateOf = (camera, { day }) => (isDate(day) ? day : dateAt(nowOf(camera)));

function dayQuery(camera, chosen) {
  const { gate, from, to } = chosen;
  const only = gate ? { gate } : from && to ? { origin: from, destination: to } : {};
  return { date: dateOf(camera, chosen), timezone: ZONE, ...only };
}

function periodQuery(quarters, chosen) {
  const { first, last } = periodOf(quarters, chosen);
  return { from: quarters[first].start, to: quarters[last].end, timezone: ZONE };
}

const answers = (kept, query) => kept?.key === JSON.stringify(query);

async function renewed(kept, name, camera, query) {
  if (answers(kept, query) && performance.now() - kept.askedMs < FRESH_MS) return kept;
  return { key: JSON.stringify(query), askedMs: performance.now(), ...(await get(name, camera.name, query)) };
}

const tableQuery = (quarters, chosen) => ({ ...periodQuery(quarters, chosen), every: "1w" }); // so one interval

export async function refreshHistory(camera, chosen) {
  const day = await renewed(camera.day, "day", camera, dayQuery(camera, chosen));
  const table = day === camera.day ? camera.table : null; // so that the two are of one age
  const query = tableQuery(quartersOf(day.quarters, nowOf(camera)), chosen);
  Object.assign(camera, { day, table: await renewed(table, "history", camera, query) });
}

export function drawHistory(camera, chosen, choose) {
  const { day, table, historyFailure } = camera;
  const [date, today] = [dateOf(camera, chosen), dateAt(nowOf(camera))];
  const go = (date) => choose({ ...WHOLE_DAY, day: date === today ? null : date });
  drawDates(date, today, go);
  setText(byId("day-failure"), historyFailure ? `This day could not be read. Trying again: ${historyFailure.message}.` : "");
  byId("day-loading").hidden = Boolean(day || historyFailure);
  byId("day").hidden = !day;
  byId("day").ariaBusy = !answers(day, dayQuery(camera, chosen));
  if (!day) return;

  const [quarters, weekBefore] = [day, day.week_before].map(({ quarters }) => quartersOf(quarters, nowOf(camera)));
  const period = periodOf(quarters, chosen);
  const select = (...ends) => choose({ day: day.date, start: quarters[Math.min(...ends)].startS, end: quarters[Math.max(...ends)].endS });
  const comparison = compare(quarters.slice(period.first, period.last + 1), weekBefore);
  drawWayOut(day, go);
  byId("ahead").hidden = !quarters.some(({ trips, startS }) => trips !== null && startS > nowOf(camera) + CLOCK_SLACK_S);
  drawFigures(day, comparison);
  chart.show(quarters, weekBefore, period, select);
  drawPeriod(quarters, period, select, choose);

  byId("period-card").ariaBusy = !answers(table, tableQuery(quarters, chosen));
  setText(byId("period"), period.narrow ? `${quarters[period.first].from} to ${quarters[period.last].to}` : "the whole day");
  for (const format of ["csv", "xlsx"]) {
    byId(format).href = address("history", camera.name, { ...periodQuery(quarters, chosen), format });
  }
  drawTable(camera, chosen, choose);
}

function drawDates(date, today, go) {
  const input = byId("date");
  if (input.dataset.date !== date) input.dataset.date = input.value = date; // else leave what is being typed
  input.onchange = () => isDate(input.value) && go((input.dataset.date = input.value));
  input.onblur = () => (input.value = input.dataset.date);
  byId("day-before").onclick = () => go(addDays(date, -1));
  byId("day-after").onclick = () => go(addDays(date, 1));
  byId("today").onclick = () => go(today);
  setText(byId("zone"), `Time zone: ${ZONE}`);
}

/** From a day with nothing, such as today after an old recording was replayed, to the nearest with input. */
function drawWayOut({ quarters, earlier, later }, go) {
  byId("no-input").hidden = quarters.some(({ trips }) => trips !== null);
  setText(byId("no-input-text"), earlier || later ? "No trips were counted on this day. The nearest with counts:" : "No trips have been counted yet.");
  for (const [id, date] of Object.entries({ earlier, later })) {
    Object.assign(byId(id), { hidden: !date, onclick: () => go(date) });
    setText(byId(id), date ? spellDate(date) : "");
  }
}

function drawFigures({ date, week_before }, { day, weekBefore, alike, unfinished }) {
  byId("day-figures").replaceChildren(
    totalFigure(date, day, unfinished ? " so far" : ""),
    totalFigure(week_before.date, weekBefore, unfinished && day.trips !== null ? " by this time" : ""),
    changeFigure(alike),
  );
}

const figure = (name, value, remark) =>
  element("div", {}, element("dt", {}, name), element("dd", {}, element("b", {}, value), note(remark)));

function totalFigure(date, { trips, coverage }, until) {
  if (trips === null) return figure(spellDate(date), "–", "not counted");
  const gaps = coverage < 1 ? `, with input for ${share(coverage)} of the time` : "";
  return figure(spellDate(date), number(trips), `${tripsWord(trips)}${until}${gaps}`);
}

function changeFigure({ now, then, seconds }) {
  if (!seconds) return figure("Change", "–", "nothing to compare");
  const change = then ? (now / then - 1).toLocaleString("en", { style: "percent", signDisplay: "exceptZero" }) : "–";
  return figure("Change", change, `${number(now)} against ${number(then)}, in the ${duration(seconds)} with input on both days`);
}

function drawPeriod(quarters, { first, last, narrow }, select, choose) {
  // The values are times, so that the lists are made anew for each day.
  const place = (time) => quarters.findIndex(({ start }) => start === time);
  const times = (end) => quarters.map((quarter) => [quarter.start, quarter[end]]);
  offer(byId("period-from"), times("from"), quarters[first].start, (time) => select(place(time), Math.max(place(time), last)));
  offer(byId("period-to"), times("to"), quarters[last].start, (time) => select(Math.min(first, place(time)), place(time)));
  Object.assign(byId("whole-day"), { ariaDisabled: !narrow, onclick: () => choose(WHOLE_DAY) });
}

function drawTable({ scene, table: { rows } }, chosen, choose) {
  const flows = new Map();
  for (const { origin, destination, trips } of rows.filter(({ trips }) => trips)) {
    const row = flows.get(origin) ?? new Map();
    flows.set(origin, row.set(destination, (row.get(destination) ?? 0) + trips));
  }
  // A gate of an earlier model may be singled out too.
  const named = [chosen.gate, chosen.from, chosen.to].filter(Boolean);
  const focus = focusOf({ byLabel: new Map(), gates: named.map((name) => ({ name })) }, chosen);
  const single = (choice) => choose(focus.is(choice) ? NO_FOCUS : { ...NO_FOCUS, ...choice });
  drawFocus(byId("day-unfocus"), focus, choose);
  const hadInput = rows.some(({ trips }) => trips !== null);
  byId("period-flows").hidden = !hadInput;
  byId("no-period").hidden = hadInput;
  drawFlows(byId("period-flows"), scene.gates.map(({ name }) => name), flows, focus, single);
}
