// What is known of one camera.

import { get } from "./api.js";
import { loadScene } from "./scene.js";

const STATUSES_KEPT = 6;

/** The last few statuses, oldest first, from which rates are worked out. */
export const withStatus = (statuses, status) => [...statuses, status].slice(-STATUSES_KEPT);

export class Camera {
  scene = null;
  live = null;
  statuses = [];
  windows = [];
  trips = [];
  changes = [];
  #basis = null;
  #wasRenamed = false;
  #answers = new Map();

  constructor(name) {
    this.name = name;
  }

  get status() {
    return this.statuses.at(-1);
  }

  async refresh() {
    const [status, { windows }, { trips }, { changes }] = await Promise.all(
      ["status", "counts", "trips", "changes"].map((name) => get(name, this.name)),
    );
    Object.assign(this, { windows: windows.map(withMaps), trips, changes, statuses: withStatus(this.statuses, status) });
    const basis = JSON.stringify([status.model, status.revision, status.places, status.background_revision]);
    if (this.#basis === basis) return;
    const scene = status.model === null && !status.places ? null : await loadScene(status);
    this.#wasRenamed ||= Boolean(scene && this.scene?.model && scene.renamedFrom === this.scene.model);
    this.scene = scene;
    for (const answer of this.#answers.values()) answer.askedMs = -Infinity;
    // A scene that is older than the status is loaded again next time.
    if (!scene || (scene.model === status.model && scene.places === status.places)) this.#basis = basis;
  }

  /** Whether the scene's new names have taken effect since the last call. */
  takeRenaming() {
    const wasRenamed = this.#wasRenamed;
    this.#wasRenamed = false;
    return wasRenamed;
  }

  /** Ask the API, unless the answer that is kept in this `slot` is to the same query and fresh. */
  async renew(slot, route, query, freshMs) {
    const kept = this.answer(slot, query);
    if (kept && performance.now() - kept.askedMs < freshMs) return kept;
    const asked = { key: JSON.stringify(query), askedMs: performance.now(), nowS: this.status.now_s };
    this.#answers.set(slot, { ...asked, ...(await get(route, this.name, query)) });
    return this.answer(slot);
  }

  /** What `renew` last got. With a `query`, only if it is the answer to that. */
  answer(slot, query) {
    const kept = this.#answers.get(slot);
    return query === undefined || kept?.key === JSON.stringify(query) ? kept : undefined;
  }
}

/** Maps, since a route or a gate may be named like a property that every object has. */
function withMaps(counts) {
  const asMap = (object = {}) => new Map(Object.entries(object)); // an older worker counts no trips
  const maps = ["labels", "cells", "trips", "classes"].map((field) => [field, asMap(counts[field])]);
  const flows = new Map([...asMap(counts.flows)].map(([origin, row]) => [origin, asMap(row)]));
  return { ...counts, ...Object.fromEntries(maps), flows };
}
