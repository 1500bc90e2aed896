// A day's quarter hours, and how a period of them compares with the week before.

import { sum } from "./format.js";
import { meanInside } from "./measures.js";

const WHOLE = 0.99; // coverage is counted in whole seconds, so a few may be missing
const PAUSE_S = 60; // a shorter one is no outage, and may still be filled in

/** `count` is the trips, crossings or visits. `state` is "whole", "partial", "outage", "open" (it is
 * now, and has had input all along) or "future". `coverage` is a share of the time that has passed. */
export function quartersOf(rows, nowS) {
  const clocks = rows.map(({ start }) => start.slice(11, 16));
  const names = rows.map(({ start }, i) =>
    clocks.indexOf(clocks[i]) === clocks.lastIndexOf(clocks[i]) ? clocks[i] : `${clocks[i]} (${start.slice(19)})`,
  );
  return rows.map((row, i) => {
    const [startS, endS] = [row.start, row.end].map((time) => Date.parse(time) / 1000);
    const count = "in" in row ? (row.in === null ? null : row.in + row.out) : (row.trips ?? row.visits ?? null);
    const isRepeat = clocks.indexOf(clocks[i]) < i;
    const times = { startS, endS, clock: clocks[i], isRepeat, from: names[i], to: names[i + 1] ?? "24:00" };
    const state = progress(row.coverage, count, endS - startS, nowS - startS);
    return { ...row, ...times, count, inside: meanInside(row), passedS: (state.isNow ? nowS : endS) - startS, ...state };
  });
}

function progress(coverage, count, lengthS, passedS) {
  if (coverage >= WHOLE) return { state: "whole", isNow: false };
  if (passedS < 0 || passedS >= lengthS) return { state: count !== null ? "partial" : passedS < 0 ? "future" : "outage", isNow: false };
  if (passedS - coverage * lengthS <= PAUSE_S) return { state: count === null ? "future" : "open", isNow: true };
  return { state: count === null ? "outage" : "partial", isNow: true, coverage: (coverage * lengthS) / passedS };
}

/** Days are matched by the clock on the wall, so 08:00 meets 08:00 across a change of summer time.
 * The second pass of an hour that comes twice meets nothing. */
export const counterpart = (quarter, others) =>
  others.find(({ clock, isRepeat }) => clock === quarter.clock && isRepeat === quarter.isRepeat);

/** The places of the first and last quarter from `start` to `end`. By default, the whole day. */
export function periodOf(quarters, { start, end }) {
  const within = ({ startS, endS }) => endS > Number(start) && startS < Number(end);
  const [first, last] = [quarters.findIndex(within), quarters.findLastIndex(within)];
  if (first < 0) return { first: 0, last: quarters.length - 1, narrow: false };
  return { first, last, narrow: last - first + 1 < quarters.length };
}

/** `until` is the time up to which the week before is added up, if this day has got no further. */
export function compare(period, weekBefore) {
  const past = period.filter(({ state }) => state !== "future");
  const unfinished = period.some(({ state, isNow }) => state === "future" || isNow);
  // Nobody knows how much of last week's quarter hour had come by this minute of it.
  const ended = past.filter(({ isNow }) => !isNow);
  const places = (ended.length ? ended : period).map((quarter) => weekBefore.indexOf(counterpart(quarter, weekBefore))).filter((place) => place >= 0);
  // An outage on either day must not pass for a change in traffic.
  const pairs = past
    .map((quarter) => [quarter, counterpart(quarter, weekBefore)])
    .filter((pair) => pair.every((quarter) => quarter?.state === "whole"));
  const [now, then] = [0, 1].map((side) => sum(pairs.map((pair) => pair[side].count)));
  return {
    day: total(past),
    weekBefore: { ...total(weekBefore.slice(Math.min(...places), Math.max(...places) + 1)), exists: places.length > 0 },
    alike: { now, then, seconds: sum(pairs.map(([{ startS, endS }]) => endS - startS)) },
    unfinished,
    until: unfinished && ended.length ? ended.at(-1).to : null,
    hasBegun: past.length > 0,
  };
}

/** `count` is null if there was no input at all. */
function total(quarters) {
  const counted = quarters.filter(({ count }) => count !== null);
  const inputS = sum(quarters.map(({ state, coverage, passedS }) => passedS * (state === "whole" || state === "open" ? 1 : coverage)));
  const [count, ins, outs] = ["count", "in", "out"].map((field) => (counted.length ? sum(counted.map((quarter) => quarter[field] ?? 0)) : null));
  return { count, in: ins, out: outs, coverage: inputS / sum(quarters.map(({ passedS }) => passedS)), recounted: counted.some(({ recounted }) => recounted) };
}
