// A campaign's tasks: a map by the two shared directions in which they differ most, or else a list.

import { overview } from "../address.js";
import { collect } from "../api.js";
import { scatter } from "../charts/scatter.js";
import { card, h } from "../dom.js";
import * as format from "../format.js";
import { taskLink } from "../navigation.js";
import { sum } from "../sum.js";
import { numberColumn, table, textColumn } from "../table.js";

/** @import { Campaign, View } from "../types.js" */

const MOST_TASKS = 300;
const LARGEST_BASIS = 100_000; // numbers

/** The first of those that the key may see, by name. @param {View} view */
export async function taskNames({ server, caller, campaign }) {
  if (caller.role === "platform") return caller.tasks.filter((task) => !task.endsWith("*"));
  return (await server.call("listTasks", { campaign })).tasks.map((task) => task.name);
}

/** @param {View} view @param {Campaign} summary */
export async function tasksCard({ server, campaign }, summary) {
  if (summary.tasks < 2) return null;
  const { items: tasks, next } = await collect(MOST_TASKS, "", async (page) => {
    const answer = await server.call("listTasks", { campaign, with_weights: true, ...page });
    return [answer.tasks, answer.next_page_token];
  });
  const cut = next && `These are the first ${tasks.length} by name: search for the others.`;
  const placed = tasks.filter((task) => task.weights.length && task.model_version === tasks[0].model_version);
  if (placed.length < 2) {
    const rows = table("Tasks", tasks, [
      textColumn("Task", (task) => task.name, (task) => taskLink({ campaign, task: task.name })),
      numberColumn("Outcomes", (task) => task.learned, format.count),
    ]);
    return card("Tasks", cut, h("div.short", rows));
  }
  const [across, up] = widest(placed.map((task) => task.weights));
  const points = placed.map(({ name, weights, learned }) => {
    return { x: weights[across], y: up === undefined ? learned : weights[up], text: name, href: overview({ campaign, task: name }) };
  });
  const model = summary.rank * summary.dimension <= LARGEST_BASIS ? await server.call("getCampaign", { campaign }) : null;
  const known = model?.model_version === placed[0].model_version ? model : null;
  const titles = [ends(known, across), up === undefined ? "Outcomes →" : ends(known, up)];
  return card("Map of the tasks", `Those that are close have like tastes. ${cut}`, scatter("Map of the tasks", "Task", points, titles));
}

/** @param {number[][]} weights */
function widest(weights) {
  const spreads = weights[0].map((_, n) => {
    const mean = sum(weights, (each) => each[n]) / weights.length;
    return sum(weights, (each) => (each[n] - mean) ** 2);
  });
  return [...spreads.keys()].sort((one, other) => spreads[other] - spreads[one]);
}

/** Names the features that weigh most at each end of a direction. @param {Campaign | null} model @param {number} direction */
function ends(model, direction) {
  if (!model?.basis) return `Direction ${direction + 1} →`;
  const weights = model.basis.map((row, n) => row[direction] * model.feature_spreads[n]);
  const largest = Math.max(...weights.map(Math.abs));
  /** @param {number} sign */
  const end = (sign) => {
    const most = Math.max(...weights.map((weight) => sign * weight));
    const row = weights.indexOf(sign * most);
    return most > largest / 3 ? (model.feature_names[row] ?? `x[${row}]`).slice(0, 22) : "";
  };
  return [end(-1) && `← ${end(-1)}`, end(1) && `${end(1)} →`].filter(Boolean).join("        ");
}
