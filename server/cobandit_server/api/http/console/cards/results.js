// How each action has done. The server sorts them, as a page holds only some.

import { changed, within } from "../address.js";
import { card, h, link, more, scale } from "../dom.js";
import * as format from "../format.js";
import { actionLink } from "../navigation.js";
import { numberColumn, optional, table } from "../table.js";
import { rewardOf } from "./traffic.js";

/** @import { ActionResult, Column, View } from "../types.js" */

const FEWEST_PROVEN = 30; // outcomes, as the server has it
export const RESULTS_NOTE = `What each has earned where it was shown, at any time. Sorted by reward, they go by the near end of the interval, and those with under ${FEWEST_PROVEN} outcomes come last.`;

/** @param {View} view @param {number} size @param {string} token */
export async function loadResults(view, size, token = "") {
  const { server, campaign, task, query } = view;
  const [sort, reverse] = [query.get("sort") ?? "proven", query.has("reverse")];
  const page = await server.call("listActionResults", { campaign, task, sort, reverse, page_size: size, page_token: token });
  /** @param {string} by @param {Column<ActionResult>} column @returns {Column<ActionResult>} */
  const sortable = (by, column) => {
    const href = changed({ sort: by, reverse: by === sort && !reverse ? "1" : "", after: "" });
    return { ...column, sorting: { href, order: by !== sort ? undefined : (by === "id") === reverse ? "descending" : "ascending" } };
  };
  const bar = scale(page.results.map(rewardOf).flatMap(({ lower, upper }) => [lower, upper]));
  /** @param {ReturnType<typeof rewardOf>} reward */
  const interval = ({ lower, upper, value }) => bar(lower, upper, { dot: value });
  /** @param {ReturnType<typeof rewardOf>} reward */
  const mean = ({ value, count }) => h(count < FEWEST_PROVEN ? "span.aside" : "span", format.number(value));
  /** @type {(Column<ActionResult> | false)[]} */
  const columns = [
    sortable("id", { title: "Action", cell: (row) => actionLink(view, row) }),
    optional(sortable("share", numberColumn("Recent share", (row) => row.share, format.percent))),
    sortable("shown", numberColumn("Shown", (row) => row.shown, format.count)),
    sortable("proven", { title: "Mean reward", cell: (row) => mean(rewardOf(row)), kind: "number" }),
    { title: "", cell: (row) => interval(rewardOf(row)), kind: "plot.optional" },
    { title: "95% interval", cell: (row) => format.interval(rewardOf(row)), kind: "number.optional" },
    page.results.some((row) => row.estimate !== null) && { title: "If shown to all", cell: (row) => format.number(row.estimate), kind: "number.optional" },
  ];
  return { rows: page.results.length > 0 && table("Actions", page.results, columns, (row) => row.action_id), next: page.next_page_token };
}

/** @param {View} view */
export async function resultsCard(view) {
  const { rows, next } = await loadResults(view, 10);
  return rows && card("Actions", RESULTS_NOTE, rows, next && more(link(within(view, "actions"), "All actions")));
}
