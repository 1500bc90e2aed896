// What the viewer has singled out: a route, a gate, a pair of gates, a line, a zone, or nothing.

import { NO_FOCUS } from "./choices.js";
import { element, tag } from "./dom.js";
import { NO_GATE, gateName } from "./format.js";
import { gatePair } from "./lists.js";

/** `only` is how the API is asked for it. `holds` judges whatever has a `label`, an `origin` and a
 * `destination`: a route, trip or person. `exists` says which kinds and names can be singled out. */
export function focusOf(scene, { route, gate, from, to, line, zone }, exists) {
  const ends = (thing) => [thing.origin ?? NO_GATE, thing.destination ?? NO_GATE];
  const [named, is] = [(name) => element("bdi", {}, name), (kind, name) => Boolean(name) && exists(kind, name)];
  if (is("line", line)) return focus({ line }, { words: line, title: named(line) });
  if (is("zone", zone)) return focus({ zone }, { words: zone, title: named(zone) });
  if (is("route", route)) {
    const label = scene.find(route);
    return focus({ route }, { gates: ends(label), holds: (thing) => thing.label === route, words: label.name, title: tag(label) });
  }
  if (is("gate", gate)) {
    return focus({ gate }, { gates: [gate], holds: (thing) => ends(thing).includes(gate), words: gateName(gate), title: named(gateName(gate)) });
  }
  if (is("gate", from) && is("gate", to)) {
    const only = { origin: from, destination: to };
    const holds = (thing) => ends(thing)[0] === from && ends(thing)[1] === to;
    return focus({ from, to }, { only, gates: [from, to], holds, words: `${gateName(from)} → ${gateName(to)}`, title: gatePair(only) });
  }
  return focus({}, {});
}

/** A function that singles a choice out, or undoes that if it is so already. */
export const toggler = (focus, choose) => (choice) => choose(focus.is(choice) ? NO_FOCUS : { ...NO_FOCUS, ...choice });

/** The button that names what is singled out, and undoes it. */
export function drawFocus(button, focus, choose) {
  button.hidden = !focus.narrow;
  button.onclick = () => choose(NO_FOCUS);
  if (button.dataset.key !== focus.key) button.replaceChildren(focus.title ?? "");
  button.dataset.key = focus.key;
}

function focus(choice, parts) {
  const key = JSON.stringify(choice);
  const usual = { only: choice, gates: [], holds: () => true, title: null, narrow: "title" in parts };
  return { ...NO_FOCUS, ...choice, ...usual, ...parts, key, is: (other) => JSON.stringify(other) === key };
}
