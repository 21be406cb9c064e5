// Every action that was shown, a page at a time.

import { changed } from "../address.js";
import { coverageCard } from "../cards/coverage.js";
import { RESULTS_NOTE, loadResults } from "../cards/results.js";
import { card, empty, link, more } from "../dom.js";
import { tabbedHeading } from "../navigation.js";

const ACTIONS = 50;

/** @param {import("../types.js").View} view */
export async function actionsPage(view) {
  const token = view.query.get("after") ?? "";
  const { rows, next } = await loadResults(view, ACTIONS, token);
  const paging = more(token && link(changed({ after: "" }), "First page"), token && next && " · ", next && link(changed({ after: next }), "Next page"));
  return [
    tabbedHeading(view, "Actions"),
    rows ? card("Actions", RESULTS_NOTE, rows, paging) : card("Actions", "", empty("No action with an id has been shown. Search finds those of the catalogue.")),
    await coverageCard(view),
  ];
}
