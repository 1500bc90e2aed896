// People as numbered dots with trails. Between two updates each glides along its own trail.

import { byId, freshContext, note, tag } from "./dom.js";
import { percent } from "./format.js";
import { gatePair } from "./lists.js";
import { distance, shortened } from "./paths.js";

const FRAME_MS = 40;
const LONGEST_GLIDE_MS = 1500;
const INK_SHARE = 0.06; // dots shrink in a crowd, so as to cover no more of the map than this
const NUMBERED_RADIUS_PX = 6.5;
const ANYONE = { label: "unknown", name: "In view", colour: "#39414d", ink: "#ffffff", mark: "" }; // where there are no routes
const stillness = matchMedia("(prefers-reduced-motion: reduce)");

export class People {
  #canvas = byId("people");
  #walkers = new Map();
  #look = { scene: null, focus: null };
  #cameraTime = null;
  #updatedMs = 0;
  #glideMs = 0;
  #timer = null;
  #pointer = null;

  constructor() {
    const point = (event) => {
      this.#pointer = event && [event.offsetX, event.offsetY];
      this.#showTooltip();
    };
    this.#canvas.onpointermove = this.#canvas.onpointerdown = point;
    this.#canvas.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
  }

  /** People outside the `focus` fade. */
  show(scene, tracks, cameraTime, focus) {
    const now = performance.now();
    const moved = cameraTime !== this.#cameraTime;
    const before = scene === this.#look.scene ? this.#walkers : new Map();
    this.#walkers = new Map(
      tracks.map((track) => {
        const path = [[track.x, track.y], ...track.trail.toReversed()];
        const old = before.get(track.track);
        const behind = !old ? 0 : moved ? distance(old.at, path[0]) : old.behind;
        const label = scene.model === null ? ANYONE : scene.find(track.label);
        return [track.track, { track, label, path, behind, at: old?.at ?? path[0] }];
      }),
    );
    if (moved) {
      this.#glideMs = stillness.matches ? 0 : Math.min(1.2 * (now - this.#updatedMs), LONGEST_GLIDE_MS);
      this.#updatedMs = now;
      this.#cameraTime = cameraTime;
    }
    this.#look = { scene, focus };
    this.#draw();
  }

  #draw() {
    const { scene, focus } = this.#look;
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const context = freshContext(this.#canvas);
    const project = scene.projection(this.#canvas);
    const left = Math.max(0, 1 - (performance.now() - this.#updatedMs) / this.#glideMs) || 0;
    const walkers = [...this.#walkers.values()];
    const bright = walkers.filter(({ track }) => focus.holds(track));
    const roomy = Math.sqrt((INK_SHARE * width * height) / (Math.PI * bright.length));
    const radius = Math.max(2.5, Math.min(roomy, Math.max(7, width / 105)));

    for (const walker of walkers) {
      const path = shortened(walker.path, walker.behind * left);
      walker.at = path[0];
      walker.pixels = path.map(project);
    }
    context.lineCap = context.lineJoin = "round";
    if (focus.narrow) for (const walker of walkers) drawBystander(context, walker);
    for (const walker of bright) drawTrail(context, walker, radius);
    context.font = `bold ${1.2 * radius}px ${getComputedStyle(this.#canvas).fontFamily}`;
    context.textAlign = "center";
    for (const walker of bright) drawDot(context, walker, radius);
    this.#showTooltip();

    clearTimeout(this.#timer);
    if (left > 0 && walkers.length) this.#timer = setTimeout(() => this.#draw(), FRAME_MS);
  }

  #showTooltip() {
    const tooltip = byId("tooltip");
    const reach = (walker) => distance(walker.pixels[0], this.#pointer);
    const near = this.#pointer ? [...this.#walkers.values()].filter((walker) => reach(walker) < 20) : [];
    const [walker] = near.sort((a, b) => reach(a) - reach(b));
    tooltip.hidden = !walker;
    if (!walker) return;
    const { track } = walker;
    const forecast = track.destination ? [gatePair(track, note(`${percent(track.probability)} likely`))] : [];
    tooltip.replaceChildren(...forecast, tag(walker.label), note(`Track ${track.track}`));
    const [x, y] = walker.pixels[0];
    const left = Math.min(x + 12, this.#canvas.clientWidth - tooltip.offsetWidth - 4);
    const top = y > tooltip.offsetHeight + 16 ? y - tooltip.offsetHeight - 12 : y + 14;
    Object.assign(tooltip.style, { left: `${left}px`, top: `${top}px` });
  }
}

function drawTrail(context, { label, pixels }, radius) {
  const fade = context.createLinearGradient(...pixels[0], ...pixels.at(-1));
  fade.addColorStop(0, `${label.colour}d0`);
  fade.addColorStop(1, `${label.colour}10`);
  context.strokeStyle = fade;
  context.lineWidth = Math.max(1.2, 0.36 * radius);
  context.beginPath();
  for (const pixel of pixels) context.lineTo(...pixel);
  context.stroke();
}

function drawDot(context, { label, pixels: [[x, y]] }, radius) {
  context.beginPath();
  if (label.label === "stationary") context.roundRect(x - radius, y - radius, 2 * radius, 2 * radius, radius / 3);
  else context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: label.colour, strokeStyle: "#fff", lineWidth: radius / 6 });
  context.fill();
  context.stroke();
  if (radius < NUMBERED_RADIUS_PX) return;
  context.fillStyle = label.ink;
  context.fillText(label.mark, x, y + 0.43 * radius);
}

function drawBystander(context, { pixels: [[x, y]] }) {
  context.fillStyle = "#17202b40";
  context.beginPath();
  context.arc(x, y, 3, 0, 2 * Math.PI);
  context.fill();
}
