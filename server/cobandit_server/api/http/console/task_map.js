// The tasks by their weights, along the two shared directions in which they differ most.

import { get, href, list } from "./api.js";
import { scatter } from "./charts.js";
import { card, empty, link, name, table } from "./dom.js";
import * as format from "./format.js";
import { sum, taskFinder } from "./sections.js";

const MOST_TASKS = 300;
const LARGEST_BASIS = 100_000; // numbers
const LISTED = 8;

export async function taskMapCard(campaign) {
  const page = ["campaigns", campaign.name];
  const [{ items: tasks, more }, model] = await Promise.all([
    list([...page, "tasks"], "tasks", MOST_TASKS, { with_weights: true }),
    campaign.rank && campaign.rank * campaign.dimension <= LARGEST_BASIS ? get(page) : null,
  ]);
  const cell = (task) => link(href([...page, "tasks", task.name]), name(task.name));
  const placed = tasks.filter((task) => task.weights.length && task.model_version === tasks[0].model_version);
  const finder = more && taskFinder(campaign.name);
  if (placed.length < 2) {
    if (!tasks.length) return card("Map of the tasks", "", empty("A task exists from its first decision."));
    const columns = [["Task", cell], ["Outcomes", (task) => format.count(task.learned), "number"]];
    const note = "There is a map once the tasks are found to differ in taste.";
    return card("Map of the tasks", note, table("Tasks", columns, tasks.slice(0, LISTED)), tasks.length > LISTED && taskFinder(campaign.name));
  }
  const [across, up] = widest(placed.map((task) => task.weights));
  const points = placed.map((task) => ({
    x: task.weights[across],
    y: up === undefined ? task.learned : task.weights[up],
    text: task.name,
    cell: () => cell(task),
    href: href([...page, "tasks", task.name]),
  }));
  const known = model?.model_version === placed[0].model_version ? model : null;
  const titles = [ends(known, across), up === undefined ? "Outcomes →" : ends(known, up)];
  const note = `Those that are close have like tastes.${more ? ` These are the first ${tasks.length} by name.` : ""}`;
  return card("Map of the tasks", note, scatter("Map of the tasks", points, titles), finder);
}

function widest(weights) {
  const spread = (n) => {
    const mean = sum(weights, (each) => each[n]) / weights.length;
    return sum(weights, (each) => (each[n] - mean) ** 2);
  };
  const spreads = weights[0].map((_, n) => spread(n));
  return [...spreads.keys()].sort((one, other) => spreads[other] - spreads[one]);
}

// Names the features that weigh most at each end of a direction.
function ends(model, direction) {
  if (!model) return `Direction ${direction + 1} →`;
  const weights = model.basis.map((row, n) => row[direction] * model.feature_spreads[n]);
  const largest = Math.max(...weights.map(Math.abs));
  const end = (sign) => {
    const most = Math.max(...weights.map((weight) => sign * weight));
    const row = weights.indexOf(sign * most);
    return most > largest / 3 ? (model.feature_names[row] ?? `x[${row}]`).slice(0, 22) : "";
  };
  return [end(-1) && `← ${end(-1)}`, end(1) && `${end(1)} →`].filter(Boolean).join("        ");
}
