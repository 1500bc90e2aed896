// The camera's frame: uploading it, and its size in the tracks' units.

import { address } from "../api.js";
import { byId, setText } from "../dom.js";
import { describeFit, doubtAbout, guessSize, sizeText } from "./fit.js";
import { say, sayFailure, unsay } from "./notices.js";
import { camera } from "./server.js";

const MOST_BYTES = 16 * 2 ** 20;
const fields = [byId("width"), byId("height")];
let loaded = null; // the revision of the frame on the board
let lastDoubt = null;

export async function loadFrame(editor) {
  const { frame } = editor.work.latest;
  if (frame === loaded) return;
  const response = frame === null ? null : await fetch(address("background", camera, { revision: frame })).catch(() => null);
  if (frame !== editor.work.latest.frame || (frame !== null && !response?.ok)) return; // the next poll tries again
  editor.image = response && (await createImageBitmap(await response.blob()).catch(() => null));
  loaded = frame;
}

/** `write` sends a request that answers with the camera's setup. */
export function listenToFrame(editor, write) {
  const { work } = editor;
  const replace = async (method, file) => {
    unsay("frame");
    try {
      if (file?.size > MOST_BYTES) throw new Error("the frame is over 16 MiB: give a smaller one");
      byId("upload").disabled = true;
      work.follow(await write(method, "frame", file));
      await loadFrame(editor);
      // With a size, the live page lays the frame as it lies here.
      if (file && !work.base.places.size && !(work.draft.size && work.draft.shapes.length)) editor.resize(guessSize(editor.bounds, editor.image));
    } catch (error) {
      sayFailure("frame", "Nothing was changed", error);
    }
    byId("upload").disabled = false;
    editor.draw();
  };
  byId("upload").onclick = () => byId("file").click();
  byId("file").onchange = async ({ target }) => {
    if (target.files.length) await replace("PUT", target.files[0]);
    target.value = ""; // so that the same file can be chosen again
  };
  byId("remove-frame").onclick = () =>
    say("frame", "warning", "The frame goes from the live page too, and only uploading it again brings it back.", { actions: [["Remove it", () => replace("DELETE")]] });
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    replace("PUT", event.dataTransfer.files[0]);
  });
  byId("size").onchange = () => {
    const size = fields.map((field) => field.valueAsNumber);
    if (size.every((side) => side > 0)) editor.resize(size);
    else if (fields.every((field) => !field.value)) editor.resize(null);
  };
  byId("size").addEventListener("focusout", ({ relatedTarget }) => fields.includes(relatedTarget) || setTimeout(editor.draw));
}

export function drawFrame(editor) {
  const { size, image, sample } = editor;
  setText(byId("upload"), editor.work.latest.frame === null ? "Upload a frame" : "Replace the frame");
  byId("remove-frame").hidden = editor.work.latest.frame === null;
  if (!fields.includes(document.activeElement)) fields.forEach((field, axis) => (field.value = size?.[axis] ?? ""));
  setText(byId("fit"), describeFit(size, image));

  const doubt = doubtAbout(size, sample, image);
  if (doubt?.warning === lastDoubt) return; // it may have been closed
  lastDoubt = doubt?.warning;
  if (!doubt) return unsay("size");
  say("size", "warning", doubt.warning, { actions: doubt.better ? [[`Use ${sizeText(doubt.better)}`, () => editor.resize(doubt.better)]] : [] });
}
