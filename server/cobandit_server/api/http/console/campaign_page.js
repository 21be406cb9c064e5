// One campaign: whether it pays, what is winning, and what has been learned.

import { get } from "./api.js";
import { calibration, overTime } from "./charts.js";
import { card, empty, figures, grid, h, heading } from "./dom.js";
import * as format from "./format.js";
import { campaignBadges } from "./home_page.js";
import * as sections from "./sections.js";
import { taskMapCard } from "./task_map.js";

const FEWEST_IN_BIN = 30;

export async function campaignPage(name, query) {
  const page = ["campaigns", name];
  const campaign = await get(page, { without_basis: true });
  const [statistics, effects, actions, map, decisions] = await Promise.all([
    get([...page, "statistics"], { hours: sections.HOURS }),
    get([...page, "feature-effects"]),
    sections.actionsCard(page, query),
    taskMapCard(campaign),
    sections.decisionsCard(name),
  ]);
  const { hours } = statistics;
  return [
    heading([["Campaigns", "#/"]], name, campaignBadges(campaign)),
    campaign.findings.map(({ problem, cure }) => h("section.card.finding", h("h2", problem), h("p", withCode(cure)))),
    campaign.jobs.map(({ kind, stage }) => card(`Under way: ${kind.replace("_", " ")}`, `Its stage is ${stage}.`)),
    figures([
      ["Decisions", format.count(campaign.decisions), `${format.count(campaign.learned)} outcomes learned`],
      ["Mean reward", sections.recentReward(hours), "in the latest 24 hours with traffic"],
      sections.liftFigure(campaign),
      ["Tasks", format.count(campaign.tasks), `${campaign.rank} shared direction${campaign.rank === 1 ? "" : "s"}`],
    ]),
    campaign.settings.shadow && sections.shadowCard(statistics.shadow),
    grid(sections.rewardCard(hours), liftCard(campaign, hours)),
    actions,
    grid(map, calibrationCard(statistics.calibration)),
    grid(sections.importanceCard(effects), sections.likesCard(effects)),
    grid(regretCard(hours), sections.trafficCard(hours)),
    decisions,
  ];
}

const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? h("code", part) : part));

function liftCard({ settings }, hours) {
  const measured = hours.filter((hour) => hour.lift);
  const read = ({ lift }) => [lift.policy_mean - lift.holdout_mean, lift.lower, lift.upper];
  let without = "The holdout has had no reward yet.";
  if (settings.shadow) without = "In shadow mode the policy's own choices are never shown.";
  else if (!settings.holdout) without = withCode("It takes a holdout: `cobandit campaign update` with `--holdout 0.05`.");
  return card(
    "Lift",
    "The policy's mean reward less the holdout's so far, with its 95% interval.",
    measured.length ? overTime("Lift", measured, read, { tone: "good", each: format.signed }) : empty(without),
  );
}

function regretCard(hours) {
  const totals = new Map();
  hours.reduce((total, hour) => totals.set(hour, total + hour.estimated_regret).get(hour), 0);
  return card(
    "Regret",
    "The reward that it believes it has missed so far. The line flattens as it learns.",
    totals.get(hours.at(-1)) ? overTime("Regret", hours, (hour) => [totals.get(hour)], { tone: "warn" }) : empty("It is estimated once the warm-up is over."),
  );
}

function calibrationCard(all) {
  const bins = all.filter((bin) => bin.outcomes >= FEWEST_IN_BIN);
  return card(
    "Calibration",
    "On the dashed line, clicks come as often as the model expects.",
    bins.length ? calibration(bins) : empty("It takes some dozens of rewards of 0 or 1, after the warm-up."),
  );
}
