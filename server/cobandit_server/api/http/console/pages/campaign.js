// One campaign: whether it pays, what is winning, and what has been learned.

import { changesCard, loadMarks } from "../cards/changes.js";
import { coverageCard } from "../cards/coverage.js";
import { decisionsCard } from "../cards/decisions.js";
import { eventsCard } from "../cards/events.js";
import { firstStepsCard, hasTraffic } from "../cards/first_steps.js";
import { liftCard, periodsCard, presentLiftFigure } from "../cards/lift.js";
import { calibrationCard, importanceCard, likesCard, shadowCard } from "../cards/model.js";
import { resultsCard } from "../cards/results.js";
import { tasksCard } from "../cards/tasks.js";
import { loadTraffic, regretCard, rewardCard, rewardFigure, trafficCard } from "../cards/traffic.js";
import { badge, card, figure, figures, grid, h, withCode } from "../dom.js";
import * as format from "../format.js";
import { tabbedHeading } from "../navigation.js";
import { rangeBar } from "../range.js";

/** @import { Campaign, View } from "../types.js" */

/** @param {Campaign} campaign */
export const campaignBadges = ({ settings, phase }) => [
  badge(settings?.policy ?? ""),
  settings?.shadow && badge("Shadow mode", "warn"),
  phase === "warmup" && badge("Warming up", "warn"),
];

/** @param {View} view */
export async function campaignPage(view) {
  const { server, campaign } = view;
  const summary = await server.call("getCampaign", { campaign, without_basis: true });
  const marks = await loadMarks(view, summary.change_times);
  const events = summary.events > 0 && (await eventsCard(view, marks));
  const top = [
    tabbedHeading(view, "Overview", campaignBadges(summary)),
    summary.findings.map(({ code, problem, cure }) => h("section.card.finding", { key: code }, h("h2", problem), h("p", withCode(cure)))),
    summary.jobs.map(({ kind, stage }) => card(`Under way: ${kind.replace("_", " ")}`, `Its stage is ${stage}.`)),
    !hasTraffic(summary) && (await firstStepsCard(view, summary)),
  ];
  if (!summary.decisions) return [top, events && [rangeBar(view), events], changesCard(marks)];
  const traffic = await loadTraffic(view, marks);
  const effects = await server.call("getFeatureEffects", { campaign });
  return [
    top,
    figures(
      figure("Decisions", format.count(summary.decisions), `in ${format.counted(summary.tasks, "task")}`, `${format.counted(summary.learned, "outcome")} learned`),
      rewardFigure(traffic, "in this range"),
      presentLiftFigure(summary, traffic),
    ),
    rangeBar(view),
    grid(rewardCard(traffic), liftCard(traffic) ?? trafficCard(traffic)),
    summary.settings?.shadow && shadowCard(traffic),
    await resultsCard(view),
    await coverageCard(view),
    periodsCard(summary),
    changesCard(marks),
    grid(events, liftCard(traffic) && trafficCard(traffic), regretCard(traffic)),
    grid(importanceCard(effects), likesCard(effects), await tasksCard(view, summary), calibrationCard(traffic)),
    await decisionsCard(view),
  ];
}
