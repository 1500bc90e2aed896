// The places as a list: their names, their buttons, and what each would have counted.

import { arrange, byId, element, setText } from "../dom.js";
import { counted, number, stay } from "../format.js";
import { board } from "./board.js";
import { KINDS } from "./draft.js";

const rows = new Map(); // by shape's key and sort; a row is kept, so that typing in it is not disturbed

/** The preview's figures for a shape, if it has any. */
export const figuresOf = ({ preview }, shape) => preview?.figures.get(shape?.key);

export function drawList(editor) {
  const { shapes } = editor;
  const ids = shapes.map(({ key, isLearned }) => `${key} ${isLearned}`);
  for (const id of rows.keys()) if (!ids.includes(id)) rows.delete(id);
  shapes.forEach((shape, i) => rows.has(ids[i]) || rows.set(ids[i], newRow(editor, shape)));
  arrange(byId("places"), ids.map((id) => rows.get(id).node));
  shapes.forEach((shape, i) => fillRow(editor, shape, rows.get(ids[i])));
  editor.toName = null;

  const gates = shapes.filter(({ kind }) => kind === "gates");
  byId("no-places").hidden = shapes.length > 0;
  byId("merge").hidden = gates.length < 2;
  byId("merge").disabled = editor.tickedGates.length < 2;
  byId("adopt").hidden = !editor.adoptable.length;
  setText(byId("adopt"), editor.hasDrawnGates ? "Add the learned gates" : "Start from the learned gates");
  setText(byId("gates-note"), gates.length ? gatesNote(editor) : "");
  setText(byId("sample"), sampleNote(editor));
}

function sampleNote({ sample, shapes }) {
  if (!sample) return "Loading the recent paths…";
  if (!sample.paths.length) return "No paths yet: nobody has been tracked.";
  const paths = `the last ${counted(sample.paths.length, "path")}`;
  return shapes.length ? `What they would have counted of ${paths}:` : `The picture shows ${paths}.`;
}

function gatesNote({ hasDrawnGates, learnedGates, preview }) {
  const trips = preview?.trips ? `Of ${counted(preview.trips, "trip")}, ${number(preview.whole_trips)} would have both gates. ` : "";
  if (!hasDrawnGates) return `${trips}These gates were learned. The history follows their new names.`;
  if (!learnedGates.length) return trips;
  return `${trips}Drawn gates replace all the learned ones.${preview?.lacks_routes ? " Trips have no routes until those are learned for these gates." : ""}`;
}

function newRow(editor, { key, kind, isLearned }) {
  const noun = isLearned ? "learned gate" : KINDS[kind];
  const button = (text, onclick) => element("button", { onclick }, text);
  const choose = () => {
    if (editor.chosen !== key) editor.choose(key);
    editor.draw();
  };
  const name = element("input", {
    ariaLabel: `Name of the ${noun}`,
    dir: "auto",
    onfocus: choose,
    oninput: () => editor.rename(key, name.value),
    onkeydown(event) {
      if (event.key === "Enter" && !event.isComposing) board.focus();
    },
  });
  const tick = element("input", {
    type: "checkbox",
    onchange() {
      editor.ticked[tick.checked ? "add" : "delete"](key);
      editor.draw();
    },
  });
  const sort = button(noun, () => {
    choose();
    board.focus();
  });
  sort.className = "sort";
  const figures = element("p", { className: "figures" });
  const warning = element("p", { className: "warning" });
  const controls = [
    kind === "lines" && button("Flip", () => editor.flip(key)),
    !isLearned && button("Delete", () => editor.remove(key)),
    kind === "gates" && element("label", { className: "note" }, tick, " Merge"),
  ].filter(Boolean);
  const node = element("li", { className: kind }, element("div", {}, name, ...controls), element("div", {}, sort, figures), warning);
  return { node, name, tick, figures, warning };
}

function fillRow(editor, shape, row) {
  const [figures, isChosen] = [figuresOf(editor, shape), shape.key === editor.chosen];
  if (row.name.value !== shape.name) row.name.value = shape.name;
  Object.assign(row.tick, { checked: editor.ticked.has(shape.key), ariaLabel: `Merge ${shape.name}` });
  if (isChosen && !row.node.classList.contains("chosen") && matchMedia("(min-width: 900px)").matches) row.node.scrollIntoView({ block: "nearest" });
  row.node.classList.toggle("chosen", isChosen);
  setText(row.figures, figures ? inWords(shape.kind, figures) : "");
  setText(row.warning, figures?.is_badly_placed ? "Many crossings were inferred. Move it to where people are seen on both sides." : "");
  if (editor.toName === shape.key) {
    row.name.focus();
    row.name.select();
  }
}

export function inWords(kind, figures) {
  const [came, went] = [figures.in, figures.out].map(({ length }) => number(length));
  if (kind === "lines") return `${came} in, ${went} out${figures.inferred ? ` (${number(figures.inferred)} inferred)` : ""}`;
  if (kind === "gates") return `${came} came in, ${went} left`;
  if (kind === "ignore") return `${counted(figures.in.length, "path")} wholly inside`;
  return counted(figures.in.length, "visit") + (figures.in.length ? `, ${stay(figures.mean_dwell_s)} on average` : "");
}
