// Charts, drawn by uPlot. Each has its figures as a table too, for keyboards and screen readers.

import { h, table } from "./dom.js";
import * as format from "./format.js";

const FONT = '12px Inter, system-ui, "Liberation Sans", sans-serif';
const HOUR = 3600;
const drawn = new Map();

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// A chart is made once its box has a size, and follows that from then on.
const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect: { width, height } } of entries) {
    const chart = drawn.get(target);
    if (!chart || !width) continue;
    if (chart.plot) chart.plot.setSize({ width, height });
    else chart.plot = new uPlot({ legend: { show: false }, ...chart.options, width, height }, chart.data, target);
  }
});

export function dropUnused() {
  for (const [box, { plot }] of drawn) {
    if (box.isConnected) continue;
    plot?.destroy();
    sizes.unobserve(box);
    drawn.delete(box);
  }
}

function box(selector, label, options, data) {
  const element = h(selector, { role: "img", "aria-label": label });
  drawn.set(element, { options, data });
  sizes.observe(element);
  return element;
}

function axis(more = {}) {
  const grid = { stroke: colour("line"), width: 1 };
  return { stroke: colour("muted"), font: FONT, labelFont: FONT, labelSize: 18, grid, ticks: { show: false }, ...more };
}

const ticks = (each) => (_, values) => values.map(each);
const tick = (value) => (Math.abs(value) >= 1e4 ? format.compact(value) : format.feature(value).replace("-", "−"));
const hidden = () => ({ stroke: "transparent", points: { show: false } });
const dots = (tone, size) => ({ show: true, size, stroke: colour(tone), fill: colour(tone) });

function withFigures(label, selector, options, data, columns, rows, pointedAt = (plot) => plot.cursor.idx) {
  const readout = h("p.readout");
  const show = (plot) => {
    const idx = pointedAt(plot);
    const cells = idx == null ? [] : columns.map(([title, cell], n) => [n ? ` · ${title} ` : "", cell(rows[idx])]);
    readout.replaceChildren(...cells.flat());
  };
  const cursor = { y: false, drag: { x: false, y: false }, points: { show: false }, ...options.cursor };
  const all = { ...options, cursor, hooks: { ...options.hooks, setCursor: [show] } };
  const details = h("details", h("summary", { "data-of": label }, "As a table"), table(label, columns, rows));
  return [box(selector, label, all, data), readout, details];
}

const seconds = (hours) => hours.map((each) => Date.parse(each.start_time) / 1000);
const hourScale = { range: (_, first, last) => (first === last ? [first - 3 * HOUR, last + 3 * HOUR] : [first - HOUR / 2, last + HOUR / 2]) };

// The first hours' intervals are so wide that they would flatten the rest.
function valueScale(values, lower = [], upper = []) {
  const later = (ends) => ends.slice(Math.floor(ends.length / 4));
  const shown = [0, ...values, ...later(lower), ...later(upper)].filter((each) => each !== null);
  const [low, high] = [Math.min(...shown), Math.max(...shown)];
  const margin = 0.08 * (high - low) || 1;
  return { range: [low < 0 ? low - margin : 0, high + margin] };
}

// `read` gives an hour's value, and perhaps the two ends of its interval.
export function overTime(label, hours, read, { tone = "accent", bars = false, each = format.number } = {}) {
  const [values, lower, upper] = [0, 1, 2].map((n) => hours.map((hour) => read(hour)[n] ?? null));
  const hasBand = lower.some((end) => end !== null);
  const line = bars
    ? { fill: `${colour(tone)}99`, width: 0, paths: uPlot.paths.bars({ size: [0.75, 40] }), points: { show: false } }
    : { stroke: colour(tone), width: 2, points: { ...dots(tone, 6), show: hours.length < 16 } };
  const options = {
    series: [{}, line, hidden(), hidden()],
    bands: hasBand ? [{ series: [3, 2], fill: `${colour(tone)}2e` }] : [],
    scales: { x: hourScale, y: valueScale(values, lower, upper) },
    axes: [axis({ grid: { show: false }, size: 28, space: 80, values: ticks(format.hourTick) }), axis({ values: ticks(tick) })],
  };
  const columns = [
    ["Hour", (hour) => format.hour(hour.start_time)],
    [label, (hour) => each(read(hour)[0] ?? null), "number"],
  ];
  if (hasBand) columns.push(["95% interval", (hour) => format.range(read(hour)[1] ?? null, read(hour)[2], each), "number"]);
  return withFigures(label, "div.chart", options, [seconds(hours), values, lower, upper], columns, hours);
}

export function sparkline(label, hours, values) {
  const line = { stroke: colour("accent"), fill: `${colour("accent")}1f`, width: 2, spanGaps: true };
  const options = {
    series: [{}, { ...line, points: { ...dots("accent", 6), show: hours.length < 3 } }],
    scales: { x: hourScale, y: valueScale(values) },
    axes: [{ show: false }, { show: false }],
    cursor: { show: false },
  };
  return box("div.chart", label, options, [seconds(hours), values]);
}

