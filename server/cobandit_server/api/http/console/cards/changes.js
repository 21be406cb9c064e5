// When settings and rules were changed, and when the model noticed that rewards had.

import { collect } from "../api.js";
import { badge, card, h, name } from "../dom.js";
import * as format from "../format.js";
import { optional, table, textColumn, timeColumn } from "../table.js";

/** @import { Campaign, Mark, View } from "../types.js" */

const MOST = 200;
const KINDS = { settings: "Settings", rules: "Rules", rewards: "Noticed" };

/** The latest first. @param {View} view @param {Campaign["change_times"]} noticed */
export async function loadMarks({ server, campaign, task }, noticed = []) {
  const { items } = await collect(MOST, "", async (page) => {
    const { changes, next_page_token } = await server.call("listChanges", { campaign, task, ...page });
    return [changes, next_page_token];
  });
  /** @type {Mark[]} */
  const made = items
    .filter((change) => change.number > 1 || !change.settings) // the first is the campaign's creation
    .map((change) => ({
      time: format.seconds(change.time),
      kind: change.settings ? "settings" : "rules",
      text: change.task ? `${change.summary} (in ${change.task})` : change.summary,
      by: change.key,
    }));
  /** @type {Mark[]} */
  const seen = noticed.map((time) => ({ time: format.seconds(time), kind: "rewards", text: "The model noticed that rewards had changed", by: "" }));
  return [...made, ...seen].sort((one, other) => other.time - one.time);
}

/** @param {Mark[]} marks */
export function changesCard(marks) {
  if (!marks.length) return null;
  const rows = table("Changes", marks, [
    timeColumn("Time", (mark) => mark.time),
    textColumn("Change", (mark) => mark.text, (mark) => [badge(KINDS[mark.kind], mark.kind === "rewards" ? "warn" : ""), " ", name(mark.text)]),
    marks.some((mark) => mark.by) && optional(textColumn("Key", (mark) => mark.by)),
  ]);
  return card("Changes", "The charts mark those of their range with a dashed line.", h("div.short", rows));
}
