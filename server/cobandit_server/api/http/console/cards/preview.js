// The list that a request would get now. Asking for it logs nothing.

import { card } from "../dom.js";
import { actionLink, actionName } from "../navigation.js";
import { numberColumn, table, textColumn } from "../table.js";
import { appliedRules } from "./rules.js";

/** @import { Content, SelectActionBody, View } from "../types.js" */

export const SLOTS = 10;

/** @param {View} view @param {string} title @param {Content} note @param {Omit<SelectActionBody, "task">} request */
export async function previewCard(view, title, note, request) {
  const { server, campaign, task } = view;
  const list = await server.call("selectAction", { campaign, task, slots: SLOTS, ...request, whole_catalogue: true, preview: true });
  const slots = list.slots.map((choice, slot) => ({ ...choice, slot }));
  const rows = table("List", slots, [
    { ...numberColumn("Slot", (row) => row.slot), kind: "slot" },
    textColumn("Action", actionName, (row) => actionLink(view, row)),
    textColumn("Reason", (row) => row.reason),
  ]);
  return card(title, note, slots.length > 0 && rows, appliedRules(list));
}