export function calibration(bins) {
  const column = (field) => bins.map((bin) => bin[field]);
  const top = 1.15 * Math.max(...column("expected_reward"), ...column("mean_reward")) || 1;
  const diagonal = (plot) => {
    const { ctx, bbox: { left, top: y, width, height } } = plot;
    ctx.save();
    Object.assign(ctx, { strokeStyle: colour("muted"), lineWidth: devicePixelRatio });
    ctx.setLineDash([4 * devicePixelRatio, 4 * devicePixelRatio]);
    ctx.stroke(new Path2D(`M${left} ${y + height}L${left + width} ${y}`));
    ctx.restore();
  };
  const percents = ticks((value) => `${tick(100 * value)}%`);
  const options = {
    series: [{}, { stroke: colour("accent"), width: 2, points: dots("accent", 7) }, hidden(), hidden()],
    bands: [{ series: [3, 2], fill: `${colour("accent")}2e` }],
    scales: { x: { time: false, range: [0, top] }, y: { range: [0, top] } },
    axes: [axis({ label: "Expected", size: 28, values: percents }), axis({ label: "Clicked", values: percents })],
    padding: [10, 18, 0, 0],
    hooks: { drawAxes: [diagonal] },
  };
  const columns = [
    ["Expected", (bin) => format.percent(bin.expected_reward)],
    ["Clicked", (bin) => format.percent(bin.mean_reward), "number"],
    ["95% interval", (bin) => format.range(bin.lower, bin.upper, format.percent), "number"],
    ["Outcomes", (bin) => format.count(bin.outcomes), "number"],
  ];
  const data = ["expected_reward", "mean_reward", "lower", "upper"].map(column);
  return withFigures("Calibration", "div.chart.tall", options, data, columns, bins);
}

// Each point has an x, a y, a text, a cell for the table, and the page that a click opens.
export function scatter(label, unsorted, [across, up]) {
  const points = [...unsorted].sort((one, other) => one.x - other.x);
  const padded = { range: (_, low, high) => [low - (0.16 * (high - low) || 1), high + (0.16 * (high - low) || 1)] };
  const nearest = (plot) => {
    const { left, top } = plot.cursor;
    const far = points.map(({ x, y }) => Math.hypot(plot.valToPos(x, "x") - left, plot.valToPos(y, "y") - top));
    const least = Math.min(...far);
    return least < 24 ? far.indexOf(least) : null;
  };
  const clickable = (plot) => {
    plot.over.addEventListener("click", () => {
      if (nearest(plot) !== null) location.hash = points[nearest(plot)].href;
    });
    plot.over.addEventListener("mousemove", () => {
      plot.over.style.cursor = nearest(plot) === null ? "" : "pointer";
    });
  };
  const options = {
    series: [{}, { paths: () => null, points: dots("accent", points.length > 60 ? 6 : 10) }],
    scales: { x: { time: false, ...padded }, y: padded },
    axes: [across, up].map((title) => axis({ label: title, size: 8, values: ticks(() => "") })),
    cursor: { x: false },
    hooks: { draw: [(plot) => drawNames(plot, points)], ready: [clickable] },
  };
  const columns = [
    ["Task", (point) => point.cell()],
    ["Across", (point) => format.signed(point.x), "number"],
    ["Up", (point) => format.signed(point.y), "number"],
  ];
  const data = [points.map((point) => point.x), points.map((point) => point.y)];
  return withFigures(label, "div.chart.tall", options, data, columns, points, nearest);
}

// Each goes on the first side of its point where it covers nothing, or is left to the readout.
function drawNames(plot, points) {
  const { ctx, bbox } = plot;
  const unit = devicePixelRatio;
  const places = points.map(({ x, y }) => [plot.valToPos(x, "x", true), plot.valToPos(y, "y", true)]);
  const taken = places.map(([x, y]) => [x - 5 * unit, y - 5 * unit, 10 * unit, 10 * unit]);
  const isFree = ([x, y, width, height]) =>
    x > bbox.left && x + width < bbox.left + bbox.width &&
    !taken.some(([left, top, w, h]) => x < left + w && left < x + width && y < top + h && top < y + height);
  ctx.save();
  Object.assign(ctx, { font: FONT.replace("12", 12 * unit), fillStyle: colour("text"), textAlign: "left", textBaseline: "top" });
  points.forEach(({ text }, n) => {
    const short = text.length > 18 ? `${text.slice(0, 17)}…` : text;
    const [[x, y], width, height, gap] = [places[n], ctx.measureText(short).width, 13 * unit, 8 * unit];
    const sides = [[x + gap, y - height / 2], [x - gap - width, y - height / 2], [x - width / 2, y - gap - height], [x - width / 2, y + gap]];
    const free = sides.map((corner) => [...corner, width, height]).find(isFree);
    if (!free) return;
    taken.push(free);
    ctx.fillText(short, free[0], free[1]);
  });
  ctx.restore();
}
