// The feed's health: a verdict in a word or two, what to do about it, and the figures behind it.

import { ApiError } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { ago, elapsed, number, percent } from "./format.js";

const SILENT_S = 15;
const BEHIND_S = 5;
const REFUSED_SHARE = 0.05;

/** `history` holds the last few statuses, oldest first. */
export function drawHealth(history, failure) {
  const status = history.at(-1);
  const [tone, verdict, advice = ""] = failure ? judgeFailure(failure) : status ? judge(history) : ["good", "Connected"];
  byId("verdict").className = byId("notice").className = tone;
  setText(byId("verdict"), verdict);
  setText(byId("notice"), advice);
  byId("notice").hidden = !advice;
  if (status) byId("health").replaceChildren(...figures(history).flatMap(row));
}

function judgeFailure(failure) {
  return failure instanceof ApiError
    ? ["bad", "No data", `Trying again: ${failure.message}.`]
    : ["bad", "Reconnecting", "The worker does not answer. This page will carry on by itself when it does."];
}

function judge(history) {
  const { model, places, place_warnings, has_drawn_gates, learning, owner, misfit, misfit_kind, silent_s, lag_entries, last_rejection } = history.at(-1);
  if (model === null && !places) return learning ? ["good", "Learning"] : ["warning", "No model"];
  if (owner === null) return ["bad", "Not served", "No worker is serving this camera. Its input waits until one does."];
  if (misfit) {
    const verdict = misfit_kind === "times" ? "Wrong times" : "Wrong scene";
    return ["bad", verdict, `New counts cannot be trusted, because ${misfit}.`];
  }
  if (place_warnings.length) return ["warning", "Check the places", `Counts may be wrong: ${place_warnings[0]}.`];
  if (silent_s === null) return ["warning", "Waiting for input"];
  if (lag_entries > 0 && silent_s > BEHIND_S) {
    return ["warning", "Catching up", `This picture is ${elapsed(silent_s)} old.`];
  }
  if (silent_s > SILENT_S) return ["warning", "Silent", `The camera has sent nothing for ${elapsed(silent_s)}.${model || has_drawn_gates ? " Its counts so far are under History." : ""}`];
  const [accepted, rejected] = ["accepted", "rejected"].map((total) => rate(history, total));
  if (rejected > REFUSED_SHARE * (accepted + rejected)) {
    const share = percent(rejected / (accepted + rejected));
    return ["warning", "Input refused", `${share} of points are being refused (${last_rejection?.reason}).`];
  }
  return ["good", "Live"];
}

function rate(history, total) {
  const [first, last] = [history[0], history.at(-1)];
  return last.now_s > first.now_s ? Math.max(0, last[total] - first[total]) / (last.now_s - first.now_s) : null;
}

function figures(history) {
  const { silent_s, lag_entries, rejected, last_rejection: last, lost_entries, owner, model } = history.at(-1);
  const pointsS = rate(history, "accepted");
  return [
    ["Last input", silent_s === null ? "none yet" : ago(silent_s)],
    ["Points a second", pointsS === null ? "…" : number(pointsS)],
    ["Entries waiting", number(lag_entries)],
    ["Entries lost", number(lost_entries), lost_entries ? "bad" : ""],
    ["Points refused", number(rejected)],
    ...(last ? [["Last reason", last.reason.replaceAll("_", " ")]] : []),
    ["Worker", owner ?? "none", owner ? "" : "bad"],
    ["Model", model ?? "none"],
  ];
}

const row = ([name, value, className = ""]) => [element("dt", {}, name), element("dd", { className, title: value }, value)];
