// Keeps the recent paths, and what the draft would have counted of them, up to date.

import { byId } from "../dom.js";
import { say, sayFailure, unsay } from "./notices.js";
import { ask } from "./server.js";

const PAUSE_MS = 200; // after the last change, so that a drag is counted once
const RETRY_MS = 4000; // after a failure, and while there are hardly any paths
const FEW_PATHS = 20;

export class Previews {
  #asked = null;
  #timer = null;
  #isBusy = false;
  #wantsNewer = false;

  constructor(editor) {
    this.editor = editor;
  }

  get #question() {
    const { work, size } = this.editor;
    return JSON.stringify({ ...work.request, places: { ...work.places, size } });
  }

  /** Call it after any change. */
  update() {
    const question = this.#question + JSON.stringify(this.editor.work.base.gates);
    if (question === this.#asked) return;
    this.#asked = question;
    byId("places").classList.add("stale");
    this.#later(PAUSE_MS);
  }

  refresh() {
    this.#wantsNewer = true;
    this.#later(0);
  }

  #later(ms) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => (this.#isBusy || document.hidden ? this.#later(PAUSE_MS) : this.#ask()), ms);
  }

  async #ask() {
    const { editor } = this;
    const [asked, shapes, newer] = [this.#asked, editor.shapes, this.#wantsNewer];
    [this.#isBusy, this.#wantsNewer] = [true, false];
    let mustRetry = false;
    try {
      const answer = await ask("POST", "preview", { draft: JSON.parse(this.#question), sample: editor.sample?.id ?? "", newer });
      editor.sample = answer.sample ?? editor.sample;
      editor.preview = answer.counts && { ...answer.counts, figures: new Map(answer.counts.places.map((figures, i) => [shapes[i]?.key, figures])) };
      if (answer.mistake) say("draft", "bad", `This cannot be saved: ${answer.mistake}.`, { stays: true });
      else if (answer.notes.length) say("draft", "warning", `Check it: ${answer.notes.join("; ")}.`, { stays: true });
      else unsay("draft");
      mustRetry = this.#wantsNewer ||= editor.sample.paths.length < FEW_PATHS;
    } catch (error) {
      editor.preview = null;
      if (error.status) sayFailure("draft", "Nothing could be counted", error, true); // else the poll says it
      mustRetry = true;
    }
    this.#isBusy = false;
    if (asked === this.#asked) {
      byId("places").classList.remove("stale");
      if (mustRetry) this.#later(RETRY_MS);
    }
    editor.draw();
  }
}
