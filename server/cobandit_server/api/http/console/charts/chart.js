// A chart, drawn by uPlot. It has its figures as a table too, for keyboards and screen readers.

import { h, joined } from "../dom.js";
import * as format from "../format.js";
import { table } from "../table.js";
import { Component, createElement, createRef, render } from "../vendor/preact.min.js";

/** @import { Column, Content } from "../types.js" */
/**
 * @template Row
 * @typedef {object} Props
 * @property {string} label
 * @property {string} [description] For those who cannot see it.
 * @property {"small" | "tall"} [size] A small one has no table.
 * @property {() => Omit<uPlot.Options, "width" | "height">} options Called for each painting, as colours change.
 * @property {uPlot.AlignedData} data
 * @property {Row[]} rows
 * @property {Column<Row>[]} columns
 * @property {(plot: uPlot) => Row | undefined} pointedAt
 * @property {Content} [overlay] Elements that lie over the plot.
 */

export const FONT = '12px Inter, system-ui, "Liberation Sans", sans-serif';

/** @extends {Component<Props<any>, { row?: unknown }>} */
class Chart extends Component {
  #box = createRef();
  /** @type {uPlot | undefined} */
  #plot;
  #sizes = new ResizeObserver(() => this.#paint());

  #paint = () => {
    const { data, overlay, pointedAt } = this.props;
    const [box, options] = [this.#box.current, this.props.options()];
    const { left = -10, top = -10 } = this.#plot?.cursor ?? {};
    const cursor = { y: false, drag: { x: false, y: false }, points: { show: false }, left, top, ...options.cursor };
    const setCursor = [(/** @type {uPlot} */ plot) => this.setState({ row: Number(plot.cursor.left) < 0 ? undefined : pointedAt(plot) })];
    const size = { width: box.clientWidth, height: box.clientHeight };
    this.#plot?.destroy();
    this.#plot = new uPlot({ ...options, ...size, cursor, legend: { show: false }, hooks: { ...options.hooks, setCursor } }, data, box);
    render(overlay, this.#plot.over.appendChild(document.createElement("div")));
  };

  componentDidMount() {
    this.#sizes.observe(this.#box.current);
    addEventListener("themechange", this.#paint);
  }

  /** @param {Props<any>} before */
  componentDidUpdate(before) {
    if (before.data !== this.props.data) this.#paint();
  }

  componentWillUnmount() {
    this.#sizes.disconnect();
    removeEventListener("themechange", this.#paint);
    this.#plot?.destroy();
  }

  render() {
    const [{ label, description, size = "", rows, columns }, { row }] = [this.props, this.state];
    const box = h(`div.chart.${size}`, { ref: this.#box, role: "img", "aria-label": label, "aria-description": description });
    if (size === "small") return box;
    const cells = row === undefined ? [] : columns.map(({ title, cell }, n) => [n > 0 && `${title} `, cell(row)]);
    return [box, h("p.readout", joined(cells, " · ")), h("details", h("summary", "As a table"), table(label, rows, columns))];
  }
}

/** @template Row @param {Props<Row>} props */
export function chart(props) {
  return createElement(Chart, props);
}

/** @param {string} tone */
export const colour = (tone) => getComputedStyle(document.documentElement).getPropertyValue(`--${tone}`).trim();

/** @param {(value: number) => string} [tick] @returns {uPlot.Axis} */
export function axis(tick) {
  const grid = { stroke: colour("line"), width: 1 };
  return { stroke: colour("muted"), font: FONT, labelFont: FONT, labelSize: 18, grid, ticks: { show: false }, values: tick && ((_, values) => values.map(tick)) };
}

/** @param {number} value */
export const numberTick = (value) => (Math.abs(value) >= 1e4 ? format.compact(value) : format.feature(value).replace("-", "−"));

/** @type {uPlot.Series} */
export const UNSEEN = { stroke: "transparent", points: { show: false } };

/** @param {string} tone @param {number} size */
export const dots = (tone, size) => ({ show: true, size, stroke: colour(tone), fill: colour(tone) });

/** A hook that draws within the plot. @param {(context: CanvasRenderingContext2D, plot: uPlot) => void} draw */
export function drawing(draw) {
  return (/** @type {uPlot} */ plot) => {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.clip(new Path2D(`M${bbox.left} ${bbox.top}h${bbox.width}v${bbox.height}h${-bbox.width}z`));
    draw(ctx, plot);
    ctx.restore();
  };
}

/** In the canvas's pixels. @param {uPlot} plot @param {number} x @param {number} y */
export const pixel = (plot, x, y) => [plot.valToPos(x, "x", true), plot.valToPos(y, "y", true)];
