// The parts that a campaign's page and a task's have in common.

import { href, list } from "./api.js";
import { overTime } from "./charts.js";
import { badge, card, empty, h, link, name, scale, table } from "./dom.js";
import * as format from "./format.js";

export const HOURS = 168;
const ACTIONS = 10;

export const MAKERS = {
  best: ["Best guess", "good", "No candidate had a higher expected reward."],
  exploration: ["Exploration", "warn", "Another had a higher expected reward. This one was tried, to learn about it."],
  warmup: ["Warm-up", "", "Chosen at random, as there was too little to learn from."],
  holdout: ["Holdout", "", "Chosen by the holdout and not by the policy, to measure the lift."],
  shadow: ["Shadow", "", "In shadow mode the caller's own first candidate is always served."],
  import: ["Imported", "", "Another system made this decision."],
  policy: ["Policy", "", "Chosen by the policy."],
};

export const actionName = (id, index) => name(id || `#${index}`);
export const madeBy = ({ chosen_by }) => badge(...(MAKERS[chosen_by] ?? [chosen_by]));
export const sum = (items, read) => items.reduce((total, each) => total + read(each), 0);

export function recentReward(hours) {
  const latest = hours.slice(-24);
  const outcomes = sum(latest, (hour) => hour.outcomes);
  return format.number(outcomes ? sum(latest, (hour) => hour.outcomes * hour.mean_reward) / outcomes : null);
}

export function liftFigure({ lift, settings }) {
  if (settings.shadow) return ["Lift", "–", "in shadow mode"];
  if (!lift) return ["Lift", "–", "needs a holdout"];
  if (lift.lower === null) return ["Lift", "–", "too few outcomes yet"];
  const difference = lift.policy_mean - lift.holdout_mean;
  const value = lift.holdout_mean > 0 ? format.gain(difference / lift.holdout_mean) : format.signed(difference);
  const [tone, verdict] = lift.lower > 0 ? ["good", "over the holdout"] : lift.upper < 0 ? ["bad", "under the holdout"] : ["", "not clear yet"];
  return ["Lift", h(`span.${tone}`, value), verdict];
}

export function rewardCard(hours) {
  const chart = hours.some((hour) => hour.outcomes) && overTime("Mean reward", hours, (hour) => [hour.mean_reward, hour.lower, hour.upper]);
  return card("Reward", "The mean for each hour's decisions, with its 95% interval.", chart || empty("No reward is final yet."));
}

export function trafficCard(hours) {
  const chart = hours.length > 0 && overTime("Shown", hours, (hour) => [hour.shown], { bars: true, each: format.count });
  return card("Traffic", "Actions shown in each hour.", chart || empty("Nothing has been shown yet."));
}

export function effectsTable(label, heading, effects, each = format.signed) {
  const bar = scale(effects.map(({ effect }) => effect));
  const tone = (effect) => (each !== format.signed ? "accent" : effect > 0 ? "good" : "bad");
  return table(label, [
    [label, (row) => name(row.name)],
    ["", ({ effect }) => bar(0, effect, { tone: tone(effect) }), "plot", { "aria-hidden": "true" }],
    [heading, ({ effect }) => each(effect), "number"],
  ], effects);
}

export function importanceCard({ importance }) {
  return card(
    "Features that matter",
    "Each one's share in the differences between candidates.",
    importance.length ? effectsTable("Feature", "Share", importance.slice(0, 8), format.percent) : empty("Nothing has been learned yet."),
  );
}

export function likesCard({ likes }) {
  const shown = likes.length > 8 ? [...likes.slice(0, 4), ...likes.slice(-4)] : likes;
  return card(
    "Likes and dislikes",
    "How much more than average an action with this feature is expected to earn.",
    likes.length ? effectsTable("Feature of the action", "Reward", shown) : empty("Nothing has been learned yet."),
  );
}

