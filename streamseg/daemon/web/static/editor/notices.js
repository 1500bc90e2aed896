// Messages, one for each topic, with the buttons that answer them.

import { byId, element } from "../dom.js";

const shown = new Map();

/** `actions` are [text, function] pairs. One that `stays` cannot be closed: it goes with its cause. */
export function say(topic, tone, text, { actions = [], stays = false } = {}) {
  const signature = JSON.stringify([tone, text, actions.map(([words]) => words)]);
  if (shown.get(topic)?.signature === signature) return void (shown.get(topic).actions = actions);
  unsay(topic);
  const buttons = actions.map(([words], i) => element("button", { onclick: () => shown.get(topic).actions[i][1]() }, words));
  if (!stays) buttons.push(element("button", { onclick: () => unsay(topic) }, "Close"));
  const node = element("div", { className: tone }, element("p", {}, text), element("div", { className: "buttons" }, ...buttons));
  shown.set(topic, { signature, node, actions });
  byId("notices").append(node);
}

export function unsay(topic) {
  shown.get(topic)?.node.remove();
  shown.delete(topic);
}

/** Say what failed and why. The editor's sign-in runs out, and the draft outlives a new one. */
export function sayFailure(topic, what, error, stays = false) {
  if (error.status !== 401) return say(topic, "bad", `${what}: ${error.message}.`, { stays });
  const actions = [["Sign in", () => location.reload()]];
  say("connection", "bad", "You are no longer signed in. Sign in again, and your changes will be brought back.", { actions, stays: true });
}

export const quoted = (names) => names.map((name) => `“${name}”`).join(", ");
