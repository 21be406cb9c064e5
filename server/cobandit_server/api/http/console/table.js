// Tables that sort both ways.

import { h, link, name } from "./dom.js";
import * as format from "./format.js";
import { Component, createElement } from "./vendor/preact.min.js";

/** @import { Column, Content } from "./types.js" */
/** @typedef {{ label: string, columns: Column<any>[], rows: any[], id?: (row: any) => string | number }} Props */

const { compare } = new Intl.Collator("en", { numeric: true });

/** @extends {Component<Props, { by?: string, order?: "ascending" | "descending" }>} */
class Table extends Component {
  render() {
    const { label, columns, id } = this.props;
    const head = columns.map((column) => this.#heading(column));
    const body = this.#sorted().map((row) => h("tr", { key: id?.(row) }, columns.map(({ cell, kind = "" }) => h(`td.${kind}`, cell(row)))));
    return h("div.scroll", { tabindex: 0 }, h("table", { "aria-label": label }, h("thead", h("tr", head)), h("tbody", body)));
  }

  /** @param {Column<unknown>} column */
  #heading({ title, kind = "", value, sorting }) {
    const order = sorting?.order ?? (this.state.by === title ? this.state.order : undefined);
    const descends = order ? order === "ascending" : kind.includes("number");
    const onClick = () => this.setState({ by: title, order: descends ? "descending" : "ascending" });
    const control = sorting ? link(sorting.href, title) : value && h("button", { onClick }, title);
    return h(title ? `th.${kind}` : `td.${kind}`, { "aria-sort": order }, control ?? title);
  }

  /** What is not known comes last either way. */
  #sorted() {
    const { columns, rows } = this.props;
    const value = columns.find(({ title }) => title === this.state.by)?.value;
    if (!value) return rows;
    const sign = this.state.order === "ascending" ? 1 : -1;
    return rows.toSorted((one, other) => {
      const [a, b] = [value(one), value(other)];
      if (a === null || b === null) return Number(a === null) - Number(b === null);
      return sign * (typeof a === "number" ? a - Number(b) : compare(a, String(b)));
    });
  }
}

/**
 * @template Row
 * @param {string} label @param {Row[]} rows @param {(Column<Row> | false)[]} columns
 * @param {(row: Row) => string | number} [id] Keeps a row's element as others come and go.
 */
export function table(label, rows, columns, id) {
  return createElement(Table, { label, rows, columns: columns.filter((column) => column !== false), id });
}

/**
 * @template Row
 * @param {string} title @param {(row: Row) => string} value @param {(row: Row) => Content} cell @returns {Column<Row>}
 */
export function textColumn(title, value, cell = (row) => name(value(row))) {
  return { title, value, cell };
}

/**
 * @template Row
 * @param {string} title @param {(row: Row) => number | null} value @returns {Column<Row>}
 */
export function numberColumn(title, value, each = format.number) {
  return { title, value, cell: (row) => each(value(row)), kind: "number" };
}

/**
 * @template Row
 * @param {string} title @param {(row: Row) => number} value @returns {Column<Row>}
 */
export function timeColumn(title, value, each = format.moment) {
  return { title, value, cell: (row) => each(value(row)), kind: "time" };
}

/** A narrow screen goes without it. @template Row @param {Column<Row>} column @returns {Column<Row>} */
export function optional(column) {
  return { ...column, kind: `${column.kind ?? ""}.optional` };
}
