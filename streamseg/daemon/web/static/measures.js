// What the history can be about: trips, a line's crossings or a zone's visits.

import { counted, number, stay } from "./format.js";

const tenths = (value) => value.toLocaleString("en", { maximumFractionDigits: value < 1 ? 2 : 1 });

/** The API's mean is over the whole interval, as if nobody was there while nothing was counted. */
export const meanInside = ({ mean_occupancy, max_occupancy, coverage }) => (coverage ? Math.min(mean_occupancy / coverage, max_occupancy) : mean_occupancy);

/** A measure's `parts` are the heights of a bar's parts, from the bottom. `tell` puts a total in words. */
const TRIPS = {
  noun: "trip",
  tell: ({ count }) => counted(count, "trip"),
  measures: [{ id: null, name: "Trips", parts: ({ count }) => [count] }],
};
const CROSSINGS = {
  noun: "crossing",
  tell: (total) => `${number(total.in)} in and ${number(total.out)} out`,
  measures: [{ id: null, name: "Crossings", parts: (quarter) => [quarter.in, quarter.out], key: ["In", "Out"] }],
};
const VISITS = {
  noun: "visit",
  tell: ({ count, median_dwell_s, inside, max_occupancy }) =>
    `${counted(count, "visit")}${count ? `, median stay ${stay(median_dwell_s)}` : ""}, ${tenths(inside)} inside on average and ${number(max_occupancy)} at most`,
  measures: [
    { id: null, name: "Visits", parts: ({ count }) => [count] },
    {
      id: "inside",
      name: "People inside",
      parts: ({ inside, max_occupancy }) => [inside, max_occupancy - inside],
      key: ["On average", "At most"],
    },
    {
      id: "stay",
      name: "Waiting time",
      parts: ({ median_dwell_s, p90_dwell_s }) => [median_dwell_s ?? 0, p90_dwell_s - median_dwell_s],
      key: ["Median", "9 in 10 are shorter"],
      unit: " s",
    },
  ],
};

/** Of a row of the day's API. */
export const subjectOf = (row) => ("in" in row ? CROSSINGS : "visits" in row ? VISITS : TRIPS);

/** The columns of the tables of lines and of zones. */
export const COLUMNS = {
  line: [
    ["In", (row) => number(row.in)],
    ["Out", (row) => number(row.out)],
    ["In less out", (row) => (row.in - row.out).toLocaleString("en", { signDisplay: "exceptZero" })],
  ],
  zone: [
    ["Visits", (row) => number(row.visits)],
    ["Median stay", (row) => stay(row.median_dwell_s)],
    ["9 in 10 under", (row) => stay(row.p90_dwell_s)],
    ["Mean inside", (row) => tenths(meanInside(row))],
    ["Most inside", (row) => number(row.max_occupancy)],
  ],
};
