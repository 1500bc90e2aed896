// The day's chart: a bar for each quarter hour, with the week before as a line. It chooses the period.

import { byId, element, setText } from "./dom.js";
import { number, share, sum } from "./format.js";
import { counterpart } from "./quarters.js";

const HOURS_A_TICK = 3;

export class Chart {
  #node = byId("chart");
  #quarters = [];
  #weekBefore = [];
  #period = null;
  #subject = null;
  #select = null;
  #drag = null; // the places where the pointer went down, and where it is
  #anchor = null; // the end of the period that Shift and an arrow leave alone

  constructor() {
    this.#node.onpointerdown = (event) => {
      if (event.button !== 0) return;
      this.#node.setPointerCapture(event.pointerId);
      this.#drag = [this.#placeOf(event), this.#placeOf(event)];
    };
    this.#node.onpointermove = (event) => {
      this.#describe(this.#placeOf(event));
      if (!this.#drag) return;
      this.#drag[1] = this.#placeOf(event);
      this.#mark();
    };
    this.#node.onpointerup = () => this.#release();
    this.#node.onpointercancel = () => {
      this.#drag = null;
      this.#mark();
    };
    this.#node.onkeydown = (event) => this.#press(event);
  }

  /** `select` is given the places of the two ends of the viewer's period, in either order. */
  show({ quarters, weekBefore, period, subject, measure }, select) {
    const shown = JSON.stringify([quarters[0].start, byId("chart-title").textContent]);
    if (shown !== this.#node.dataset.shown) setText(byId("reading"), "");
    this.#node.dataset.shown = shown;
    [this.#quarters, this.#weekBefore, this.#period, this.#subject, this.#select] = [quarters, weekBefore, period, subject, select];
    const heightOf = (quarter) => (quarter && quarter.count !== null ? sum(measure.parts(quarter)) : null);
    const top = roundUp(Math.max(...[...quarters, ...weekBefore].map(heightOf)));
    const mark = (className, level, base = 0) => {
      const node = element("i", { className });
      node.style.setProperty("--height", Math.abs(level - base) / top);
      node.style.setProperty("--base", Math.min(level, base) / top);
      return node;
    };
    const line = quarters.map((quarter) => counterpart(quarter, weekBefore));
    const columns = quarters.map((quarter, i) => {
      const column = element("div", { className: quarter.recounted ? `${quarter.state} recounted` : quarter.state });
      const [last, level] = [line[i - 1], line[i]].map(heightOf);
      const [lower, upper] = quarter.count === null ? [] : measure.parts(quarter);
      if (upper) column.append(mark("bar upper", lower + upper, lower));
      if (quarter.count !== null) column.append(mark("bar", lower));
      if (level !== null) column.append(mark(`before before-${line[i].state}`, level));
      if (level !== null && last !== null) column.append(mark("riser", level, last));
      if (quarter.from.endsWith(":00") && parseInt(quarter.clock, 10) % HOURS_A_TICK === 0) {
        column.append(element("span", {}, quarter.clock));
      }
      return column;
    });
    this.#node.replaceChildren(...columns);
    byId("scale").replaceChildren(...[top, top / 2, 0].map((level) => element("span", {}, number(level) + (measure.unit ?? ""))));
    const [lower, upper = ""] = measure.key ?? ["This day"];
    setText(byId("key-lower"), lower);
    setText(byId("key-upper"), upper);
    byId("key-recounted").hidden = !quarters.some(({ recounted }) => recounted);
    this.#mark();
  }

  #mark() {
    const ends = this.#drag ?? [this.#period.first, this.#period.last];
    const [first, last] = [Math.min(...ends), Math.max(...ends)];
    [...this.#node.children].forEach((column, i) => column.classList.toggle("aside", i < first || i > last));
  }

  #placeOf({ clientX }) {
    const { left, width } = this.#node.getBoundingClientRect();
    return this.#clamp(Math.floor(((clientX - left) / width) * this.#quarters.length));
  }

  #clamp(place) {
    return Math.max(0, Math.min(place, this.#quarters.length - 1));
  }

  /** A click takes the whole hour, since a finger is wider than a quarter. */
  #release() {
    if (!this.#drag) return;
    const [from, to] = this.#drag;
    const hour = from - Number(this.#quarters[from].clock.slice(3)) / 15;
    this.#drag = null;
    this.#describe(to);
    if (from === to) this.#select([this.#clamp(hour), this.#clamp(hour + 3)]);
    else this.#select([from, to]);
    this.#mark();
  }

  #press(event) {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!step || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const { first, last, narrow } = this.#period;
    const [anchor, moving] = this.#anchor === last ? [last, first] : [first, last];
    const firstCounted = this.#quarters.findIndex(({ count }) => count !== null);
    const place = this.#clamp(narrow || !Number.isFinite(step) ? moving + step : firstCounted);
    this.#anchor = narrow && event.shiftKey ? anchor : place;
    this.#period = { first: Math.min(this.#anchor, place), last: Math.max(this.#anchor, place), narrow: true };
    this.#describe(place);
    this.#select([this.#anchor, place], { amendment: narrow });
  }

  #describe(place) {
    const quarter = this.#quarters[place];
    const before = counterpart(quarter, this.#weekBefore);
    const text = `${quarter.from} to ${quarter.to}: ${inWords(this.#subject, quarter)}.`;
    const whole = quarter.isNow ? ", in the whole quarter hour" : "";
    setText(byId("reading"), before ? `${text} The week before${whole}: ${inWords(this.#subject, before)}.` : text);
  }
}

function inWords({ tell }, quarter) {
  const { state, count, coverage, isNow, recounted } = quarter;
  if (count === null) return state === "future" ? "still to come" : "not counted";
  const gaps = state === "partial" ? `, with input for ${share(coverage)} of the time` : "";
  return `${tell(quarter)}${isNow ? " so far" : ""}${gaps}${recounted ? ", recounted" : ""}`;
}

/** A round number whose half is whole. */
function roundUp(most) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, most)));
  return [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10].map((step) => Math.round(step * power)).find((top) => top >= most && top > 0 && top % 2 === 0);
}
