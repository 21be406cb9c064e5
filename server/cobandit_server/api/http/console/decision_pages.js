// The latest decisions, and one of them with its candidates and reasons.

import { get, href, list } from "./api.js";
import { badge, card, empty, figures, h, heading, link, name, scale, table } from "./dom.js";
import * as format from "./format.js";
import * as sections from "./sections.js";

const DECISIONS = 50;
const CANDIDATES = 12;
const FEATURES = 8;

export async function decisionsPage(caller, campaign, query) {
  const page = ["campaigns", campaign, "decisions"];
  const view = { task: query.get("task") ?? "", rows: Math.min(+query.get("rows") || DECISIONS, 800) };
  const { items, more } = await list(page, "decisions", view.rows, { task: view.task });
  const further = more && view.rows < 800 && h("p.more", link(href(page, { ...view, rows: 2 * view.rows }), "Earlier decisions"));
  return [
    heading(trail(caller, campaign, view.task), "Recent decisions"),
    h("section.card", sections.decisionsTable(campaign, items, { withTask: !view.task }), further),
  ];
}

export async function decisionPage(caller, campaign, id, query) {
  const page = ["campaigns", campaign, "decisions", id];
  const decision = await get(page);
  const [first] = decision.slots;
  const [maker, , meaning] = sections.MAKERS[decision.chosen_by] ?? [decision.chosen_by];
  const context = Object.entries(decision.context);
  return [
    heading(trail(caller, campaign, decision.task), first.action_id ? `Why ${first.action_id}?` : "Why this one?"),
    h("p.note", "Decision ", name(id), `, ${format.moment(decision.time)}`),
    figures([
      ["Chosen by", maker, meaning],
      ["Probability", format.percent(first.probability), decision.offered > 0 && `among ${format.count(decision.offered)} candidates`],
      ["Reward", format.number(first.reward), first.state],
    ]),
    context.length > 0 && card("Context", "", h("ul.pairs", context.map((pair) => h("li", described(pair))))),
    decision.slots.length > 1 && slotsCard(decision.slots),
    reasonsCard(decision),
    candidatesCard(decision, query.has("all") ? null : href(page, { all: 1 })),
  ];
}

function trail(caller, campaign, task) {
  return [...sections.trail(caller, campaign), ...(task ? [[task, href(["campaigns", campaign, "tasks", task])]] : [])];
}

const described = ([feature, value]) => name(`${feature}: ${format.feature(value)}`);

function slotsCard(slots) {
  return card("The ranked list", "", table("Slots", [
    ["Served", (slot) => [`${slot.slot + 1}. `, sections.actionName(slot.action_id, slot.index)]],
    ["Probability", (slot) => format.percent(slot.probability), "number"],
    ["Reward", (slot) => (slot.reward === null ? slot.state : format.number(slot.reward)), "number"],
  ], slots));
}

function reasonsCard({ reasons, advantage, offered, candidates }) {
  if (advantage === null) {
    const causes = ["The other candidates were not logged.", "It was the only candidate."];
    return card("Reasons", "", empty(causes[offered] ?? "The model is warming up, or the request is too large."));
  }
  const others = candidates.length < offered ? "a sample of the catalogue" : "the other candidates";
  const note = `By the model of now. They add up to ${format.signed(advantage)}: its expected reward less the mean for ${others}.`;
  return card("Reasons", note, sections.effectsTable("Reason", "Effect", reasons));
}

function candidatesCard({ candidates, slots, offered }, toAll) {
  const isServed = (candidate) => slots.some((slot) => slot.index === candidate.index);
  const ranked = [...candidates].sort((one, other) => other.probability - one.probability || other.expected_reward - one.expected_reward);
  const shown = ranked.filter((each, n) => !toAll || n < CANDIDATES || isServed(each) || each.proposed);
  const bar = scale(shown.map((each) => each.probability ?? 0));
  const features = ({ action }) => {
    const all = action.vector.length ? [["vector", action.vector]] : Object.entries(action.features);
    return [all.slice(0, FEATURES).map((pair, n) => [n ? " · " : "", described(pair)]), all.length > FEATURES && " …"];
  };
  const title = (each) => [
    sections.actionName(each.action.action_id, each.index),
    isServed(each) && [" ", badge("Served", "good")],
    each.proposed && [" ", badge("The policy's choice", "warn")],
  ];
  return card(
    "Candidates",
    offered > candidates.length ? `The likeliest of ${format.count(offered)}.` : "With the chance that each had of coming first.",
    table("Candidates", [
      ["Candidate", title],
      ["Features", features, "features.optional"],
      ["Probability", (each) => format.percent(each.probability), "number"],
      ["", (each) => each.probability > 0 && bar(0, each.probability), "plot.short.optional", { "aria-hidden": "true" }],
      ["Expected then", (each) => format.number(each.expected_reward), "number"],
      ["Now", (each) => format.number(each.expected_now), "number.optional"],
    ], shown),
    shown.length < candidates.length && h("p.more", link(toAll, `All ${format.count(candidates.length)} candidates`)),
  );
}
