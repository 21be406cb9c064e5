// Lists of decisions, and the words for what came of one.

import { within } from "../address.js";
import { collect } from "../api.js";
import { badge, card, h, joined, link, more, name } from "../dom.js";
import * as format from "../format.js";
import { actionName, taskLink, visitorLink } from "../navigation.js";
import { sum } from "../sum.js";
import { table } from "../table.js";

/** @import { PastDecision, PastSlot, Scope, View } from "../types.js" */

const NAMED = 3; // of a list's actions
const MAKERS = new Map([
  ["best", { text: "Best guess", tone: "good", meaning: "No candidate had a higher expected reward." }],
  ["exploration", { text: "Exploration", tone: "warn", meaning: "Another had a higher expected reward. This one was tried, to learn about it." }],
  ["warmup", { text: "Warm-up", tone: "", meaning: "At random, as there was too little to learn from." }],
  ["holdout", { text: "Holdout", tone: "", meaning: "And not by the policy, to measure the lift." }],
  ["shadow", { text: "Shadow", tone: "", meaning: "In shadow mode the caller's own order is always served." }],
  ["import", { text: "Imported", tone: "", meaning: "Another system made this decision." }],
]);
const STATES = { open: "waiting", learned: "learned", expired: "none came", cancelled: "cancelled", deferred: "not shown yet" };

/** @param {PastDecision} decision */
export const makerOf = ({ chosen_by }) => MAKERS.get(chosen_by) ?? { text: "Policy", tone: "", meaning: "" };

/** Their sum or, if none has a reward, why not. @param {PastSlot[]} slots */
export function rewardText(slots) {
  return slots.some(({ reward }) => reward !== null) ? format.number(sum(slots, ({ reward }) => reward)) : STATES[slots[0].state];
}

/** Those of a list that earned something. @param {PastSlot[]} slots */
export const rewarded = (slots) => (slots.length > 1 ? slots.filter(({ reward }) => Number(reward) > 0) : []);

/** @param {PastSlot[]} slots */
function served(slots) {
  const earning = rewarded(slots);
  const named = slots.filter((slot, n) => n < NAMED || earning.slice(0, NAMED).includes(slot));
  const names = named.map((slot) => h(earning.includes(slot) ? "strong.good" : "span", name(actionName(slot))));
  return [joined(names, ", "), slots.length > named.length && ` and ${slots.length - named.length} more`];
}

/** Always the latest first, as they are only a stretch of the log. @param {Scope} scope @param {PastDecision[]} decisions */
export function decisionsTable({ campaign, task }, decisions, { withVisitor = true } = {}) {
  /** @param {PastDecision} decision */
  const opened = ({ decision_id, time }) => link(within({ campaign, task: "" }, "decisions", decision_id), format.moment(format.seconds(time)));
  return table(
    "Decisions",
    decisions,
    [
      { title: "Time", cell: opened, kind: "time" },
      !task && { title: "Task", cell: (row) => taskLink({ campaign, task: row.task }), kind: "optional" },
      withVisitor && decisions.some((row) => row.visitor) && { title: "Visitor", cell: (row) => visitorLink({ campaign, task: row.task }, row.visitor), kind: "optional" },
      { title: "Served", cell: (row) => served(row.slots) },
      { title: "Chosen by", cell: (row) => badge(makerOf(row).text, makerOf(row).tone), kind: "optional" },
      { title: "Reward", cell: (row) => rewardText(row.slots), kind: "number" },
    ],
    (row) => row.decision_id,
  );
}

/** @param {View} view @param {number} most @param {{ token?: string, end_time?: string }} from */
export function loadDecisions({ server, campaign, task }, most, { token = "", end_time } = {}) {
  return collect(most, token, async (page) => {
    const { decisions, next_page_token } = await server.call("listDecisions", { campaign, task, end_time, ...page });
    return [decisions, next_page_token];
  });
}

/** @param {View} view */
export async function decisionsCard(view) {
  const { items, next } = await loadDecisions(view, 8);
  const further = next && more(link(within(view, "decisions"), "More decisions"));
  return items.length > 0 && card("Recent decisions", "Open one to see its candidates and reasons.", decisionsTable(view, items), further);
}
