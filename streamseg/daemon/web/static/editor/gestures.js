// Drawing and moving shapes with a mouse, a finger or the keyboard. All distances are in pixels.

import { byId } from "../dom.js";
import { distance } from "../paths.js";
import { board } from "./board.js";
import { boxOf, centreOf, contains, distanceToEdge, edgesOf, midpoint } from "./geometry.js";

const REACH = { mouse: 9, pen: 12, touch: 20 };
const LEAST_DRAG = 6; // any less is a tap
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function listenToBoard(editor) {
  let press = null; // { id, start, hasMoved, drag, drop }

  const pixelOf = ({ clientX, clientY }) => {
    const { left, top } = board.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const stage = byId("stage"); // wider than the board, so that a handle at its edge can be grasped
  stage.onpointerdown = (event) => {
    const isOnScrollbar = event.target === stage && (event.offsetX >= stage.clientWidth || event.offsetY >= stage.clientHeight);
    if (!event.isPrimary || event.button !== 0 || isOnScrollbar) return;
    stage.setPointerCapture(event.pointerId);
    const start = pixelOf(event);
    const begin = editor.tool ? beginDrawing : beginMoving;
    press = { id: event.pointerId, start, ...begin(editor, start, REACH[event.pointerType] ?? REACH.mouse, event) };
    editor.draw();
  };
  stage.onpointermove = (event) => {
    if (event.pointerId !== press?.id) return;
    press.hasMoved ||= distance(press.start, pixelOf(event)) >= LEAST_DRAG;
    if (press.hasMoved) press.drag(pixelOf(event));
  };
  stage.onpointerup = stage.onpointercancel = (event) => {
    if (event.pointerId !== press?.id) return;
    const ended = press;
    press = null;
    if (event.type === "pointerup") ended.drop?.(pixelOf(event), ended.hasMoved);
    else if (!editor.sketch?.isOpen) editor.sketch = null;
    editor.draw();
  };
  board.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !onKey(editor, event)) return;
    event.preventDefault();
    editor.draw();
  };
}

/** A drag makes a line or a box. Taps make a line or a polygon, corner by corner. */
function beginDrawing(editor, start, reach, { pointerType }) {
  const { tool: kind, projection } = editor;
  const unitsAt = (pixel) => projection.toUnits(projection.inside(pixel));
  const tapped = editor.sketch?.points ?? [];
  const spanned = (pixel) => (kind === "lines" ? [unitsAt(start), unitsAt(pixel)] : boxOf(unitsAt(start), unitsAt(pixel)));
  const finish = (points) => editor.add(kind, points, { toName: pointerType !== "touch" });
  return {
    drag(pixel) {
      editor.sketch = tapped.length ? { kind, points: [...tapped, unitsAt(pixel)], isOpen: true } : { kind, points: spanned(pixel) };
      editor.draw();
    },
    drop(pixel, hasMoved) {
      if (editor.tool !== kind) return; // Escape was pressed meanwhile
      if (hasMoved && !tapped.length) {
        const sides = projection.inside(pixel).map((value, axis) => Math.abs(value - projection.inside(start)[axis]));
        editor.sketch = null;
        if ((kind === "lines" ? Math.max(...sides) : Math.min(...sides)) >= LEAST_DRAG) finish(spanned(pixel));
        return;
      }
      const isAt = (corner) => distance(projection.toPixels(corner), projection.inside(pixel)) <= reach;
      const closes = tapped.length > 0 && (isAt(tapped[0]) || isAt(tapped.at(-1)));
      const points = closes ? tapped : [...tapped, unitsAt(pixel)];
      if (kind === "lines" ? points.length === 2 : closes && points.length > 2) finish(points);
      else editor.sketch = { kind, points, isOpen: true };
    },
  };
}

function beginMoving(editor, start, reach) {
  const { projection } = editor;
  const gesture = Symbol("drag");
  const handles = editor.chosenShape ? projection.handlesOf(editor.chosenShape) : [];
  const handle = nearest(handles, ({ at }) => distance(at, start), reach);
  if (handle) {
    const { key, points } = editor.chosenShape;
    editor.corner = handle.isNew ? null : handle.corner;
    return {
      drag(pixel) {
        const moved = projection.toUnits(projection.inside(pixel.map((value, axis) => value + handle.at[axis] - start[axis])));
        editor.corner = handle.corner;
        editor.reshape(key, points.toSpliced(handle.corner, handle.isNew ? 0 : 1, moved), gesture);
      },
    };
  }
  const shape = shapeAt(editor, start, reach);
  editor.choose(shape?.key ?? null);
  if (!shape || shape.isLearned) return { drag: (pixel) => pan(start[0] - pixel[0], start[1] - pixel[1]) };
  return { drag: (pixel) => editor.reshape(shape.key, shifted(projection, shape.points, [pixel[0] - start[0], pixel[1] - start[1]]), gesture) };
}

function pan(across, down) {
  const stage = byId("stage");
  const before = stage.scrollTop;
  stage.scrollBy(across, down);
  if (stage.scrollTop === before) scrollBy(0, down);
}

/** The nearest outline or, failing that, the area around the point whose outline is nearest. */
function shapeAt({ shapes, projection }, pixel, reach) {
  const pixelsOf = ({ points }) => points.map(projection.toPixels);
  const away = (shape) => Math.min(...edgesOf(pixelsOf(shape)).map((edge) => distanceToEdge(pixel, edge)));
  return nearest(shapes, away, reach) ?? nearest(shapes.filter((shape) => contains(pixelsOf(shape), pixel)), away, Infinity);
}

function nearest(things, away, reach) {
  return things.filter((thing) => away(thing) <= reach).toSorted((a, b) => away(a) - away(b))[0];
}

/** Moved by so many pixels, but with their centre kept on the board. */
function shifted(projection, points, by) {
  const pixels = points.map(projection.toPixels);
  const centre = centreOf(pixels);
  const reached = projection.inside(centre.map((value, axis) => value + by[axis]));
  return pixels.map((pixel) => projection.toUnits(pixel.map((value, axis) => value + reached[axis] - centre[axis])));
}

/** False for a key that means nothing here. */
function onKey(editor, { key, shiftKey }) {
  const { projection, chosenShape: shape, corner, tool } = editor;
  if (key === "Enter" && editor.sketch) editor.finishSketch();
  else if (key === "Enter" && tool) {
    const centre = midpoint([0, 0], projection.size);
    const [from, to] = [-1, 1].map((way) => projection.toUnits([centre[0] + way * 50, centre[1] + (tool === "lines" ? 0 : way * 30)]));
    editor.add(tool, tool === "lines" ? [from, to] : boxOf(from, to), { toName: false });
  } else if (!shape || shape.isLearned) return false;
  else if (Object.hasOwn(ARROWS, key)) {
    const by = ARROWS[key].map((way, axis) => way * Math.max(shiftKey ? 20 : 2, projection.scale[axis] / 10 ** projection.digits));
    const points = corner === null ? shifted(projection, shape.points, by) : shape.points.with(corner, shifted(projection, [shape.points[corner]], by)[0]);
    editor.reshape(shape.key, points, `keys ${shape.key} ${corner}`);
  } else if (key === " ") editor.corner = corner === shape.points.length - 1 ? null : (corner ?? -1) + 1;
  else if (key === "Delete" || key === "Backspace") editor.canRemoveCorner ? editor.removeCorner() : editor.remove(shape.key);
  else if (key.toLowerCase() === "f" && shape.kind === "lines") editor.flip(shape.key);
  else return false;
  return true;
}
