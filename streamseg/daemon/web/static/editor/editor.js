// What is chosen on the board, and the changes that can be made to a draft.

import { KINDS, draftOf, newKey } from "./draft.js";
import { extentOf, guessSize } from "./fit.js";
import { boundsOf, centreOf, contains, hullOf } from "./geometry.js";

export class Editor {
  tool = null; // the kind of shape to draw next
  sketch = null;
  chosen = null; // a shape's key
  corner = null;
  ticked = new Set(); // the keys of the gates to merge
  toName = null; // the key of a shape whose name is to get the keyboard
  image = null;
  sample = null; // the recent paths
  preview = null; // what they would count
  projection = null;

  /** `draw` shows all of it anew. */
  constructor(work, draw) {
    Object.assign(this, { work, draw });
  }

  get hasDrawnGates() {
    return this.work.draft.shapes.some(({ kind }) => kind === "gates");
  }

  get learnedGates() {
    const asShape = (gate) => ({ key: `gate ${gate.id}`, id: gate.id, kind: "gates", name: this.work.nameOf(gate), points: gate.polygon, isLearned: true });
    return this.work.base.gates.map(asShape);
  }

  /** All that count. Drawn gates replace the learned ones. */
  get shapes() {
    const all = [...this.work.draft.shapes, ...(this.hasDrawnGates ? [] : this.learnedGates)];
    return Object.keys(KINDS).flatMap((kind) => all.filter((shape) => shape.kind === kind));
  }

  get chosenShape() {
    return this.shapes.find(({ key }) => key === this.chosen);
  }

  get tickedGates() {
    return this.shapes.filter(({ key }) => this.ticked.has(key));
  }

  get canRemoveCorner() {
    return this.corner !== null && this.chosenShape?.points.length > 3;
  }

  /** Of the tracks, as far as they are known. */
  get bounds() {
    return this.work.latest.bounds ?? this.sample?.bounds ?? null;
  }

  get size() {
    return this.work.draft.size ?? guessSize(this.bounds, this.image);
  }

  get extent() {
    const saved = this.work.base.places.shapes.flatMap(({ points }) => points);
    return extentOf(this.size, this.bounds ?? (saved.length ? boundsOf(saved) : null), this.image);
  }

  use(tool) {
    Object.assign(this, { tool, sketch: null });
    if (tool) this.choose(null);
  }

  choose(key) {
    if (key !== null) this.use(null);
    Object.assign(this, { chosen: key, corner: null });
  }

  #change(edit, gesture) {
    this.work.change(edit, gesture);
    this.draw();
  }

  #alter(key, edit, gesture) {
    this.#change(({ shapes }) => shapes.filter((shape) => shape.key === key).forEach(edit), gesture);
  }

  /** The first shape settles a size that was only guessed, so that the picture stays under it. */
  add(kind, points, { toName }) {
    const shape = { key: newKey(), kind, name: this.#freeName(KINDS[kind]), points };
    this.choose(shape.key);
    this.toName = toName ? shape.key : null;
    this.#change((draft) => Object.assign(draft, { size: this.size, shapes: [...draft.shapes, shape] }));
  }

  #freeName(noun) {
    const taken = new Set(this.shapes.map(({ name }) => name.trim()));
    for (let number = 1; ; number++) if (!taken.has(`${noun} ${number}`)) return `${noun} ${number}`;
  }

  finishSketch() {
    if (this.sketch.points.length > 2) this.add(this.sketch.kind, this.sketch.points, { toName: false });
  }

  reshape(key, points, gesture) {
    this.#alter(key, (shape) => (shape.points = points), gesture);
  }

  flip(key) {
    this.#alter(key, (line) => line.points.reverse());
  }

  rename(key, name) {
    const learned = this.shapes.find((shape) => shape.key === key && shape.isLearned);
    if (learned) this.#change((draft) => (draft.gateNames = { ...draft.gateNames, [learned.id]: name }), `name ${key}`);
    else this.#alter(key, (shape) => (shape.name = name), `name ${key}`);
  }

  remove(key) {
    this.#change((draft) => (draft.shapes = draft.shapes.filter((shape) => shape.key !== key)));
  }

  removeCorner() {
    const corner = this.corner;
    this.corner = null;
    this.#alter(this.chosen, (shape) => shape.points.splice(corner, 1));
  }

  /** What is drawn on a frame stays where it is on that frame. */
  resize(size) {
    const old = this.work.draft.size;
    const scaled = (point) => point.map((value, axis) => +((value * size[axis]) / old[axis]).toPrecision(6));
    this.#change((draft) => {
      draft.size = size;
      if (this.image && old && size) for (const shape of draft.shapes) shape.points = shape.points.map(scaled);
    });
  }

  /** The learned gates that the draft lacks, other than those whose middle a drawn one covers. */
  get adoptable() {
    const drawn = this.work.draft.shapes.filter(({ kind }) => kind === "gates");
    const isReplaced = (gate) => drawn.some(({ name, points }) => name === gate.name || contains(points, centreOf(gate.points)));
    return this.learnedGates.filter((gate) => !isReplaced(gate)).map(({ key, kind, name, points }) => ({ key, kind, name, points }));
  }

  adopt() {
    this.#change((draft) => draft.shapes.push(...this.adoptable));
  }

  /** One gate around the ticked ones, with the first one's name. Returns the other gates that it covers. */
  merge() {
    const gates = this.tickedGates;
    const merged = { key: newKey(), kind: "gates", name: gates[0].name, points: hullOf(gates.flatMap(({ points }) => points)) };
    const all = [...this.work.draft.shapes, ...(this.hasDrawnGates ? [] : this.adoptable)];
    const others = all.filter(({ key }) => !this.ticked.has(key));
    this.ticked.clear();
    this.choose((this.toName = merged.key));
    this.#change((draft) => (draft.shapes = [...others, merged]));
    return others.filter(({ kind, points }) => kind === "gates" && contains(merged.points, centreOf(points)));
  }

  /** Put those places, and those names for the learned gates, on the board. */
  load(places, gateNames) {
    this.#change((draft) => Object.assign(draft, draftOf(places, gateNames)));
  }
}
