// The people in each space, and the alerts that are raised. `streamseg notify` keeps both.

import { get, poll } from "./api.js";
import { clockAt } from "./calendar.js";
import { element, note } from "./dom.js";
import { number } from "./format.js";

const EVERY_MS = 1000;
const WHILE_EMPTY_MS = 5000;
const GAP = "Ins less outs. Once everyone has left, it is the day's error.";

/** Keeps `container` current, and hidden while it has nothing to show. */
export function showSpaces(container) {
  let [drawn, askAt] = ["", 0];
  poll(async () => {
    if (performance.now() < askAt) return;
    const site = await get("spaces").catch(() => null); // the page itself tells of an outage
    container.classList.toggle("stale", !site?.running);
    if (site && !site.spaces.length && !site.alerts.length) askAt = performance.now() + WHILE_EMPTY_MS;
    if (!site || JSON.stringify(site) === drawn) return;
    drawn = JSON.stringify(site);
    container.replaceChildren(...notices(site), ...site.spaces.map(card));
    container.hidden = !container.children.length;
  }, EVERY_MS);
}

const notice = (tone, text) => element("p", { className: `space-notice ${tone}` }, text);

function notices({ running, spaces, alerts }) {
  const isStopped = !running && spaces.length + alerts.length > 0;
  return [
    ...(isStopped ? [notice("warning", "Spaces and alerts are not being kept: start streamseg notify.")] : []),
    ...alerts.filter((alert) => alert.raised_at).map((alert) => notice("bad", `${clockAt(alert.raised_at)} ${alert.text}`)),
    ...alerts.flatMap(({ name, problems }) => problems.map((problem) => notice("warning", `Alert ${name}: ${problem}.`))),
  ];
}

function card(space) {
  const figure = (name, value, title = "") => element("div", { title }, element("dt", {}, name), element("dd", {}, value));
  const gap = `${space.gap > 0 ? "+" : space.gap < 0 ? "−" : ""}${number(Math.abs(space.gap))}`;
  return element(
    "section",
    { className: "card space" },
    element("div", { className: "heading" }, element("h2", {}, element("bdi", {}, space.name)), note(`since ${clockAt(space.since)}`)),
    element("dl", {}, figure("Inside now", number(space.inside)), figure("In", number(space.in)), figure("Out", number(space.out)), figure("Gap", gap, GAP)),
    ...space.silent_cameras.map((camera) => notice("warning", `Camera ${camera} is silent, so people may be missed.`)),
    ...space.problems.map((problem) => notice("warning", `${problem[0].toUpperCase()}${problem.slice(1)}.`)),
  );
}
