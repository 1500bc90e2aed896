// A camera's labels and gates, and where its coordinates fall on a map.

import { get, request } from "./api.js";
import { freshContext } from "./dom.js";
import { NO_GATE, sum } from "./format.js";

const PLAIN_NAMES = new Map([["stationary", "Standing still"], ["unknown", "No known route"]]);
const LEAST_FADE = 0.4;

export async function loadScene(status) {
  const [description, image] = await Promise.all([
    get("scene", status.camera),
    status.has_background ? loadImage(status.camera) : null,
  ]);
  return new Scene(description, image);
}

async function loadImage(camera) {
  const blob = await (await request("background", camera)).blob();
  return createImageBitmap(blob).catch(() => null); // a damaged picture leaves a plain floor
}

class Scene {
  #newNames;

  constructor({ model, places, bounds, size, step_s, labels, gates, lines, zones, renamed }, image) {
    Object.assign(this, { model, places, image, gates, lines, zones, stepS: step_s, renamedFrom: renamed.model });
    this.countsTrips = model !== null || gates.length > 0;
    this.counts = this.countsTrips || lines.length > 0 || zones.length > 0;
    this.#newNames = { gate: new Map(Object.entries(renamed.gates)), route: new Map(Object.entries(renamed.routes)) };
    this.labels = labels.map((label) => ({ ...label, name: PLAIN_NAMES.get(label.label) ?? label.label }));
    this.routes = this.labels.filter((label) => label.agent !== null);
    this.byLabel = new Map(this.labels.map((label) => [label.label, label]));
    this.extent = size ? [0, 0, ...size] : image ? extentOfImage(bounds, image) : extentOfFloor(bounds);
    this.lightness = image && meanLightness(image);
    const [left, top, right, bottom] = this.extent;
    this.aspect = image ? image.width / image.height : (right - left) / (bottom - top);
  }

  /** `kind` is gate, route, line or zone. */
  has(kind, name) {
    if (kind === "route") return this.byLabel.has(name);
    if (kind === "gate" && name === NO_GATE) return this.gates.length > 0;
    return this[`${kind}s`].some((place) => place.name === name);
  }

  /** What the last publication renamed it to, if it did. */
  newName(kind, name) {
    return this.#newNames[kind]?.get(name);
  }

  /** Records of an earlier model may carry a label that this one lacks. */
  find(label) {
    return this.byLabel.get(label) ?? { ...this.byLabel.get("unknown"), label, name: label, mark: "–" };
  }

  /** A function from scene coordinates to pixels in `node`. */
  projection(node) {
    const [left, top, right, bottom] = this.extent;
    const [across, down] = [node.clientWidth / (right - left), node.clientHeight / (bottom - top)];
    return ([x, y]) => [(x - left) * across, (y - top) * down];
  }

  /** The camera frame, grey so that colour always means a route, and at least this light on average. */
  drawFloor(map, lightness) {
    const context = freshContext(map.querySelector(".floor"));
    if (!this.image) return;
    const whole = [0, 0, map.clientWidth, map.clientHeight];
    context.imageSmoothingQuality = "high";
    context.drawImage(this.image, ...whole);
    context.fillStyle = "#fff";
    context.globalCompositeOperation = "saturation";
    context.fillRect(...whole);
    context.globalCompositeOperation = "source-over";
    context.globalAlpha = Math.max(LEAST_FADE, (lightness - this.lightness) / (1 - this.lightness));
    context.fillRect(...whole);
  }
}

function meanLightness(image) {
  const context = new OffscreenCanvas(16, 16).getContext("2d");
  context.drawImage(image, 0, 0, 16, 16);
  const colours = context.getImageData(0, 0, 16, 16).data.filter((_, i) => i % 4 !== 3);
  return sum(colours) / colours.length / 255;
}

/** Positions are the image's pixels or fractions of it; failing both, it is centred on the
 * bounds and just covers them, at one scale along both axes. */
export function extentOfImage(bounds, image) {
  const [left, top, right, bottom] = bounds;
  const fits = (width, height) =>
    left >= -0.25 * width && right <= 1.25 * width && top >= -0.25 * height && bottom <= 1.25 * height &&
    Math.max((right - left) / width, (bottom - top) / height) >= 0.1;
  const size = [[image.width, image.height], [1, 1]].find((size) => fits(...size));
  if (size) return [0, 0, ...size];
  const unitsAPixel = Math.max((right - left) / image.width, (bottom - top) / image.height);
  const [padX, padY] = [unitsAPixel * image.width - (right - left), unitsAPixel * image.height - (bottom - top)];
  return [left - padX / 2, top - padY / 2, right + padX / 2, bottom + padY / 2];
}

/** The bounds with a margin, widened if they are a sliver. Both options are shares of the longer side. */
export function extentOfFloor([left, top, right, bottom], margin = 0.03, thinnest = 1 / 4) {
  const longer = Math.max(right - left, bottom - top) || 1;
  const [padX, padY] = [right - left, bottom - top].map(
    (side) => margin * longer + Math.max(0, thinnest * longer - side) / 2,
  );
  return [left - padX, top - padY, right + padX, bottom + padY];
}
