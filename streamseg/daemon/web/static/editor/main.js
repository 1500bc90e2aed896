// Opens a camera's editor, draws it after each change, and saves.

import { poll } from "../api.js";
import { byId, element, offer, setText } from "../dom.js";
import { Projection, board, drawFloor, drawShapes } from "./board.js";
import { Work } from "./draft.js";
import { Editor } from "./editor.js";
import { drawFrame, listenToFrame, loadFrame } from "./frame.js";
import { clamp } from "./geometry.js";
import { listenToBoard } from "./gestures.js";
import { drawList, figuresOf, inWords } from "./list.js";
import { quoted, say, sayFailure, unsay } from "./notices.js";
import { Previews } from "./preview.js";
import { Recounts } from "./recount.js";
import { ask, camera } from "./server.js";

const TOOLS = [[null, "Move"], ["lines", "Line"], ["zones", "Zone"], ["gates", "Gate"], ["ignore", "Ignore"]];
const MOST_ZOOM = 3;
const AREA = "Drag a box, or tap each corner and then the first again.";
const HINTS = {
  lines: "Drag along the floor from one side of the door to the other, or tap both ends. The arrow shows “in”.",
  zones: `A zone counts who stays in it. ${AREA}`,
  gates: `Trips are counted from gate to gate. ${AREA}`,
  ignore: `What moves only in here counts nowhere. ${AREA}`,
};

let work, editor, previews, recounts;
let zoom = 1;
let isSaving = false;
let writes = 0; // rises before and after each, so that a poll that overlaps one is dropped
let floor = []; // what the canvas was last drawn from

function draw() {
  const { image, extent, sample, chosenShape } = editor;
  if (!(editor.corner < chosenShape?.points.length)) editor.corner = null;
  board.style.setProperty("--aspect", image ? image.width / image.height : (extent[2] - extent[0]) / (extent[3] - extent[1]));
  byId("stage").style.setProperty("--aspect", board.style.getPropertyValue("--aspect"));
  board.style.setProperty("--zoom", zoom);
  board.classList.toggle("drawing", editor.tool !== null);
  drawControls();
  drawList(editor);
  drawFrame(editor);
  recounts.draw();
  drawConflict();

  const projection = (editor.projection = new Projection(extent));
  const figures = figuresOf(editor, chosenShape);
  const layers = [...byId("layers").querySelectorAll("input")].map(({ checked }) => checked);
  const wanted = [image, sample, figures, ...extent, ...projection.size, ...layers];
  if (wanted.some((each, i) => each !== floor[i])) drawFloor(projection, image, sample, figures && { in: figures.in, out: figures.out });
  floor = wanted;
  drawShapes(projection, editor.shapes, editor);
  previews.update();
  work.store();
}

function drawControls() {
  const { isUnsaved } = work;
  offer(byId("tools"), TOOLS, editor.tool, (tool) => {
    editor.use(tool);
    board.focus({ preventScroll: true });
    draw();
  });
  setText(byId("saved"), isSaving ? "Saving…" : isUnsaved ? "Not saved" : "");
  setText(byId("hint"), hint());
  byId("save").disabled = !isUnsaved || isSaving || work.isInConflict;
  byId("undo").disabled = !work.canUndo && !editor.sketch;
  byId("redo").disabled = !work.canRedo;
  byId("zoom-in").disabled = zoom === MOST_ZOOM;
  byId("zoom-out").disabled = zoom === 1;
  byId("finish").hidden = !(editor.sketch?.isOpen && editor.sketch.points.length > 2);
  byId("remove-corner").hidden = !editor.canRemoveCorner;
  byId("discard").hidden = !isUnsaved;
  byId("restore").hidden = isUnsaved || !work.latest.previous;
  byId("sign-out").hidden = !work.latest.signed_in;
  if (isUnsaved) unsay("saved");
  else unsay("restored");
}

function hint() {
  const shape = editor.chosenShape;
  if (editor.tool) return HINTS[editor.tool];
  if (!shape) return "Choose a tool to draw, or tap a place to change it.";
  const figures = figuresOf(editor, shape); // on a phone, its row may be out of sight
  const colours = shape.kind === "zones" || shape.kind === "ignore" ? "Its paths are green." : "Green paths go in, and purple ones out.";
  const change = shape.isLearned ? "To move or delete it, start from the learned gates." : "Drag it, or one of its handles.";
  return `${figures ? `${inWords(shape.kind, figures)}. ` : ""}${colours} ${change}`;
}

function drawConflict() {
  if (!work.isInConflict) return unsay("conflict");
  const both = work.clashes.length ? ` You both changed ${quoted(work.clashes)}: combining keeps yours.` : "";
  const actions = [["Combine", () => act(() => work.combine())], ["Discard mine", () => act(() => work.discard())]];
  say("conflict", "warning", `Someone else has changed this camera since you began.${both}`, { actions, stays: true });
}

function act(action) {
  action();
  draw();
}

async function write(method, name, body) {
  writes += 1;
  try {
    return await ask(method, name, body);
  } finally {
    writes += 1;
  }
}

