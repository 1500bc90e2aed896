// How far the learner is: in place of the live view until there are places or a model, and then above it.

import { byId, setText } from "./dom.js";
import { number } from "./format.js";

const COLLECTING =
  "The learner is finding this camera's gates and routes. When it has a model, counting starts from the first point, and this page goes live by itself.";
const UNATTENDED = "Nothing is counted until it has one, or places. Draw a line or a zone, start the daemon with “streamseg run --learn”, or publish a model.";
const BY_PLACES = "It is counted by its places, which need no model.";

export function drawLearning(status) {
  const { model, places, learning, early_trips } = status ?? {};
  const card = byId("learning");
  card.hidden = !status || (model !== null && !learning && !early_trips);
  if (card.hidden) return;
  card.classList.toggle("alone", model === null && !places);
  const [title, explanation] = explain(status);
  setText(byId("learning-title"), title);
  setText(byId("learning-text"), explanation);
  setText(byId("learning-stage"), learning ? learning.message[0].toUpperCase() + learning.message.slice(1) : "");
  const bar = byId("learning-progress");
  bar.hidden = !learning;
  if (learning?.stage === "collecting") Object.assign(bar, { max: learning.needed, value: learning.trips });
  else bar.removeAttribute("value"); // nobody knows how long training takes
}

function explain({ model, places, learning, early_trips }) {
  if (model === null && places) {
    if (learning) return ["Learning this camera", `${BY_PLACES} Routes follow once they are learned.`];
    return ["Counting with no model", `${BY_PLACES} For routes, start the daemon with “streamseg run --learn”, or publish a model.`];
  }
  if (model === null) return learning ? ["Learning this camera", COLLECTING] : ["This camera has no model", UNATTENDED];
  if (!early_trips) return ["Learning a new model", "The old one counts until then."];
  const next = learning ? "It is replaced as more people pass." : "No learner is running to improve it.";
  return ["Early model", `It was learned from only ${number(early_trips)} trips, so gates and routes may be missing. ${next}`];
}
