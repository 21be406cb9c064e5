// One action: its results, its features, and what goes with it.

import { within } from "../address.js";
import { unlessRefused } from "../api.js";
import { featuresOf } from "../cards/features.js";
import { previewCard } from "../cards/preview.js";
import { taskNames } from "../cards/tasks.js";
import { rewardOf } from "../cards/traffic.js";
import { badge, card, chips, figure, figures, h, link, name } from "../dom.js";
import * as format from "../format.js";
import { heading } from "../navigation.js";

/** @import { ActionResult, Candidate, View } from "../types.js" */

/** @param {View} view */
export async function actionPage(view) {
  const { server, caller, campaign, task, id } = view;
  const { action, title, state, result } = await server.call("getAction", { campaign, task, action_id: id });
  const features = action ? featuresOf(action) : [];
  const ofAll = caller.role !== "platform" && result && link(within({ campaign, task: "" }, "actions", id), "See those of all tasks");
  return [
    heading(view, title || id, badge("Action"), state === "retired" && badge("Retired", "warn"), action && availability(action)),
    h("p.note", "Its id is ", h("code", name(id)), ". ", task && ["The results are those of ", name(task), ". ", ofAll]),
    result ? resultFigures(result) : figures(figure("Shown", "0", "it has never been in a list")),
    features.length > 0 && card("Features", "", chips(features)),
    state && (await companionsCard(view)),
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

/** @param {View} view */
async function companionsCard(view) {
  const task = view.task || (await taskNames(view))[0];
  if (!task) return null;
  const own = { ...view, task };
  const note = ["The list that a stranger would get on its page at ", name(task), ". ", link(within(own, "try", "", { viewing: view.id }), "Try it for a visitor")];
  return previewCard(own, "What goes with it", note, { viewing: [view.id] }).catch(unlessRefused);
}
