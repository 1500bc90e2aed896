// The feed's health: a verdict in a word or two, what to do about it, and the figures behind it.

import { ApiError } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { ago, elapsed, number, percent } from "./format.js";

const SILENT_S = 15;
const BEHIND_S = 5;
const REFUSED_SHARE = 0.05;

/** Whether it is not known who is in view, because nothing comes. */
export const isSilent = ({ input_age_s }) => input_age_s === null || input_age_s > SILENT_S;

export function drawVerdict([tone, verdict, advice = ""]) {
  byId("verdict").className = byId("notice").className = tone;
  setText(byId("verdict"), verdict);
  setText(byId("notice"), advice);
  byId("notice").hidden = !advice;
}

export function judgeFailure(failure) {
  return failure instanceof ApiError
    ? ["bad", "No data", `Trying again: ${failure.message}.`]
    : ["bad", "Reconnecting", "The worker does not answer. This page will carry on by itself when it does."];
}

/** The tone, the verdict and any advice. `statuses` are the last few, oldest first. */
export function judge(statuses, { isInHistory = false } = {}) {
  const status = statuses.at(-1);
  const { model, places, place_warnings, learning, owner, misfit, misfit_kind, silent_s, input_age_s, lag_entries, last_rejection } = status;
  const silence = isSilent(status) && input_age_s !== null ? `The camera has sent nothing for ${elapsed(input_age_s)}.` : "";
  if (model === null && !places) {
    if (!learning) return ["warning", "No model", silence];
    if (input_age_s === null) return ["warning", "Waiting for input"];
    const effect = learning.stage === "collecting" ? "Learning needs more input." : "The learner is training on what came before.";
    return silence ? ["warning", "Silent", `${silence} ${effect}`] : ["good", "Learning"];
  }
  if (owner === null) return ["bad", "Not served", "No worker is serving this camera. Its input waits until one does. A worker's first start takes a minute or two."];
  if (misfit) {
    const verdict = misfit_kind === "times" ? "Wrong times" : "Wrong scene";
    return ["bad", verdict, `New counts cannot be trusted, because ${misfit}. ${silence}`.trim()];
  }
  if (place_warnings.length) return ["warning", "Check the places", `Counts may be wrong: ${place_warnings[0]}. ${silence}`.trim()];
  if (silent_s === null) return ["warning", "Waiting for input"];
  if (lag_entries > 0 && silent_s > BEHIND_S) return ["warning", "Catching up", `This picture is ${elapsed(silent_s)} old.`];
  if (silence) return ["warning", "Silent", isInHistory ? silence : `${silence} Its counts so far are under History.`];
  const [accepted, rejected] = ["accepted", "rejected"].map((total) => rate(statuses, total));
  if (rejected > REFUSED_SHARE * (accepted + rejected)) {
    const example = last_rejection ? ` The last: ${last_rejection.detail}.` : "";
    return ["warning", "Input refused", `${percent(rejected / (accepted + rejected))} of points are being refused.${example}`];
  }
  return ["good", "Live"];
}

function rate(statuses, total) {
  const [first, last] = [statuses[0], statuses.at(-1)];
  return last.now_s > first.now_s ? Math.max(0, last[total] - first[total]) / (last.now_s - first.now_s) : null;
}

export function drawFeed(statuses) {
  const { input_age_s, lag_entries, rejected, last_rejection: last, lost_entries, owner, model } = statuses.at(-1);
  const pointsS = rate(statuses, "accepted");
  const figures = [
    ["Last input", input_age_s === null ? "none yet" : ago(input_age_s)],
    ["Points a second", pointsS === null ? "…" : number(pointsS)],
    ["Entries waiting", number(lag_entries)],
    ["Entries lost", number(lost_entries), lost_entries ? "bad" : ""],
    ["Points refused", number(rejected)],
    ...(last ? [["Last refusal", last.detail]] : []),
    ["Worker", owner ?? "none", owner ? "" : "bad"],
    ["Model", model ?? "none"],
  ];
  const row = ([name, value, className = ""]) => [element("dt", {}, name), element("dd", { className }, value)];
  byId("health").replaceChildren(...figures.flatMap(row));
}
