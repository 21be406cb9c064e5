// The rules that a list was held to.

import { h, name, sentence } from "../dom.js";
import { optional, table, textColumn } from "../table.js";

const SOURCES = new Map([["campaign", "the campaign"], ["task", "the task"], ["request", "the request"], ["", "the catalogue"]]);

/** @param {{ rules: import("../types.js").AppliedRule[], shortfall: string }} list */
export function appliedRules({ rules, shortfall }) {
  return [
    shortfall && h("p.finding", h("strong", "The list is short. "), name(sentence(shortfall))),
    rules.length > 0 && [
      h("h3", "Rules that applied"),
      table("Rules", rules, [
        textColumn("Rule", (row) => row.rule, (row) => [row.rule, " ", h("code", name(row.text))]),
        optional(textColumn("From", (row) => SOURCES.get(row.source) ?? row.source)),
        textColumn("Effect", (row) => row.effect),
      ]),
    ],
  ];
}
