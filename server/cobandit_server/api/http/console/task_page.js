// One task: its rewards, its tastes and its decisions.

import { get, href } from "./api.js";
import { badge, card, figures, grid, heading, link, name, table } from "./dom.js";
import * as format from "./format.js";
import * as sections from "./sections.js";

export async function taskPage(caller, campaign, taskName, query) {
  const base = ["campaigns", campaign];
  const page = [...base, "tasks", taskName];
  const task = await get(page, { nearest: caller.role === "platform" ? 0 : 8 });
  const [{ hours, shadow }, effects, actions, decisions] = await Promise.all([
    get([...base, "statistics"], { task: taskName, hours: sections.HOURS }),
    get([...base, "feature-effects"], { task: taskName }),
    sections.actionsCard(page, query, taskName),
    sections.decisionsCard(campaign, taskName),
  ]);
  const nearest = [
    ["Task", (row) => link(href([...base, "tasks", row.task]), name(row.task))],
    ["Distance", (row) => format.number(row.distance), "number"],
  ];
  return [
    heading(sections.trail(caller, campaign), taskName, badge("Task"), task.influence < 0.5 && badge("Muted for sending junk", "warn")),
    figures([
      ["Outcomes", format.count(task.learned), `${format.count(task.rewards)} rewards reported`],
      ["Mean reward", sections.recentReward(hours), "in the latest 24 hours with traffic"],
      ["Influence", format.percent(task.influence), "of a full say in what is shared"],
    ]),
    sections.shadowCard(shadow),
    grid(sections.rewardCard(hours), sections.trafficCard(hours)),
    grid(
      sections.likesCard(effects),
      task.nearest.length ? card("Nearest tasks", "Those whose tastes are most like its own.", table("Nearest tasks", nearest, task.nearest)) : sections.importanceCard(effects),
    ),
    actions,
    decisions,
  ];
}
