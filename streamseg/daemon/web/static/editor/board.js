// The picture that is drawn on: the frame and the recent paths, with the places above them.

import { byId, freshContext, svg } from "../dom.js";
import { distance } from "../paths.js";
import { centreOf, clamp, edgesOf, inwards, midpoint } from "./geometry.js";

const ARROW_PX = 26;
const LONGEST_LABEL = 24;
const LEAST_EDGE_PX = 44; // to have room for a handle that adds a corner
const COLOURS = { path: "#1d4ed8", in: "#059669", out: "#c026d3", end: "#17202b", break: "#ea580c" };

export const board = byId("board");

/** Converts between the tracks' coordinates and pixels on the board. */
export class Projection {
  constructor(extent) {
    this.extent = extent;
    this.size = [board.clientWidth, board.clientHeight];
    const [left, top, right, bottom] = extent;
    this.scale = [this.size[0] / (right - left), this.size[1] / (bottom - top)];
    this.digits = Math.max(0, 3 - Math.floor(Math.log10(Math.max(right - left, bottom - top))));
  }

  toPixels = (point) => point.map((value, axis) => (value - this.extent[axis]) * this.scale[axis]);
  toUnits = (pixel) => pixel.map((value, axis) => +(this.extent[axis] + value / this.scale[axis]).toFixed(this.digits));
  inside = (pixel) => pixel.map((value, axis) => clamp(value, 0, this.size[axis]));

  /** Where a shape can be grasped. A corner that overhangs the view has its handle at the edge. */
  handlesOf({ kind, points, isLearned }) {
    if (isLearned) return [];
    const pixels = points.map(this.toPixels).map(this.inside);
    const corners = pixels.map((at, corner) => ({ at, corner }));
    const hasRoom = (edge) => distance(...edge) >= LEAST_EDGE_PX;
    const between = edgesOf(pixels).flatMap((edge, i) => (hasRoom(edge) ? [{ at: midpoint(...edge), corner: i + 1, isNew: true }] : []));
    return kind === "lines" ? corners : [...corners, ...between];
  }
}

/** `counted` has the numbers of the paths that the chosen place counts, by `in` and `out`. */
export function drawFloor(projection, image, sample, counted) {
  const context = freshContext(byId("floor"));
  if (image) {
    context.imageSmoothingQuality = "high";
    context.globalAlpha = 0.75;
    context.drawImage(image, 0, 0, ...projection.size);
  }
  if (!sample) return;
  const paths = sample.paths.map((path) => path.map(projection.toPixels));
  const faint = (count) => clamp(5 / Math.sqrt(count), 0.14, 0.7); // so that a crowd leaves the floor in sight
  const stroke = (lines, colour, alpha, width = 1) => {
    Object.assign(context, { strokeStyle: colour, globalAlpha: alpha, lineWidth: width, lineJoin: "round" });
    for (const line of lines) {
      context.beginPath();
      for (const pixel of line) context.lineTo(...pixel);
      context.stroke();
    }
  };
  const dots = (pixels, colour) => {
    Object.assign(context, { fillStyle: colour, globalAlpha: 0.75 });
    for (const pixel of pixels) {
      context.beginPath();
      context.arc(...pixel, clamp(projection.size[0] / 450, 1.2, 3), 0, 2 * Math.PI);
      context.fill();
    }
  };
  if (byId("show-paths").checked) {
    stroke(paths, COLOURS.path, faint(paths.length) / (counted ? 3 : 1));
    for (const [way, numbers] of Object.entries(counted ?? {})) {
      stroke(numbers.map((number) => paths[number]), COLOURS[way], 1.4 * faint(numbers.length), 1.3);
    }
  }
  if (byId("show-ends").checked) dots(sample.ends.map(projection.toPixels), COLOURS.end);
  if (byId("show-breaks").checked) dots(sample.breaks.map(projection.toPixels), COLOURS.break);
}

/** `sketch` is a shape that is being drawn. `corner` is the chosen shape's chosen one, if any. */
export function drawShapes(projection, shapes, { chosen, corner, ticked, sketch }) {
  const groups = [...shapes, ...(sketch ? [sketch] : [])].map((shape) => {
    const pixels = shape.points.map(projection.toPixels);
    const marks = [shape.kind, shape.isLearned && "learned", (shape.key === chosen || ticked.has(shape.key)) && "chosen"];
    const group = svg("g", { class: marks.filter(Boolean).join(" ") });
    const outline = (look) => svg(shape.kind === "lines" || shape.isOpen ? "polyline" : "polygon", { points: pixels.join(" "), class: look });
    group.append(outline("halo"), outline("outline"));
    if (shape.kind === "lines" && pixels.length === 2) group.append(...arrow(projection, pixels));
    return group;
  });
  const handles = [sketch ?? shapes.find(({ key }) => key === chosen)].filter(Boolean).flatMap((shape) => projection.handlesOf(shape));
  const handle = ({ at: [cx, cy], corner: own, isNew }) =>
    svg("circle", { cx, cy, r: isNew ? 4 : 6, class: isNew ? "adds" : `handle${!sketch && own === corner ? " chosen" : ""}` });
  const shown = handles.filter(({ isNew }) => !(sketch && isNew));
  byId("shapes").replaceChildren(...groups, ...labels(projection, shapes, chosen), ...shown.map(handle));
}

function arrow(projection, ends) {
  const [[x, y], [dx, dy]] = [projection.inside(midpoint(...ends)), inwards(ends)];
  const at = (ahead, aside = 0) => [x + ahead * dx - aside * dy, y + ahead * dy + aside * dx];
  const points = [at(0), at(ARROW_PX), at(ARROW_PX - 8, 6), at(ARROW_PX), at(ARROW_PX - 8, -6)].join(" ");
  return [svg("polyline", { points, class: "halo" }), svg("polyline", { points, class: "outline arrow" }), text("in", at(ARROW_PX + 11))];
}

/** Names that would cover one another are left out, the chosen one last of all. */
function labels(projection, shapes, chosen) {
  const taken = [];
  return shapes.toSorted((a, b) => (b.key === chosen) - (a.key === chosen)).flatMap(({ kind, name, points }) => {
    const pixels = points.map(projection.toPixels).map(projection.inside);
    const letters = [...name];
    const words = letters.length > LONGEST_LABEL ? `${letters.slice(0, LONGEST_LABEL - 1).join("")}…` : name;
    const half = [3.6 * words.length + 2, 8];
    const away = kind === "lines" ? inwards(pixels) : [0, 0];
    const spots = [0, -1, 1].map((rows) =>
      centreOf(pixels).map((value, axis) =>
        clamp(value - away[axis] * (half[axis] + 6) + axis * rows * 2.1 * half[1], half[axis], projection.size[axis] - half[axis]),
      ),
    );
    const boxAt = ([x, y]) => [x - half[0], y - half[1], x + half[0], y + half[1]];
    const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
    const spot = spots.find((spot) => !taken.some((other) => overlap(boxAt(spot), other)));
    if (!spot) return [];
    taken.push(boxAt(spot));
    return [text(words, spot)];
  });
}

const text = (words, [x, y]) => Object.assign(svg("text", { x, y }), { textContent: words });
