// One task: its rewards, its tastes and its decisions. It is all that a platform's key may see.

import { changesCard, loadMarks } from "../cards/changes.js";
import { coverageCard } from "../cards/coverage.js";
import { decisionsCard } from "../cards/decisions.js";
import { eventsCard } from "../cards/events.js";
import { liftCard, liftFigure } from "../cards/lift.js";
import { importanceCard, likesCard, shadowCard } from "../cards/model.js";
import { resultsCard } from "../cards/results.js";
import { loadTraffic, rewardCard, rewardFigure, trafficCard } from "../cards/traffic.js";
import { badge, card, figure, figures, grid } from "../dom.js";
import * as format from "../format.js";
import { tabbedHeading, taskLink } from "../navigation.js";
import { rangeBar } from "../range.js";
import { numberColumn, table, textColumn } from "../table.js";

/** @import { Task, View } from "../types.js" */

const NEAREST = 8;
const MUTED = 0.5; // of a full say in what tasks share

/** @param {View} view */
export async function taskPage(view) {
  const { server, caller, campaign, task } = view;
  const seesAll = caller.role !== "platform";
  const own = await server.call("getTask", { campaign, task, nearest: seesAll ? NEAREST : 0 });
  const summary = seesAll ? await server.call("getCampaign", { campaign, without_basis: true }) : null;
  const marks = await loadMarks(view, summary?.change_times);
  const traffic = await loadTraffic(view, marks);
  const effects = await server.call("getFeatureEffects", { campaign, task });
  const lift = traffic.hours.at(-1)?.lift;
  return [
    tabbedHeading(view, "Overview", badge("Task"), Number(own.influence) < MUTED && badge("Muted for sending junk", "warn")),
    figures(
      figure("Outcomes", format.count(own.learned), `${format.counted(own.rewards, "reward")} reported`),
      rewardFigure(traffic, "in this range"),
      lift && !lift.end_time && liftFigure(lift, traffic),
    ),
    rangeBar(view),
    grid(rewardCard(traffic), liftCard(traffic) ?? trafficCard(traffic)),
    shadowCard(traffic),
    await resultsCard(view),
    await coverageCard(view),
    changesCard(marks),
    grid(await eventsCard(view, marks), liftCard(traffic) && trafficCard(traffic)),
    grid(likesCard(effects), importanceCard(effects), nearestCard(view, own)),
    await decisionsCard(view),
  ];
}

/** @param {View} view @param {Task} task */
function nearestCard({ campaign }, { nearest }) {
  const rows = table("Nearest tasks", nearest, [
    textColumn("Task", (row) => row.task, ({ task }) => taskLink({ campaign, task })),
    numberColumn("Distance", (row) => row.distance),
  ]);
  return nearest.some(({ distance }) => distance) && card("Nearest tasks", "Those whose tastes are most like its own.", rows);
}
