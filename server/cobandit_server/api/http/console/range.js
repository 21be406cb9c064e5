// The range of time that a page's charts cover, as its address has it.

import { changed } from "./address.js";
import { field, form, h } from "./dom.js";
import * as format from "./format.js";

/** @import { Mark, Timeline, View } from "./types.js" */

const [HOUR, DAY] = [3600, 86_400];
const SHORTEST = 600;
const LATEST = new Map([
  ["1h", { text: "Hour", length: HOUR }],
  ["24h", { text: "Day", length: DAY }],
  ["7d", { text: "Week", length: 7 * DAY }],
  ["30d", { text: "Month", length: 30 * DAY }],
  ["365d", { text: "Year", length: 365 * DAY }],
]);

/** Of a date in the browser's time zone. NaN if it is not one. @param {string | null} date */
export function midnight(date, daysLater = 0) {
  const time = new Date(`${date}T00:00`);
  return time.setDate(time.getDate() + daysLater) / 1000;
}

/** Without a start, it begins with the data. @param {View} view */
function chosen({ query, now }) {
  const length = LATEST.get(query.get("range") ?? "")?.length;
  const [from, until] = [midnight(query.get("from")), midnight(query.get("to"), 1)];
  const end = Math.min(until || Infinity, now + 1);
  return { start: length ? now - length : from < end ? from : null, end };
}

/** As the server takes it. @param {View} view */
export function rangeFields(view) {
  const { start, end } = chosen(view);
  return {
    start_time: start === null ? undefined : new Date(1000 * start).toISOString(),
    end_time: new Date(1000 * end).toISOString(),
    step: "auto",
    time_zone: Intl.DateTimeFormat().resolvedOptions().timeZone,
  };
}

/** @param {{ start_time: string | null, end_time: string | null }} step */
export const spanOf = (step) => ({ start: format.seconds(step.start_time), end: format.seconds(step.end_time) });

/**
 * The range, widened to whole steps.
 * @param {View} view @param {string} step @param {import("./types.js").Span[]} steps @param {Mark[]} marks @returns {Timeline}
 */
export function timeline(view, step, steps, marks) {
  const range = chosen(view);
  const end = Math.max(range.end, ...steps.map((each) => each.end));
  const start = Math.min(range.start ?? end - SHORTEST, ...steps.map((each) => each.start));
  return { start, end, step, marks: marks.filter(({ time }) => start <= time && time <= end) };
}

/** @param {View} view */
export function rangeBar({ query }) {
  const [from, to, range] = ["from", "to", "range"].map((key) => query.get(key) ?? "");
  const choices = [...LATEST].map(([key, { text }]) => [key, text]).concat([["", "All"]]);
  const links = choices.map(([key, text]) => h("a", { href: changed({ range: key, from: "", to: "" }), "aria-current": key === range && !from && !to }, text));
  return h(
    "div.range-bar",
    h("nav.choices", { "aria-label": "Range" }, links),
    form(
      "form.inline",
      (dates) => (location.hash = changed({ range: "", ...dates })),
      field("From", { name: "from", type: "date", defaultValue: from }),
      field("To", { name: "to", type: "date", defaultValue: to }),
      h("button", "Show"),
    ),
  );
}
