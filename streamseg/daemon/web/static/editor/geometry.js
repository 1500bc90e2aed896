// Points are [x, y], and y runs down the picture.

import { distance } from "../paths.js";

export const midpoint = ([x, y], [u, v]) => [(x + u) / 2, (y + v) / 2];
export const boxOf = ([x, y], [u, v]) => [[x, y], [u, y], [u, v], [x, v]];
export const edgesOf = (corners) => corners.map((corner, i) => [corner, corners[(i + 1) % corners.length]]);
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

/** As [left, top, right, bottom]. */
export function boundsOf(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

export function centreOf(points) {
  const [left, top, right, bottom] = boundsOf(points);
  return midpoint([left, top], [right, bottom]);
}

/** The unit vector of a crossing that counts as `in`: to the left of the line. */
export function inwards([from, to]) {
  const length = distance(from, to) || 1;
  return [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
}

export function distanceToEdge(point, [from, to]) {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const share = clamp(((point[0] - from[0]) * dx + (point[1] - from[1]) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return distance(point, [from[0] + share * dx, from[1] + share * dy]);
}

export function contains(corners, [x, y]) {
  const isPassed = ([[ax, ay], [bx, by]]) => ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  return edgesOf(corners).filter(isPassed).length % 2 === 1;
}

/** The convex hull, by Andrew's monotone chain. */
export function hullOf(points) {
  const turn = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
  const half = (sorted) => {
    const chain = [];
    for (const point of sorted) {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...half(sorted), ...half(sorted.toReversed())];
}
