// One action: its results, its features, and what goes with it.

import { within } from "../address.js";
import { unlessRefused } from "../api.js";
import { featuresOf } from "../cards/features.js";
import { previewCard } from "../cards/preview.js";
import { appliedRules } from "../cards/rules.js";
import { taskNames } from "../cards/tasks.js";
import { rewardOf } from "../cards/traffic.js";
import { badge, card, chips, figure, figures, h, link, name } from "../dom.js";
import * as format from "../format.js";
import { heading } from "../navigation.js";

/** @import { ActionResult, Candidate, View } from "../types.js" */

/** @param {View} view */
export async function actionPage(view) {
  const { server, caller, campaign, task, id } = view;
  const { action, title, state, result, events } = await server.call("getAction", { campaign, task, action_id: id });
  const features = action ? featuresOf(action) : [];
  // Lists come from the catalogue, and are for one task.
  const someTask = state && (task || (await taskNames(view))[0]);
  const own = someTask && { ...view, task: someTask };
  const ofAll = caller.role !== "platform" && result && link(within({ campaign, task: "" }, "actions", id), "See those of all tasks");
  return [
    heading(view, title || id, badge("Action"), state === "retired" && badge("Retired", "warn"), action && availability(action)),
    h("p.note", "Its id is ", h("code", name(id)), ". ", task && ["The results are those of ", name(task), ". ", ofAll]),
    result ? resultFigures(result) : figures(figure("Shown", "0", "it has never been in a list")),
    own && (await obstaclesCard(own).catch(unlessRefused)),
    eventsCard(events),
    features.length > 0 && card("Features", "", chips(features)),
    own && (await companionsCard(own).catch(unlessRefused)),
  ];
}

/** @param {Candidate} action */
function availability({ available_from, available_until }) {
  return [
    available_from && badge(`Available from ${format.minute(format.seconds(available_from))}`),
    available_until && badge(`Available until ${format.minute(format.seconds(available_until))}`),
  ];
}

/** @param {ActionResult} result */
function resultFigures(result) {
  const reward = rewardOf(result);
  return figures(
    figure("Shown", format.count(result.shown), `${format.percent(result.share)} of recent traffic`),
    figure("Mean reward", format.number(reward.value), reward.count ? `95% interval ${format.interval(reward)}` : "no outcome yet"),
    result.estimate !== null && figure("If shown to all", format.number(result.estimate), "what the model expects of it in the first slot"),
  );
}

/** Offered alone, it gives an empty list if a rule removes it. @param {View} view */
async function obstaclesCard({ server, campaign, task, id }) {
  const { slots, rules } = await server.call("selectAction", { campaign, task, action_ids: [id], slots: 1, preview: true });
  const removing = rules.filter(({ effect }) => effect.startsWith("removed 1"));
  const note = ["No list at ", name(task), " can have it now."];
  return !slots.length && card("Kept out by a rule", note, appliedRules({ rules: removing, shortfall: "" }));
}

/** @param {Record<string, number>} events */
function eventsCard(events) {
  const counts = Object.entries(events).map(([kind, count]) => figure(kind, format.count(count)));
  return counts.length > 0 && card("Events", "What visitors did with it, among the campaign's latest 500,000 events.", figures(counts));
}

/** @param {View} view */
function companionsCard(view) {
  const forVisitor = link(within(view, "try", "", { viewing: view.id }), "Try it for a visitor");
  const note = ["The list that a stranger would get on its page at ", name(view.task), ". ", forVisitor];
  return previewCard(view, "What goes with it", note, { viewing: [view.id] });
}
