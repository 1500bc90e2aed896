// Numbers, times and gates in words.

export const NO_GATE = "unknown"; // its key in the counts; a trip has null

export const gateName = (gate) => ((gate ?? NO_GATE) === NO_GATE ? "not known" : gate);

export const percent = (share) => `${Math.round(100 * share)}%`;

/** A share that is neither none nor all, which rounding must not hide. */
export const share = (part) => (part < 0.01 ? "under 1%" : percent(Math.min(part, 0.99)));

export const number = (value) => Math.round(value).toLocaleString("en");

export const plural = (count, noun) => (count === 1 ? noun : `${noun}s`);

export const counted = (count, noun) => `${number(count)} ${plural(count, noun)}`;

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** For sorting names, so that "door 2" comes before "door 10". */
export const inOrder = new Intl.Collator("en", { numeric: true }).compare;

const UNITS = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];

/** A window's length, exactly. */
export function span(seconds) {
  const [size, unit] = UNITS.find(([size]) => seconds % size === 0) ?? UNITS.at(-1);
  return `${seconds / size} ${unit}`;
}

/** Whole minutes, as "2 h 15 min". */
export function duration(seconds) {
  const parts = [[Math.floor(seconds / 3600), "h"], [(seconds % 3600) / 60, "min"]];
  return parts.filter(([count]) => count).flat().join(" ");
}

/** How long someone stayed, to the second or, from ten minutes, to the minute. */
export function stay(seconds = null) {
  if (seconds === null) return "–";
  const whole = Math.round(seconds);
  if (whole >= 600) return duration(60 * Math.round(seconds / 60));
  return [whole >= 60 && `${Math.floor(whole / 60)} min`, (whole % 60 || !whole) && `${whole % 60} s`].filter(Boolean).join(" ");
}

/** A time that has passed, roughly. */
export function elapsed(seconds) {
  const [size, unit] = UNITS.find(([size]) => seconds >= size) ?? UNITS.at(-1);
  return `${Math.floor(seconds / size)} ${unit}`;
}

export const ago = (seconds) => (seconds < 3 ? "just now" : `${elapsed(seconds)} ago`);
