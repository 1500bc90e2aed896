// Dates, which are text such as 2025-10-26, and the browser's time zone.

export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const DAY_MS = 86_400_000;
const IN_WORDS = new Intl.DateTimeFormat("en-GB", { dateStyle: "full", timeZone: "UTC" });
const IN_SHORT = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", year: "numeric", timeZone: "UTC" });

// A bare date parses as midnight in UTC, where every day has 24 hours.
const dateOf = (ms) => new Date(ms).toISOString().slice(0, 10);

export const addDays = (date, days) => dateOf(Date.parse(date) + days * DAY_MS);

export const dateAt = (timeS) => dateOf(1000 * timeS - 60_000 * new Date(1000 * timeS).getTimezoneOffset());

/** Whether it is a day of the years that a history can hold. */
export const isDate = (text = "") => /^20\d\d-\d\d-\d\d$/.test(text) && Date.parse(text) > 0 && addDays(text, 0) === text;

/** Whether a camera's time is a date, as the history takes it. */
export const isDated = (timeS) => timeS >= Date.UTC(2000) / 1000 && timeS < Date.UTC(2100) / 1000;

export const spellDate = (date) => IN_WORDS.format(Date.parse(date));

export const shortDate = (date) => IN_SHORT.format(Date.parse(date));

export const daysBetween = (first, last) => Math.round((Date.parse(last) - Date.parse(first)) / DAY_MS);

export const midnightS = (date) => new Date(`${date}T00:00`).getTime() / 1000;

/** The time on the wall, as 08:05 or with `seconds` as 08:05:30. */
export const clockAt = (timeS, { seconds = false } = {}) => new Date(1000 * timeS).toTimeString().slice(0, seconds ? 8 : 5);

/** The same time on the wall, so many days later. */
export function daysLater(timeS, days) {
  const time = new Date(1000 * timeS);
  return days ? time.setDate(time.getDate() + days) / 1000 : timeS;
}
