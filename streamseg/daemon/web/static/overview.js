// All cameras at once, with those that need attention first.

import { get } from "./api.js";
import { ZONE, midnightS } from "./calendar.js";
import { withStatus } from "./camera.js";
import { linkTo } from "./choices.js";
import { arrange, byId, element, setText } from "./dom.js";
import { counted, inOrder, number, share } from "./format.js";
import { judge } from "./health.js";

const URGENCY = ["bad", "warning", "good"];
const MOST_PLACES = 3; // of each kind, in a camera's row
const SLACK_S = 120; // totals are read in turns, so they lag

export class Site {
  #date = null;
  #cameras = new Map(); // each has its last statuses, and its row

  constructor() {
    byId("find").oninput = () => this.draw();
  }

  async refresh() {
    const { date, cameras } = await get("overview", undefined, { timezone: ZONE });
    const known = (status) => {
      const { statuses = [], row = newRow(status.camera) } = this.#cameras.get(status.camera) ?? {};
      return [status.camera, { statuses: withStatus(statuses, status), row }];
    };
    [this.#date, this.#cameras] = [date, new Map(cameras.map(known))];
  }

  verdict() {
    if (!this.#date) return ["", "Connecting"];
    const tones = this.#judged().map(({ tone }) => tone).filter((tone) => tone !== "good");
    return tones.length ? [tones[0], `${number(tones.length)} ${tones.length === 1 ? "needs" : "need"} attention`] : ["good", "All well"];
  }

  draw() {
    const [cameras, sought] = [this.#judged(), byId("find").value.trim().toLowerCase()];
    for (const { row, status, tone, verdict, advice } of cameras) {
      row.querySelector(".verdict").className = `verdict ${tone}`;
      setText(row.querySelector(".verdict"), verdict);
      setText(row.querySelector(".advice"), advice);
      setText(row.querySelector(".today"), inWords(status.today));
      setText(row.querySelector(".gaps"), gaps(status, this.#date));
    }
    const shown = cameras.filter(({ status }) => status.camera.toLowerCase().includes(sought));
    setText(byId("site-title"), this.#date ? counted(cameras.length, "camera") : "Cameras");
    byId("none-found").hidden = !this.#date || shown.length > 0;
    arrange(byId("site"), shown.map(({ row }) => row));
  }

  #judged() {
    const judged = [...this.#cameras.values()].map(({ statuses, row }) => {
      const status = statuses.at(-1);
      const [tone, verdict, advice = ""] = status.today?.error ? ["bad", "No history", `${status.today.error}.`] : judge(statuses);
      return { row, status, tone, verdict, advice };
    });
    return judged.sort((a, b) => URGENCY.indexOf(a.tone) - URGENCY.indexOf(b.tone) || inOrder(a.status.camera, b.status.camera));
  }
}

function inWords(today) {
  if (!today) return "…";
  const some = (places, noun, tell) => {
    const all = Object.entries(places);
    const more = all.length > MOST_PLACES + 1 ? all.splice(MOST_PLACES).length : 0;
    return [...all.map(([name, counts]) => `${name}: ${tell(counts)}`), ...(more ? [`${more} more ${noun}s`] : [])];
  };
  const parts = [
    ...(today.trips === null ? [] : [counted(today.trips, "trip")]),
    ...some(today.lines, "line", (ways) => `${number(ways.in)} in, ${number(ways.out)} out`),
    ...some(today.zones, "zone", (visits) => counted(visits, "visit")),
  ];
  return parts.join(" · ") || "Not counted today";
}

function gaps({ today, now_s }, date) {
  const passedS = now_s - midnightS(date);
  return today?.counted_s && today.counted_s < 0.99 * passedS - SLACK_S ? `Input for ${share(today.counted_s / passedS)} of the day so far` : "";
}

function newRow(camera) {
  const part = (name, className, ...children) => element(name, { className }, ...children);
  const link = (text, href) => element("a", { href, className: "link", ariaLabel: `${text}: ${camera}` }, text);
  return element(
    "li",
    {},
    element("a", { href: linkTo({ camera }), className: "name" }, element("bdi", {}, camera)),
    part("div", "state", part("span", "verdict"), part("p", "note advice")),
    part("div", "counts", part("p", "today"), part("p", "note gaps")),
    part("div", "links", link("History", linkTo({ camera, tab: "history" })), link("Edit", `edit?${new URLSearchParams({ camera })}`)),
  );
}
