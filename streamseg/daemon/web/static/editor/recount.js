// Correcting the history with the saved places. A dry run comes first, and shows what would change.

import { ZONE, addDays, dateAt, isDate, shortDate } from "../calendar.js";
import { byId, element, setText } from "../dom.js";
import { counted, number } from "../format.js";
import { sayFailure } from "./notices.js";
import { camera, linesOf } from "./server.js";

const [period, firstDay, lastDay] = ["period", "first-day", "last-day"].map(byId);
const today = () => dateAt(Date.now() / 1000);

export class Recounts {
  #last = null; // { subject, isDry, stopper, progress }, and in the end `changes` or `failure`
  #listed = null;

  constructor(work) {
    this.work = work;
    firstDay.value = lastDay.value = today();
    period.onchange = firstDay.oninput = lastDay.oninput = () => this.draw();
    byId("try").onclick = () => this.run({ isDry: true });
    byId("recount").onclick = () => this.run({ isDry: false });
    byId("stop").onclick = () => this.#last.stopper.abort();
  }

  get #isRunning() {
    return this.#last !== null && !this.#last.changes && !this.#last.failure;
  }

  get isWriting() {
    return this.#isRunning && !this.#last.isDry;
  }

  /** What is to be recounted. Null for days that are no period. */
  get #subject() {
    const common = { places_id: this.work.base.places_id, timezone: ZONE };
    if (period.value === "all") return common;
    const [first, last] = period.value === "other" ? [firstDay.value, lastDay.value] : [addDays(today(), 1 - period.value), today()];
    return isDate(first) && isDate(last) && first <= last ? { ...common, start: first, stop: addDays(last, 1) } : null;
  }

  async run({ isDry }) {
    const subject = this.#subject;
    if (!subject) return this.#reveal();
    this.#last?.stopper.abort();
    const run = (this.#last = { subject, isDry, stopper: new AbortController(), progress: {} });
    this.#reveal();
    try {
      for await (const line of linesOf("recount", { ...subject, dry_run: isDry }, run.stopper.signal)) {
        if (line.error) throw new Error(line.error);
        Object.assign(run, line.changes ? line : { progress: line });
        this.draw();
      }
      if (!run.changes) throw new Error("the worker stopped answering");
    } catch (error) {
      if (error.status === 401) sayFailure("connection", "Not recounted", error);
      const kept = !isDry && (run.progress.days || run.stopper.signal.aborted) ? " Some days may be corrected already. It is safe to recount again." : "";
      run.failure = `${run.stopper.signal.aborted ? "Stopped" : `Not recounted: ${error.message}`}.${kept}`;
    }
    this.#reveal();
  }

  #reveal() {
    this.draw();
    byId("recount-card").scrollIntoView({ block: "end" });
  }

  draw() {
    const { isUnsaved, latest } = this.work;
    const [subject, isRunning] = [this.#subject, this.#isRunning];
    const isCurrent = !isUnsaved && JSON.stringify(this.#last?.subject) === JSON.stringify(subject);
    const run = isRunning || isCurrent ? this.#last : null;
    setText(byId("kept"), keptNote(latest.kept_since));
    byId("recounting").hidden = latest.kept_since === null && !run;
    byId("days").hidden = period.value !== "other";
    period.disabled = firstDay.disabled = lastDay.disabled = isRunning;
    byId("try").disabled = isRunning || isUnsaved || !subject;
    byId("stop").hidden = byId("progress").hidden = !isRunning;
    if (run?.progress.done) byId("progress").value = run.progress.done / run.progress.days;
    else byId("progress").removeAttribute("value");
    byId("recount").hidden = !(run?.isDry && run.changes?.quarters);
    byId("history").hidden = !run?.changes || run.isDry;
    byId("history").href = `./#${new URLSearchParams({ camera, tab: "history", ...(subject?.stop && { day: addDays(subject.stop, -1) }) })}`;
    if (run?.changes !== this.#listed) listCounts((this.#listed = run?.changes)?.counts ?? []);

    const obstacle = isUnsaved ? "Save first: a recount uses the saved places." : subject ? "" : "Give a first day, and a last day that is not before it.";
    setText(byId("recounted"), run ? inWords(run) : obstacle);
    byId("recounted").className = !run ? "note" : run.failure && !run.stopper.signal.aborted ? "bad" : run.changes && !run.isDry ? "good" : "";
  }
}

function keptNote(sinceS) {
  if (sinceS === null) return "No paths are kept yet, so there is nothing to recount. They are kept once the camera has places or a model.";
  return `A recount corrects the history to the saved places. Paths are kept since ${shortDate(dateAt(sinceS))}.`;
}

function listCounts(counts) {
  const row = ([name, before, after]) => {
    const change = after === before ? "–" : `${after > before ? "+" : "−"}${number(Math.abs(after - before))}`;
    const cells = [name.replace(/^(line|zone) /, ""), number(before), number(after), change].map((text) => element("td", {}, text));
    return element("tr", { className: after === before ? "" : "changed" }, ...cells);
  };
  byId("changes").hidden = !counts.length;
  byId("changes").tBodies[0].replaceChildren(...counts.map(row));
}

function inWords({ isDry, progress: { done, days }, changes, failure }) {
  if (failure) return failure;
  if (!changes) return `${isDry ? "Trying it out" : "Correcting the history"}${days ? `: ${done} of ${counted(days, "day")}` : ""}…`;
  const [quarters, left] = [counted(changes.quarters, "quarter hour"), changes.passed_over];
  const result = !changes.quarters ? "The history already agrees with these places." : isDry ? `${quarters} would change. Nothing has changed yet.` : `Corrected ${quarters}.`;
  const leftOut = left.length && `Left out for lack of kept paths: ${counted(left.length, "day")}, up to ${shortDate(dateAt(left.at(-1)[1] - 1))}.`;
  const losesRoutes = changes.counts.some(([name, , after]) => name === "trips with a route" && !after);
  return [result, leftOut, losesRoutes && "Trips have no routes until those are learned for these gates."].filter(Boolean).join(" ");
}
