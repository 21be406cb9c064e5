// Lines and bars over a range of time. A step without data is a gap.

import { h } from "../dom.js";
import * as format from "../format.js";
import { sum } from "../sum.js";
import { numberColumn, timeColumn } from "../table.js";
import { UNSEEN, axis, chart, colour, dots, drawing, numberTick, pixel } from "./chart.js";

/** @import { Column, Span, Timeline } from "../types.js" */
/** @typedef {Span & { value: number | null, lower: number | null, upper: number | null, line?: unknown }} Point Only those of one line are joined. */
/** @typedef {Span & { values: number[] }} Bar */

const DAY = 86_400;
const FEW = 16; // points, each of which then gets a dot
// For each distance between ticks: their text, and what the first of a year, a month or a day adds.
const TICKS = [
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [1, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
];

/** @param {Span} span */
const middle = ({ start, end }) => (start + end) / 2;

/**
 * @param {string} label @param {Timeline} timeline @param {Point[]} points
 * @param {{ tone?: string, each?: format.Format, unsettled?: number, size?: "small" }} options `unsettled` is the time from which values may still move.
 */
export function lineChart(label, timeline, points, { tone = "accent", each = format.number, unsettled = NaN, size } = {}) {
  /** @param {number} n */
  const joinsNext = (n) => points[n] && points[n].end === points[n + 1]?.start && points[n].line === points[n + 1].line;
  const drawn = points.flatMap((point, n) => (joinsNext(n) ? [point] : [point, { start: point.end, end: point.end, value: null, lower: null, upper: null }]));
  // A line and a band take two points.
  const alone = points.filter((_, n) => !joinsNext(n - 1) && !joinsNext(n));
  const whiskers = drawing((context, plot) => {
    for (const point of alone) {
      const [[x, y], [, low], [, high]] = [point.value, point.lower, point.upper].map((value) => pixel(plot, middle(point), value ?? NaN));
      context.fillStyle = `${colour(tone)}44`;
      context.fillRect(x - 5 * devicePixelRatio, high, 10 * devicePixelRatio, low - high);
      context.fillStyle = colour(tone);
      context.beginPath();
      context.arc(x, y, 3 * devicePixelRatio, 0, 2 * Math.PI);
      context.fill();
    }
  });
  /** @type {Column<Point>[]} */
  const columns = [numberColumn(label, (point) => point.value, each)];
  if (points.some(({ lower }) => lower !== null)) columns.push({ title: "95% interval", cell: (point) => format.interval(point, each), kind: "number" });
  const { options, ...common } = overTime(label, timeline, points, columns, valueRange(points));
  const shade = unsettled < timeline.end && h("div.unsettled", { style: { left: place(timeline, unsettled) }, title: "Rewards may still come" });
  return chart({
    ...common,
    size,
    overlay: [shade, common.overlay],
    data: [drawn.map(middle), drawn.map((p) => p.value), drawn.map((p) => p.lower), drawn.map((p) => p.upper)],
    options: () => ({
      ...options(),
      ...(size && { axes: [{ show: false }, { show: false }], cursor: { show: false } }),
      series: [{}, { stroke: colour(tone), width: 2, points: { ...dots(tone, 6), show: points.length < FEW } }, UNSEEN, UNSEEN],
      bands: [{ series: [3, 2], fill: `${colour(tone)}2e` }],
      hooks: { draw: [whiskers] },
    }),
  });
}

/** Counts, one on top of another. @param {string} label @param {Timeline} timeline @param {Bar[]} bars @param {{ title: string, tone: string }[]} layers */
export function barChart(label, timeline, bars, layers) {
  const heights = bars.map(({ values }) => sum(values, Number));
  const stacks = drawing((context, plot) => {
    for (const { start, end, values } of bars) {
      values.reduce((below, value, n) => {
        const [[left, bottom], [right, top]] = [pixel(plot, start, below), pixel(plot, end, below + value)];
        const width = Math.max(0.8 * (right - left), devicePixelRatio);
        context.fillStyle = `${colour(layers[n].tone)}b3`;
        context.fillRect((left + right - width) / 2, top, width, bottom - top);
        return below + value;
      }, 0);
    }
  });
  const columns = layers.map(({ title }, n) => numberColumn(title, (/** @type {Bar} */ bar) => bar.values[n], format.count));
  const { options, ...common } = overTime(label, timeline, bars, columns, [0, 1.08 * Math.max(1, ...heights)]);
  return chart({ ...common, data: [bars.map(middle), heights], options: () => ({ ...options(), series: [{}, UNSEEN], hooks: { draw: [stacks] } }) });
}

/**
 * @template {Span} Step
 * @param {string} label @param {Timeline} timeline @param {Step[]} rows @param {Column<Step>[]} columns @param {[number, number]} values The ends of the y axis.
 */
function overTime(label, timeline, rows, columns, values) {
  const { start, end, step, marks } = timeline;
  const title = step[0].toUpperCase() + step.slice(1);
  return {
    label,
    description: `By the ${step}, from ${format.minute(start)} to ${format.minute(end)}`,
    rows,
    columns: [timeColumn(title, (/** @type {Step} */ row) => row.start, ["day", "week"].includes(step) ? format.day : format.minute), ...columns],
    overlay: marks.map(({ time, kind, text }) => h(`div.mark.${kind}`, { style: { left: place(timeline, time) }, title: `${format.moment(time)}: ${text}` })),
    /** @param {uPlot} plot */
    pointedAt(plot) {
      const time = plot.posToVal(Number(plot.cursor.left), "x");
      const distances = rows.map((row) => Math.max(row.start - time, time - row.end));
      const least = Math.min(...distances);
      return least < (end - start) / 50 ? rows[distances.indexOf(least)] : undefined;
    },
    options: () => ({
      // As functions, or uPlot would widen the range of a single point to years.
      scales: { x: { range: () => /** @type {[number, number]} */ ([start, end]) }, y: { range: () => values } },
      axes: [{ ...axis(), grid: { show: false }, size: 42, space: 80, values: TICKS }, axis(numberTick)],
    }),
  };
}

/** @param {Span} span @param {number} time */
const place = ({ start, end }, time) => `${(100 * Math.max(time - start, 0)) / (end - start)}%`;

/** The first intervals are so wide that they would flatten the rest. @param {Point[]} points @returns {[number, number]} */
function valueRange(points) {
  const later = points.slice(Math.floor(points.length / 4));
  const shown = [0, ...points.map(({ value }) => value), ...later.flatMap(({ lower, upper }) => [lower, upper])].map(Number);
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  const margin = 0.08 * (high - low) || 1;
  return [low < 0 ? low - margin : 0, high + margin];
}
