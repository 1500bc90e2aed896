// How the frame lies over the tracks' coordinates. A frame need not have the tracker's resolution.

import { percent } from "../format.js";
import { extentOfFloor, extentOfImage } from "../scene.js";

const RESOLUTIONS = [
  [320, 240], [640, 360], [640, 480], [704, 576], [800, 600], [960, 540], [1024, 768], [1280, 720], [1280, 960],
  [1600, 1200], [1920, 1080], [2048, 1536], [2560, 1440], [2592, 1944], [3840, 2160], [7680, 4320],
];
const OVERHANG = 1.05; // a tracker's boxes reach a little past the picture
const FEWEST_PIXELS = 100; // coordinates that stay below this are taken for metres
const LEAST_FILL = 0.7; // of the size, that many people reach along one side at least
const FEWEST_PATHS = 20; // to judge that by
const SAME_SHAPE = 0.02;
const [MARGIN, THINNEST] = [0.05, 1 / 3]; // more than on the live map, for room to draw

const holds = ([width, height], [left, top, right, bottom]) =>
  left >= -width / 4 && top >= -height / 4 && right <= OVERHANG * width && bottom <= OVERHANG * height;
const fill = ([width, height], [, , right, bottom]) => Math.max(right / width, bottom / height);
const isAlike = ([a, b], [c, d]) => Math.abs((a * d) / (b * c) - 1) < SAME_SHAPE;
const pixelsOf = (image) => image && [image.width, image.height];
export const sizeText = ([width, height]) => `${width} × ${height}`;

/** The smallest usual size that holds the tracks, in the frame's shape. Null if they are not in a picture's units. */
function usualSize(bounds, pixels) {
  if (holds([1, 1], bounds)) return [1, 1];
  if (Math.max(bounds[2], bounds[3]) < FEWEST_PIXELS) return null;
  const alike = RESOLUTIONS.filter((size) => !pixels || isAlike(size, pixels));
  const sizes = alike.length ? alike : RESOLUTIONS.map(([width]) => [width, Math.round((width * pixels[1]) / pixels[0])]);
  return sizes.find((size) => holds(size, bounds)) ?? null;
}

/** The likeliest size of the tracker's picture: the frame's own, unless the tracks rule that out. */
export function guessSize(bounds, image) {
  const pixels = pixelsOf(image);
  if (!bounds) return pixels;
  return pixels && holds(pixels, bounds) && fill(pixels, bounds) >= 0.1 ? pixels : usualSize(bounds, pixels);
}

/** The coordinates at the edges of the board, as [left, top, right, bottom]. */
export function extentOf(size, bounds, image) {
  if (size) return [0, 0, ...size];
  if (!bounds) return [0, 0, 1280, 720];
  return image ? extentOfImage(bounds, image) : extentOfFloor(bounds, MARGIN, THINNEST);
}

/** Whether the recent paths speak against the size: a `warning`, and perhaps a `better` size. */
export function doubtAbout(size, sample, image) {
  const bounds = sample?.bounds;
  if (!size || !bounds) return null;
  const usual = usualSize(bounds, pixelsOf(image));
  const better = usual && sizeText(usual) !== sizeText(size) ? usual : null;
  const reach = bounds.slice(2).map((side) => +side.toPrecision(4));
  if (!holds(size, bounds)) return { warning: `The paths go outside the picture of ${sizeText(size)}: they reach ${sizeText(reach)}.`, better };
  const filled = fill(size, bounds);
  if (filled >= LEAST_FILL || sample.paths.length < FEWEST_PATHS || !better) return null;
  const warning = `The paths reach only ${percent(filled)} of the way across the picture of ${sizeText(size)}. If they are not where people walk, the tracker sees a smaller one.`;
  return { warning, better };
}

export function describeFit(size, image) {
  const pixels = pixelsOf(image);
  if (!pixels) return "Upload a picture from this camera, uncropped, to draw on. Everyone who sees the live page sees it too.";
  if (!size) return "The tracks are not in pixels, so the frame is centred on them. Give its size in their units to fit it exactly.";
  if (sizeText(pixels) === sizeText(size)) return `The frame has ${sizeText(pixels)} pixels, and each is one unit.`;
  const how = isAlike(pixels, size) ? "scaled" : "stretched";
  return `The frame has ${sizeText(pixels)} pixels, and is ${how} to ${sizeText(size)}. Check that the paths lie where people walk.`;
}