export async function actionsCard(page, query, task = "") {
  const view = { sort: query.get("sort") ?? "share", actions: Math.min(+query.get("actions") || ACTIONS, 1000) };
  const { items, more } = await list([...page.slice(0, 2), "action-results"], "results", view.actions, { task, sort: view.sort });
  const note = "What each has earned where it was shown, and what the model would expect if every visitor were shown it.";
  if (!items.length) return card("Winning actions", note, empty("No action with an id has been shown yet."));
  const bar = scale(items.flatMap((each) => (each.outcomes ? [each.lower, each.upper] : [])));
  const sortable = (title, sort, cell, kind) => {
    const order = sort === "id" ? "ascending" : "descending";
    return [link(href(page, { ...view, sort }), title), cell, kind, sort === view.sort && { "aria-sort": order }];
  };
  const columns = [
    sortable("Action", "id", (row) => name(row.action_id)),
    sortable("Recent share", "share", (row) => format.percent(row.share), "number"),
    sortable("Shown", "shown", (row) => format.count(row.shown), "number.optional"),
    sortable("Mean reward", "reward", (row) => format.number(row.mean_reward), "number"),
    ["", (row) => row.outcomes > 0 && bar(row.lower, row.upper, { mark: row.mean_reward }), "plot.optional", { "aria-hidden": "true" }],
    ["95% interval", (row) => format.range(row.lower, row.upper), "number.optional"],
    ["If shown to all", (row) => format.number(row.estimate), "number.optional"],
  ];
  const further = more && view.actions < 1000 && h("p.more", link(href(page, { ...view, actions: 5 * view.actions }), "More actions"));
  return card("Winning actions", note, table("Actions", columns, items), further);
}

export function decisionsTable(campaign, decisions, { withTask }) {
  if (!decisions.length) return empty("There are no decisions yet.");
  const reward = ({ slots }) => {
    const known = slots.filter((slot) => slot.reward !== null);
    return known.length ? format.number(sum(known, (slot) => slot.reward)) : slots[0].state;
  };
  const served = ({ slots: [first, ...rest] }) => [actionName(first.action_id, first.index), rest.length > 0 && ` and ${rest.length} more`];
  const columns = [
    ["Time", (row) => h("span.nowrap", link(href(["campaigns", campaign, "decisions", row.decision_id]), format.moment(row.time)))],
    withTask && ["Task", (row) => link(href(["campaigns", campaign, "tasks", row.task]), name(row.task)), "optional"],
    ["Served", served],
    ["Chosen by", madeBy, "optional"],
    ["Reward", reward, "number"],
  ];
  return table("Decisions", columns.filter(Boolean), decisions);
}

export async function decisionsCard(campaign, task = "") {
  const { items, more } = await list(["campaigns", campaign, "decisions"], "decisions", 8, { task });
  const further = more && h("p.more", link(href(["campaigns", campaign, "decisions"], task && { task }), "More decisions"));
  return card("Recent decisions", "Open one to see its candidates and reasons.", decisionsTable(campaign, items, { withTask: !task }), further);
}

export function shadowCard(report) {
  if (!report) return null;
  const agreed = `It would have chosen as you did in ${format.percent(report.agreed / report.decisions)} of ${format.count(report.decisions)} decisions. Exploration aside, it rated your choice highest in ${format.percent(report.rated_best / report.decisions)}.`;
  const means = report.outcomes > 0 && ` It expected ${format.number(report.expected_reward)} of your choices, and they earned ${format.number(report.mean_reward)}.`;
  const explained = report.explained !== null && ` Its predictions explain ${format.percent(report.explained)} of the variance.`;
  return card("Shadow mode", "This shows no lift: what it would have chosen instead was never shown.", h("p.more", agreed, means, explained));
}

// A platform's key cannot open the campaign as a whole.
export function trail(caller, campaign) {
  return caller.role === "platform" ? [[campaign, "#/"]] : [["Campaigns", "#/"], [campaign, href(["campaigns", campaign])]];
}

export function taskFinder(campaign) {
  const input = h("input", { id: "task", required: "", autocomplete: "off" });
  const form = h("form", h("label", { for: "task" }, "Open a task by name"), input, h("button", "Open"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    location.hash = href(["campaigns", campaign, "tasks", input.value]);
  });
  return form;
}
