// One visitor: what they would get now, what they did, and what they were shown.

import { within } from "../address.js";
import { unlessRefused } from "../api.js";
import { decisionsTable } from "../cards/decisions.js";
import { holdoutNotice, isHeldOut } from "../cards/holdout.js";
import { previewCard } from "../cards/preview.js";
import { badge, card, h, joined, link, name } from "../dom.js";
import * as format from "../format.js";
import { actionLink, actionName, heading } from "../navigation.js";
import { numberColumn, optional, table, textColumn, timeColumn } from "../table.js";

/** @import { View, VisitorEvent } from "../types.js" */

const [MOST_EVENTS, MOST_DECISIONS] = [300, 50]; // that the server gives

/** @param {View} view */
export async function visitorPage(view) {
  const { server, campaign, task, id } = view;
  const visitor = await server.call("getVisitor", { campaign, task, visitor: id });
  const { decisions, events, former_names } = visitor;
  const note = ["The model's best. ", link(within(view, "try", "", { visitor: visitor.name }), "Try it on a product's page")];
  const title = isHeldOut(visitor) ? "What the model would show them" : "Their list now";
  const preview = await previewCard(view, title, note, { visitor: id }).catch(unlessRefused); // as it is without a catalogue
  return [
    heading(view, visitor.name, badge("Visitor"), isHeldOut(visitor) && badge("In the holdout", "warn")),
    former_names.length > 0 && h("p.note", "Formerly ", joined(former_names.map(name), ", "), "."),
    events.length > 0 && historyCard(view, events),
    preview && [holdoutNotice(visitor), preview],
    decisions.length > 0 && card("What they were shown", cut(decisions, MOST_DECISIONS), decisionsTable(view, decisions, { withVisitor: false })),
  ];
}

/** @param {unknown[]} items @param {number} most */
const cut = (items, most) => (items.length < most ? "" : `The latest ${most}.`);

/** @param {View} view @param {VisitorEvent[]} events */
function historyCard({ campaign, task }, events) {
  const rows = table("History", events, [
    timeColumn("Time", (event) => format.seconds(event.time), format.minute),
    textColumn("Event", (event) => event.kind, (event) => [name(event.kind), event.prompted && [" ", badge("from a list")]]),
    textColumn("Action", (event) => actionName(event), (event) => actionLink({ campaign, task: event.task }, event)),
    events.some((event) => event.task !== task) && optional(textColumn("Task", (event) => event.task)),
    events.some((event) => event.value !== null) && optional(numberColumn("Value", (event) => event.value)),
  ]);
  return card("History", cut(events, MOST_EVENTS) || `${format.counted(events.length, "event")}, the latest first.`, h("div.long", rows));
}
