// What is on the screen and not yet saved: its steps for undo, and its copy in the browser's storage.
//
// A draft is { size, shapes: [{ key, kind, name, points }], gateNames: { learned gate's id: name } }.

import { camera } from "./server.js";

export const KINDS = { lines: "line", zones: "zone", gates: "gate", ignore: "ignored area" };

const MOST_STEPS = 200;
const STORED = `streamseg draft 1 ${camera}`; // 1 is the format's version

const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
const identity = ({ kind, name }) => `${kind} ${name}`;
const pointsByIdentity = ({ shapes }) => new Map(shapes.map((shape) => [identity(shape), shape.points]));

export const newKey = () => `shape ${Math.random()}`;

/** In the form and the order in which the worker gives them back. */
function placesOf({ size, shapes }) {
  const ofKind = (kind) => shapes.filter((shape) => shape.kind === kind);
  return { size, shapes: Object.keys(KINDS).flatMap(ofKind).map(({ kind, name, points }) => ({ kind, name: name.trim(), points })) };
}

export const draftOf = ({ size, shapes }, gateNames = {}) => ({ size, shapes: shapes.map((shape) => ({ key: newKey(), ...shape })), gateNames });

export class Work {
  #undone = [];
  #done = [];
  #gesture = null;
  #stored = null;

  /** `base` is the setup that the draft started from, and `latest` the one that the camera has. */
  constructor(setup) {
    this.latest = setup;
    this.discard();
  }

  get places() {
    return placesOf(this.draft);
  }

  /** The learned gates whose names the draft changes, each with its new one as `to`. */
  get renamed() {
    const withNew = (gate) => ({ ...gate, to: this.nameOf(gate).trim() });
    return this.base.gates.map(withNew).filter(({ name, to }) => to !== name);
  }

  nameOf({ id, name }) {
    return Object.hasOwn(this.draft.gateNames, id) ? this.draft.gateNames[id] : name;
  }

  get isUnsaved() {
    return !same(this.places, this.base.places) || this.renamed.length > 0;
  }

  get isInConflict() {
    return this.base !== this.latest;
  }

  get request() {
    return { places: this.places, replacing: this.base.places_id, gate_names: Object.fromEntries(this.renamed.map(({ name, to }) => [name, to])) };
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  get canRedo() {
    return this.#undone.length > 0;
  }

  /** Let `edit` alter a copy of the draft. Changes in a row with one `gesture` are undone as one. */
  change(edit, gesture = null) {
    const next = structuredClone(this.draft);
    edit(next);
    if (same(next, this.draft)) return;
    if (gesture === null || gesture !== this.#gesture) this.#done = [...this.#done, this.draft].slice(-MOST_STEPS);
    [this.draft, this.#gesture, this.#undone] = [next, gesture, []];
  }

  undo() {
    this.#step(this.#done, this.#undone);
  }

  redo() {
    this.#step(this.#undone, this.#done);
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.draft);
    [this.draft, this.#gesture] = [from.pop(), null];
  }

  /** Start afresh from what the camera has. */
  discard() {
    this.#rebase(draftOf(this.latest.places));
  }

  /** The worker has taken a request. What was drawn since then stays unsaved. */
  saved(setup) {
    this.latest = setup;
    const isPending = ([id, name]) => setup.gates.some((gate) => gate.id === id && gate.name !== name.trim());
    this.#rebase({ ...this.draft, gateNames: Object.fromEntries(Object.entries(this.draft.gateNames).filter(isPending)) });
  }

  #rebase(draft) {
    [this.base, this.draft, this.#done, this.#undone, this.#gesture] = [this.latest, draft, [], [], null];
  }

  /** Take in what the camera has now, unless that would lose something of the draft. */
  follow(setup) {
    this.latest = setup;
    const hasOtherPlaces = setup.places_id !== this.base.places_id;
    if (!this.isUnsaved && hasOtherPlaces) this.discard();
    else if (!this.#lostGates().length && (!hasOtherPlaces || same(this.places, setup.places))) this.base = setup;
  }

  /** The renamed gates that now have a third name, or are gone. */
  #lostGates() {
    return this.renamed.filter(({ id, name, to }) => !this.latest.gates.some((gate) => gate.id === id && [name, to].includes(gate.name)));
  }

  /** The names of what both the draft and someone else have changed. */
  get clashes() {
    const [base, mine, theirs] = [this.base.places, this.places, this.latest.places].map(pointsByIdentity);
    const differ = (a, b, id) => !same(a.get(id), b.get(id));
    const isClash = (id) => differ(base, mine, id) && differ(base, theirs, id) && differ(mine, theirs, id);
    const shapes = [...this.base.places.shapes, ...this.places.shapes].filter((shape) => isClash(identity(shape)));
    return [...new Set([...shapes, ...this.#lostGates()].map(({ name }) => name))];
  }

  /** Make the draft's changes again, on top of what the camera has now. */
  combine() {
    const [base, mine] = [this.base.places, this.places].map(pointsByIdentity);
    const isMine = (shape) => !same(base.get(identity(shape)), mine.get(identity(shape)));
    const shapes = [...this.latest.places.shapes.filter((shape) => !isMine(shape)), ...this.places.shapes.filter(isMine)];
    const size = same(this.draft.size, this.base.places.size) ? this.latest.places.size : this.draft.size;
    this.#rebase(draftOf({ size, shapes }, this.draft.gateNames));
  }

  /** Keep unsaved work for the next visit. Another tab's copy is never removed. */
  store() {
    const text = this.isUnsaved ? JSON.stringify({ base: this.base, draft: this.draft }) : null;
    if (text === this.#stored) return;
    try {
      if (text) localStorage.setItem(STORED, text);
      else if (localStorage.getItem(STORED) === this.#stored) localStorage.removeItem(STORED);
    } catch {} // storage is off or full, and the browser still asks before it leaves
    this.#stored = text;
  }

  /** Take up the unsaved work of an earlier visit. True if there was any. */
  restore() {
    try {
      this.#stored = localStorage.getItem(STORED);
      if (!this.#stored) return false;
      ({ base: this.base, draft: this.draft } = JSON.parse(this.#stored));
      this.follow(this.latest);
    } catch {
      this.discard();
    }
    return this.isUnsaved;
  }
}
