// What the viewer has chosen. It lives in the address, so that Back undoes it and a bookmark keeps it.

export const NO_FOCUS = { route: null, gate: null, from: null, to: null, line: null, zone: null };
export const WHOLE_DAY = { start: null, end: null };

const ROLES = { gate: "gate", from: "gate", to: "gate", route: "route", line: "line", zone: "zone" };

export function readChoices() {
  const camera = new URLSearchParams(location.search).get("camera");
  return { camera, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) };
}

export const linkTo = (choices) => `#${new URLSearchParams(Object.entries(choices).filter(([, value]) => (value ?? null) !== null))}`;

/** An `amendment` takes the place of the last choice, and so needs no Back of its own. */
export function writeChoices(choices, { amendment = false } = {}) {
  const isSame = linkTo(choices) === linkTo({ ...readChoices(), camera: readChoices().camera ?? choices.camera });
  history[amendment || isSame ? "replaceState" : "pushState"](null, "", linkTo(choices));
}

/** The names that are singled out, each with the choice that holds it and what kind of thing it is. */
const namesIn = (chosen) =>
  Object.entries(ROLES).flatMap(([choice, kind]) => (chosen[choice] ? [{ choice, kind, name: chosen[choice] }] : []));

/** New names for what is singled out. A name that still exists follows only if it has `justChanged`. */
export function renames(scene, chosen, justChanged) {
  const followed = namesIn(chosen).filter(({ kind, name }) => scene.newName(kind, name) && (justChanged || !scene.has(kind, name)));
  return Object.fromEntries(followed.map(({ choice, kind, name }) => [choice, scene.newName(kind, name)]));
}

/** What is singled out, and no longer in the scene. */
export const gone = (scene, chosen) => namesIn(chosen).filter(({ kind, name }) => !scene.has(kind, name));
