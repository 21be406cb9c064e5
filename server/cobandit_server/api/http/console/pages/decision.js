// One decision: what was served, what came of it, and why it was chosen.

import { changed } from "../address.js";
import { makerOf, rewardText, rewarded } from "../cards/decisions.js";
import { featuresOf } from "../cards/features.js";
import { effectsTable } from "../cards/model.js";
import { inWords } from "../cards/reasons.js";
import { appliedRules } from "../cards/rules.js";
import { badge, card, chips, empty, figure, figures, h, joined, link, more, name, scale } from "../dom.js";
import * as format from "../format.js";
import { actionLink, actionName, heading, visitorLink } from "../navigation.js";
import { numberColumn, optional, table, textColumn } from "../table.js";

/** @import { PastCandidate, PastDecision, PastSlot, Scope, View } from "../types.js" */

const CANDIDATES = 12;
const FEATURES = 8;
const MAIN_REASON = 0.2; // of the largest

/** @param {View} view */
export async function decisionPage(view) {
  const { server, campaign, id, query } = view;
  const decision = await server.call("getDecision", { campaign, decision_id: id });
  const { task, slots, visitor, context } = decision;
  const [scope, maker, features] = [{ campaign, task }, makerOf(decision), featuresOf({ features: context })];
  const earners = rewarded(slots).map((slot) => [name(actionName(slot)), ` in slot ${slot.slot}`]);
  return [
    heading({ ...view, task }, slots.length > 1 ? `A list of ${slots.length}` : `Why ${actionName(slots[0])}?`, badge("Decision")),
    h("p.note", h("code", name(id)), `, ${format.moment(format.seconds(decision.time))}`, visitor && [", for ", visitorLink(scope, visitor)]),
    figures(
      figure("Reward", rewardText(slots), earners.length > 0 && ["from ", joined(earners, ", ")]),
      slots[0].pinned && slots.length === 1 ? figure("Chosen by", "A pin") : figure("Chosen by", maker.text, maker.meaning),
      decision.offered > 0 && figure("Candidates", format.count(decision.offered)),
    ),
    servedCard(scope, decision),
    features.length > 0 && card("Context", "", chips(features)),
    reasonsCard(decision),
    decision.offered > 0 && candidatesCard(scope, decision, query.has("all")),
  ];
}

/** @param {Scope} scope @param {PastDecision} decision */
function servedCard(scope, decision) {
  /** @param {PastSlot} slot */
  const mainReasons = ({ reasons }) => {
    const largest = Math.max(...reasons.map(({ effect }) => Math.abs(Number(effect))));
    const main = reasons.filter(({ effect }) => Number(effect) > MAIN_REASON * largest).slice(0, 3);
    return joined(main.map((each) => name(inWords(each.name))), " · ");
  };
  const rows = table("Slots", decision.slots, [
    { ...numberColumn("Slot", (slot) => slot.slot), kind: "slot" },
    textColumn("Action", (slot) => actionName(slot), (slot) => [actionLink(scope, slot), slot.pinned && [" ", badge("Pinned", "warn")]]),
    decision.slots.some((slot) => slot.reasons.length) && { title: "In its favour", cell: mainReasons, kind: "features.optional" },
    numberColumn("Probability", (slot) => slot.probability, format.chance),
    { ...numberColumn("Reward", (slot) => slot.reward), cell: (slot) => h(Number(slot.reward) > 0 ? "strong.good" : "span", rewardText([slot])) },
  ]);
  return card("Served", "", rows, appliedRules(decision));
}

/** @param {PastDecision} decision */
function reasonsCard({ slots, offered, candidates, chosen_by }) {
  const explained = slots.filter((slot) => slot.advantage !== null);
  if (!explained.length) {
    if (chosen_by === "import") return null;
    const causes = ["The other candidates are not in the log.", "It was the only candidate."];
    return card("Reasons", "", empty(causes[offered] ?? "The model has learned too little to give any, or the candidates are too large to weigh here."));
  }
  const others = candidates.length < offered ? "the rest of the catalogue" : "the other candidates";
  const [opened = explained[0]] = rewarded(slots);
  return card(
    "Reasons",
    `By the model of now. For each action, they add up to its expected reward less the mean for ${others}.`,
    explained.map((slot) => {
      const summary = h("summary", `Slot ${slot.slot}: `, name(actionName(slot)), `, ${format.signed(slot.advantage)}`);
      const effects = slot.reasons.map((each) => ({ ...each, name: inWords(each.name) }));
      return h("details.reasons", { open: slot === opened }, summary, effectsTable("Reason", "Effect", effects));
    }),
    explained.length < slots.length && more(`These are ${explained.length} of the ${slots.length} slots.`),
  );
}

/** @param {Scope} scope @param {PastDecision} decision @param {boolean} showsAll */
function candidatesCard(scope, { candidates, slots, offered }, showsAll) {
  /** @param {PastCandidate} candidate */
  const isServed = ({ index }) => slots.some((slot) => slot.index === index);
  /** @param {PastCandidate} candidate */
  const named = ({ action, index, title }) => ({ action_id: action?.action_id ?? "", index, title });
  /** @param {PastCandidate} candidate */
  const features = ({ action }) => {
    const all = action ? featuresOf(action) : [];
    return [joined(all.slice(0, FEATURES), " · "), all.length > FEATURES && " …"];
  };
  /** @param {PastCandidate} each */
  const described = (each) => [actionLink(scope, named(each)), isServed(each) && [" ", badge("Served", "good")], each.proposed && [" ", badge("The policy's choice", "warn")]];
  const ranked = candidates.toSorted((a, b) => Number(b.probability) - Number(a.probability) || Number(b.expected_reward) - Number(a.expected_reward));
  const shown = ranked.filter((each, n) => showsAll || n < CANDIDATES || isServed(each) || each.proposed);
  const bar = scale(shown.map((each) => each.probability));
  return card(
    "Candidates",
    `With the chance that each had of coming first.${offered > candidates.length ? ` The log has ${candidates.length} of the ${format.count(offered)}.` : ""}`,
    table("Candidates", shown, [
      textColumn("Candidate", (each) => actionName(named(each)), described),
      shown.some(({ action }) => action && featuresOf(action).length) && { title: "Features", cell: features, kind: "features.optional" },
      numberColumn("Probability", (each) => each.probability, format.chance),
      { title: "", cell: (each) => Number(each.probability) > 0 && bar(0, each.probability), kind: "plot.slim.optional" },
      shown.some((each) => each.expected_reward !== null) && numberColumn("Expected then", (each) => each.expected_reward),
      shown.some((each) => each.expected_now !== null) && optional(numberColumn("Now", (each) => each.expected_now)),
    ]),
    shown.length < candidates.length && more(link(changed({ all: "1" }), `All ${format.count(candidates.length)} candidates`)),
  );
}
