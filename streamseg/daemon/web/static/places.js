// The figures of a camera's lines and zones.

import { byId, element } from "./dom.js";
import { number } from "./format.js";

export function drawPlaces({ live, statuses }, shown) {
  const known = statuses.at(-1)?.owner ? live : null; // with no worker, nobody knows
  const figures = [
    ...Object.entries(known?.lines ?? {}).flatMap(([name, ways]) => ["in", "out"].map((way) => [name, `${way} so far`, ways[way]])),
    ...Object.entries(known?.zones ?? {}).map(([name, people]) => [name, "there now", people]),
  ];
  const figure = ([name, what, value]) =>
    element("div", {}, element("dt", {}, element("bdi", { title: name }, name), `: ${what}`), element("dd", {}, number(value)));
  byId("places").hidden = !shown || !figures.length;
  byId("places").replaceChildren(...figures.map(figure));
}
