// What was shown and earned over the range.

import { barChart, lineChart } from "../charts/over_time.js";
import { card, empty, figure } from "../dom.js";
import * as format from "../format.js";
import { rangeFields, spanOf, timeline } from "../range.js";
import { sum } from "../sum.js";

/** @import { ActionResult, Hour, Mark, Statistics, Timeline, View } from "../types.js" */
/** @typedef {Statistics & { timeline: Timeline }} Traffic */

const NONE_SHOWN = "Nothing was shown in this range.";

/** @param {View} view @param {Mark[]} marks @returns {Promise<Traffic>} */
export async function loadTraffic(view, marks) {
  const { server, campaign, task } = view;
  const statistics = await server.call("getStatistics", { campaign, task, ...rangeFields(view) });
  return { ...statistics, timeline: timeline(view, statistics.step, statistics.hours.map(spanOf), marks) };
}

/** Rewards come before misses, so a mean of the outcomes alone would flatter the latest. @param {Hour | ActionResult} result */
export function rewardOf(result) {
  const { mean_reward, lower, upper } = result.so_far ?? result;
  return { value: mean_reward, lower, upper, count: result.so_far ? result.shown : result.outcomes };
}

/** @param {Traffic} traffic @param {string} when In words. */
export function rewardFigure({ hours }, when) {
  const [rewards, shown] = [hours.map(rewardOf), sum(hours, (step) => step.shown)];
  const count = sum(rewards, (each) => each.count);
  if (!count) return figure("Mean reward", "–", shown ? `no outcome yet of ${format.counted(shown, "showing")}` : `nothing shown ${when}`);
  const mean = sum(rewards, (each) => each.count * Number(each.value)) / count;
  const of = count < shown ? `${format.counted(count, "outcome")} of ${format.counted(shown, "showing")}` : format.counted(shown, "showing");
  return figure("Mean reward", format.number(mean), `over ${of} ${when}`);
}

/** @param {Traffic} traffic @param {"small"} [size] */
export function rewardChart({ hours, timeline, settled_time }, size) {
  const points = hours.map((step) => ({ ...spanOf(step), ...rewardOf(step) })).filter(({ value }) => value !== null);
  return points.length > 0 && lineChart("Mean reward", timeline, points, { size, unsettled: size ? NaN : format.seconds(settled_time) });
}

/** @param {Traffic} traffic */
export function rewardCard(traffic) {
  const { hours, step, settled_time, timeline } = traffic;
  const unsettled = format.seconds(settled_time) < timeline.end ? " In the shade, rewards may still come." : "";
  const chart = rewardChart(traffic);
  if (!chart) return card("Reward", "", empty(hours.length ? "No showing in this range has an outcome." : NONE_SHOWN));
  return card("Reward", `The mean for each ${step}, with its 95% interval.${unsettled}`, chart);
}

/** @param {Traffic} traffic */
export function trafficCard({ hours, step, timeline }) {
  const bars = hours.map((each) => ({ ...spanOf(each), values: [each.shown] }));
  return bars.length > 0 && card("Traffic", `Actions shown in each ${step}.`, barChart("Shown", timeline, bars, [{ title: "Shown", tone: "accent" }]));
}

/** @param {Traffic} traffic */
export function regretCard({ hours, timeline }) {
  let total = 0;
  const points = hours.map((step) => ({ ...spanOf(step), value: (total += step.estimated_regret ?? 0), lower: null, upper: null }));
  const note = "The reward that it believes it has missed since this range began. The line flattens as it learns.";
  return total > 0 && card("Regret", note, lineChart("Regret", timeline, points, { tone: "warn" }));
}
