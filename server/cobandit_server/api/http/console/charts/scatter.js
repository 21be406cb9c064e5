// Named points, each of which opens a page.

import { link, name } from "../dom.js";
import * as format from "../format.js";
import { numberColumn, textColumn } from "../table.js";
import { FONT, axis, chart, colour, dots, drawing, pixel } from "./chart.js";

/** @typedef {{ x: number, y: number, text: string, href: string }} Point */

const REACH = 24; // of the pointer, in pixels

/** @param {string} label @param {string} noun For a point. @param {Point[]} unsorted @param {string[]} titles Of the two axes. */
export function scatter(label, noun, unsorted, titles) {
  const points = unsorted.toSorted((one, other) => one.x - other.x);
  /** @type {uPlot.Range.Function} */
  const range = (_, low, high) => [low - (0.16 * (high - low) || 1), high + (0.16 * (high - low) || 1)];
  /** @param {uPlot} plot */
  const pointedAt = (plot) => {
    const { left = NaN, top = NaN } = plot.cursor;
    const distances = points.map(({ x, y }) => Math.hypot(plot.valToPos(x, "x") - left, plot.valToPos(y, "y") - top));
    const least = Math.min(...distances);
    return least < REACH ? points[distances.indexOf(least)] : undefined;
  };
  /** @param {uPlot} plot */
  const makeClickable = (plot) => {
    plot.over.addEventListener("click", () => (location.hash = pointedAt(plot)?.href ?? location.hash));
    plot.over.addEventListener("mousemove", () => (plot.over.style.cursor = pointedAt(plot) ? "pointer" : ""));
  };
  return chart({
    label,
    size: "tall",
    rows: points,
    columns: [
      textColumn(noun, (point) => point.text, (point) => link(point.href, name(point.text))),
      numberColumn("Across", (point) => point.x, format.signed),
      numberColumn("Up", (point) => point.y, format.signed),
    ],
    pointedAt,
    data: [points.map(({ x }) => x), points.map(({ y }) => y)],
    options: () => ({
      series: [{}, { paths: () => null, points: dots("accent", points.length > 60 ? 6 : 10) }],
      scales: { x: { time: false, range }, y: { range } },
      axes: titles.map((title) => ({ ...axis(() => ""), label: title, size: 8 })),
      cursor: { x: false },
      hooks: { draw: [drawing((context, plot) => drawNames(context, plot, points))], ready: [makeClickable] },
    }),
  });
}

/**
 * Each goes on the first side of its point where it covers nothing, or is left to the readout.
 * @param {CanvasRenderingContext2D} context @param {uPlot} plot @param {Point[]} points
 */
function drawNames(context, plot, points) {
  const [{ bbox }, unit] = [plot, devicePixelRatio];
  const places = points.map(({ x, y }) => pixel(plot, x, y));
  const taken = places.map(([x, y]) => [x - 5 * unit, y - 5 * unit, 10 * unit, 10 * unit]);
  /** @param {number[]} box */
  const isFree = ([x, y, width, height]) =>
    x > bbox.left && x + width < bbox.left + bbox.width &&
    !taken.some(([left, top, w, h]) => x < left + w && left < x + width && y < top + h && top < y + height);
  Object.assign(context, { font: FONT.replace("12", String(12 * unit)), fillStyle: colour("text"), textAlign: "left", textBaseline: "top" });
  points.forEach(({ text }, n) => {
    const short = text.length > 18 ? `${text.slice(0, 17)}…` : text;
    const [[x, y], width, height, gap] = [places[n], context.measureText(short).width, 13 * unit, 8 * unit];
    const sides = [[x + gap, y - height / 2], [x - gap - width, y - height / 2], [x - width / 2, y - gap - height], [x - width / 2, y + gap]];
    const free = sides.map((corner) => [...corner, width, height]).find(isFree);
    if (!free) return;
    taken.push(free);
    context.fillText(short, free[0], free[1]);
  });
}
