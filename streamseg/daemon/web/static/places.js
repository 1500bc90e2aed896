// The live figures of a camera's lines and zones.

import { ZONE, addDays, clockAt, dateAt, isDated, midnightS, shortDate } from "./calendar.js";
import { NO_FOCUS, WHOLE_DAY } from "./choices.js";
import { arrange, byId, element, setText } from "./dom.js";
import { pathsOf } from "./evidence.js";
import { counted, number, stay } from "./format.js";
import { isSilent } from "./health.js";

const FRESH_MS = 5000;
const QUARTER_S = 900;
const tiles = new WeakMap(); // a tile outlives updates, so that clicks and keyboard focus do too

/** The time that the camera is counting, which for a recording with dates is not the present. */
const timeOf = ({ live, status }) => (isDated(live?.t) && !isSilent(status) ? live.t : status.now_s);

function queriesOf(camera) {
  const [date, sinceS] = [dateAt(timeOf(camera)), (Math.floor(timeOf(camera) / QUARTER_S) - 1) * QUARTER_S];
  return {
    today: { from: date, to: addDays(date, 1), timezone: ZONE, by: ["lines", "zones"] },
    lately: { from: sinceS, to: sinceS + 2 * QUARTER_S, by: "zones" },
  };
}

export async function refreshPlaces(camera) {
  const [{ lines, zones }, { today, lately }] = [camera.scene, queriesOf(camera)];
  if (lines.length || zones.length) await camera.renew("today", "period", today, FRESH_MS);
  if (zones.length) await camera.renew("lately", "period", lately, FRESH_MS);
}

export function drawPlaces(camera, choose) {
  const { scene, status } = camera;
  const queries = queriesOf(camera);
  const [today, lately] = ["today", "lately"].map((slot) => camera.answer(slot, queries[slot]));
  const live = status.owner ? camera.live : null; // with no worker, nobody knows
  const own = (values, name) => (Object.hasOwn(values ?? {}, name) ? values[name] : null);
  const date = queries.today.from;
  const isToday = date === dateAt(status.now_s);
  const day = isToday ? "today" : `on ${shortDate(date)}`;
  const value = (answer, count) => (!answer ? "…" : (count ?? null) === null ? "–" : number(count));

  const tile = (kind, place, figures, remark) => {
    if (!tiles.has(place)) tiles.set(place, newTile(kind, place.name));
    const [node, only] = [tiles.get(place), { [kind]: place.name }];
    const texts = [...figures.flat(), remark];
    node.querySelectorAll("dt, dd, p").forEach((part, i) => setText(part, texts[i]));
    const [history, paths] = node.querySelectorAll("button");
    history.onclick = () => choose({ ...NO_FOCUS, ...WHOLE_DAY, ...only, tab: "history", day: isToday ? null : date });
    paths.onclick = () => choose(pathsOf(only, { from: midnightS(date), to: midnightS(addDays(date, 1)) }));
    return node;
  };
  const lines = scene.lines.map((line) => {
    const [row, ways] = [today?.lines.find((row) => row.line === line.name), own(live?.lines, line.name)];
    const figures = ["in", "out"].map((way) => [`${way} ${day}`, value(today, row?.[way])]);
    return tile("line", line, figures, ways ? `Live, since it was drawn: ${number(ways.in)} in, ${number(ways.out)} out` : "");
  });
  const zones = scene.zones.map((zone) => {
    const [row, recent] = [today, lately].map((answer) => answer?.zones.find((row) => row.zone === zone.name));
    const figures = [
      ["inside now", isSilent(status) ? "–" : value(live, own(live?.zones, zone.name))],
      [`median stay since ${clockAt(queries.lately.from)}`, lately ? stay(recent?.median_dwell_s) : "…"],
    ];
    const visits = (row?.visits ?? null) === null ? "" : `${counted(row.visits, "visit")} ${day}`;
    return tile("zone", zone, figures, row?.visits ? `${visits}, 9 in 10 under ${stay(row.p90_dwell_s)}` : visits);
  });
  byId("places").hidden = !lines.length && !zones.length;
  arrange(byId("places"), [...lines, ...zones]);
}

function newTile(kind, name) {
  const figure = () => element("div", {}, element("dt"), element("dd"));
  const action = (text) => element("button", { className: "link", ariaLabel: `${text} of ${name}` }, text);
  const heading = element("div", { className: "heading" }, element("h2", {}, element("bdi", {}, name)), action("History"), action("Paths"));
  return element("section", { className: `card place ${kind}` }, heading, element("dl", {}, figure(), figure()), element("p", { className: "note" }));
}
