// The log, a page at a time. Its top is held still, so that traffic pushes no row onto the next page.

import { changed, within } from "../address.js";
import { decisionsTable, loadDecisions } from "../cards/decisions.js";
import { card, empty, field, form, h, link, more } from "../dom.js";
import * as format from "../format.js";
import { tabbedHeading } from "../navigation.js";

const DECISIONS = 50;

/** @param {import("../types.js").View} view */
export async function decisionsPage(view) {
  const until = view.query.get("until") ?? String(view.caller.server_time);
  history.replaceState(null, "", changed({ until }));
  const token = view.query.get("after") ?? "";
  const { items, next } = await loadDecisions(view, DECISIONS, { token, end_time: until });
  /** To the end of the minute that was picked. @param {Record<string, string>} values */
  const goTo = ({ time }) => (location.hash = changed({ until: new Date(Date.parse(time) + 59_999).toISOString(), after: "" }));
  const note = [`Up to ${format.moment(format.seconds(until))}, the latest first. `, link(within(view, "decisions"), "Show the newest")];
  return [
    tabbedHeading(view, "Decisions"),
    form("form.inline", goTo, field("Go back to", { name: "time", type: "datetime-local", required: true, max: "9999-12-31T00:00" }), h("button", "Show")),
    card(
      "Decisions",
      note,
      items.length ? decisionsTable(view, items) : empty(next ? "This stretch of the log has none." : "There are none."),
      more(next ? link(changed({ after: next }), "Earlier decisions") : items.length > 0 && "The log has no earlier ones."),
    ),
  ];
}