async function save({ isUndo = false } = {}) {
  if (!work.isUnsaved || isSaving || work.isInConflict) return;
  const before = [work.base.places, Object.fromEntries(work.renamed.map(({ id, name }) => [id, name]))];
  const movesPlaces = JSON.stringify(work.places.shapes) !== JSON.stringify(work.base.places.shapes);
  const hasPast = work.latest.kept_since !== null;
  unsay("save");
  act(() => (isSaving = true));
  try {
    work.saved(await write("PUT", "setup", work.request));
    const undo = () => {
      editor.load(...before);
      save({ isUndo: !isUndo });
    };
    const offersRecount = movesPlaces && hasPast;
    const actions = [...(offersRecount ? [["Recount…", offerRecount]] : []), [isUndo ? "Save it again" : "Undo the save", undo]];
    const effect = offersRecount ? " What was counted before stays as it is until you recount." : movesPlaces ? " The live page shows the counts." : "";
    say("saved", "good", `${isUndo ? "The save was undone." : "Saved."}${effect}`, { actions });
  } catch (error) {
    sayFailure("save", "Not saved", error);
    if (error.status === 409) await follow();
    if (work.isInConflict) unsay("save");
  }
  act(() => (isSaving = false));
}

function offerRecount() {
  unsay("saved");
  recounts.run({ isDry: true });
}

/** Take in what other editors, the commands and the learner have changed. */
async function follow() {
  const [before, placesId] = [writes, work.base.places_id];
  try {
    const setup = await ask("GET", "setup");
    unsay("connection");
    if (writes !== before || writes % 2) return;
    work.follow(setup);
    if (work.base.places_id !== placesId) say("saved", "warning", "Someone else has changed the places. These are theirs.");
    await loadFrame(editor);
  } catch (error) {
    sayFailure("connection", "The camera cannot be read", error, true);
  }
  draw();
}

function zoomBy(step) {
  const stage = byId("stage");
  const middle = [(stage.scrollLeft + stage.clientWidth / 2) / stage.scrollWidth, (stage.scrollTop + stage.clientHeight / 2) / stage.scrollHeight];
  act(() => (zoom = clamp(zoom + step, 1, MOST_ZOOM)));
  stage.scrollTo(middle[0] * stage.scrollWidth - stage.clientWidth / 2, middle[1] * stage.scrollHeight - stage.clientHeight / 2);
}

function undo() {
  const corners = editor.sketch?.points.slice(0, -1);
  if (corners) editor.sketch = corners.length ? { ...editor.sketch, points: corners } : null;
  else work.undo();
}

function merge() {
  const covered = editor.merge().map(({ name }) => name);
  if (covered.length) say("merge", "warning", `The merged gate covers ${quoted(covered)} too. Move its corners, or undo and merge fewer.`);
}

function listen() {
  const clicks = {
    save: () => save(),
    undo,
    redo: () => work.redo(),
    "zoom-in": () => zoomBy(1),
    "zoom-out": () => zoomBy(-1),
    finish: () => editor.finishSketch(),
    "remove-corner": () => editor.removeCorner(),
    merge,
    adopt: () => editor.adopt(),
    refresh: () => previews.refresh(),
    discard: () => editor.load(work.base.places), // as a step, which Undo takes back
    restore: () => editor.load(work.latest.previous),
    "sign-out": () => ask("DELETE", "session").then(() => location.reload(), (error) => sayFailure("save", "Not signed out", error)),
  };
  for (const [id, action] of Object.entries(clicks)) byId(id).onclick = () => act(action);
  byId("layers").onchange = draw;
  listenToBoard(editor);
  listenToFrame(editor, write);
  addEventListener("keydown", (event) => {
    const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : null;
    if (event.key === "Escape") return act(() => (editor.tool ? editor.use(null) : editor.choose(null)));
    const action = { s: clicks.save, z: event.shiftKey ? clicks.redo : undo, y: clicks.redo }[key];
    if (!action) return;
    event.preventDefault();
    act(action);
  });
  addEventListener("beforeunload", (event) => (work.isUnsaved || recounts.isWriting) && event.preventDefault());
  new ResizeObserver(draw).observe(byId("stage"));
}

async function open() {
  document.title = `Edit ${camera} · streamseg`;
  setText(byId("camera"), camera || "streamseg");
  byId("back").href = camera ? `./#${new URLSearchParams({ camera })}` : "./";
  try {
    work = new Work(await ask("GET", "setup"));
  } catch (error) {
    const missing = camera ? `There is no camera ${quoted([camera])}. It can be edited once it sends points.` : "Choose a camera on the live page.";
    return document.body.append(element("p", { className: "empty" }, error.status === 404 ? missing : `The editor cannot open: ${error.message}.`));
  }
  editor = new Editor(work, draw);
  previews = new Previews(editor);
  recounts = new Recounts(work);
  if (work.restore()) say("restored", "warning", "Your unsaved changes were brought back.");
  await loadFrame(editor);
  byId("editor").hidden = false;
  listen();
  draw();
  poll(follow, 3000);
}

open();
