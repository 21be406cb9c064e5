// What the model has learned, and how well it predicts. A card comes once it has something to show.

import { UNSEEN, axis, chart, colour, dots, drawing, numberTick } from "../charts/chart.js";
import { card, more, scale } from "../dom.js";
import * as format from "../format.js";
import { numberColumn, table, textColumn } from "../table.js";

/** @import { Effect, FeatureEffects, Statistics } from "../types.js" */

const LISTED = 8;
const FEWEST_IN_BIN = 30;

/** @param {string} label @param {string} title Of the numbers. @param {Effect[]} effects */
export function effectsTable(label, title, effects, each = format.signed) {
  const bar = scale(effects.map(({ effect }) => effect));
  /** @param {Effect} row */
  const tone = ({ effect }) => (each !== format.signed ? "accent" : Number(effect) > 0 ? "good" : "bad");
  return table(label, effects, [
    textColumn(label, (row) => row.name),
    { title: "", cell: (row) => bar(0, row.effect, { tone: tone(row) }), kind: "plot" },
    numberColumn(title, (row) => row.effect, each),
  ]);
}

/** @param {FeatureEffects} effects */
export function importanceCard({ importance }) {
  const note = "Each one's share in the differences between candidates.";
  return importance.length > 0 && card("Features that matter", note, effectsTable("Feature", "Share", importance.slice(0, LISTED), format.percent));
}

/** @param {FeatureEffects} effects */
export function likesCard({ likes }) {
  const shown = likes.length > LISTED ? [...likes.slice(0, LISTED / 2), ...likes.slice(-LISTED / 2)] : likes;
  const note = "How much more than average an action with this feature is expected to earn.";
  return likes.length > 0 && card("Likes and dislikes", note, effectsTable("Feature of the action", "Reward", shown));
}

/** @param {Statistics} statistics */
export function calibrationCard({ calibration }) {
  const bins = calibration.filter((bin) => bin.outcomes >= FEWEST_IN_BIN);
  if (!bins.length) return null;
  const [expected, clicked] = [bins.map((bin) => Number(bin.expected_reward)), bins.map((bin) => Number(bin.mean_reward))];
  const top = 1.15 * Math.max(...expected, ...clicked) || 1;
  const diagonal = drawing((context, { bbox }) => {
    Object.assign(context, { strokeStyle: colour("muted"), lineWidth: devicePixelRatio });
    context.setLineDash([4 * devicePixelRatio, 4 * devicePixelRatio]);
    context.stroke(new Path2D(`M${bbox.left} ${bbox.top + bbox.height}L${bbox.left + bbox.width} ${bbox.top}`));
  });
  /** @param {string} label */
  const percents = (label) => ({ ...axis((value) => `${numberTick(100 * value)}%`), label });
  const plot = chart({
    label: "Calibration",
    size: "tall",
    rows: bins,
    columns: [
      { ...numberColumn("Expected", (bin) => bin.expected_reward, format.percent), kind: "" },
      numberColumn("Clicked", (bin) => bin.mean_reward, format.percent),
      { title: "95% interval", cell: (bin) => format.interval(bin, format.percent), kind: "number" },
      numberColumn("Outcomes", (bin) => bin.outcomes, format.count),
    ],
    pointedAt: ({ cursor }) => bins[cursor.idx ?? -1],
    data: [expected, clicked, bins.map((bin) => bin.lower), bins.map((bin) => bin.upper)],
    options: () => ({
      series: [{}, { stroke: colour("accent"), width: 2, points: dots("accent", 7) }, UNSEEN, UNSEEN],
      bands: [{ series: [3, 2], fill: `${colour("accent")}2e` }],
      scales: { x: { time: false, range: () => [0, top] }, y: { range: () => [0, top] } },
      axes: [{ ...percents("Expected"), size: 28 }, percents("Clicked")],
      padding: [10, 18, 0, 0],
      hooks: { drawAxes: [diagonal] },
    }),
  });
  return card("Calibration", "On the dashed line, clicks come as often as the model expects. Of first slots, at any time.", plot);
}

/** @param {Statistics} statistics */
export function shadowCard({ shadow }) {
  if (!shadow) return null;
  const { decisions, agreed, rated_best, outcomes, expected_reward, mean_reward, explained } = shadow;
  return card(
    "Shadow mode",
    "This shows no lift: what it would have chosen instead was never shown.",
    more(
      `It would have chosen as you did in ${format.percent(agreed / decisions)} of ${format.counted(decisions, "decision")}. `,
      `Exploration aside, it rated your choice highest in ${format.percent(rated_best / decisions)}.`,
      outcomes > 0 && ` It expected ${format.number(expected_reward)} of your choices, and they earned ${format.number(mean_reward)}.`,
      explained !== null && ` Its predictions explain ${format.percent(explained)} of the variance.`,
    ),
  );
}
