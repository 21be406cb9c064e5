// What the policy earns beyond the holdout.

import { lineChart } from "../charts/over_time.js";
import { card, figure, h } from "../dom.js";
import * as format from "../format.js";
import { spanOf } from "../range.js";
import { numberColumn, optional, table, textColumn, timeColumn } from "../table.js";

/** @import { Campaign, Lift } from "../types.js" */
/** @import { Traffic } from "./traffic.js" */

const CHOICES = new Map([["random", "at random"], ["best_sellers", "best sellers"], ["first", "your own list"]]);

/** @param {Lift} lift */
const difference = (lift) => (lift.policy_outcomes && lift.holdout_outcomes ? Number(lift.policy_mean) - Number(lift.holdout_mean) : null);

/** @param {Lift} lift */
const unitOf = (lift) => (lift.unit === "visitors" ? "visitor" : "outcome");

/** @param {Lift} lift */
const holdoutOf = (lift) => `${format.share(lift.holdout)}, ${CHOICES.get(lift.holdout_choice) ?? lift.holdout_choice}`;

/** @param {Lift} lift */
function verdict({ lower, upper }) {
  if (lower !== null && lower > 0) return { tone: "good", text: "the policy beats the holdout" };
  if (upper !== null && upper < 0) return { tone: "bad", text: "the holdout beats the policy" };
  return { tone: "", text: "no clear difference yet" };
}

/**
 * A share of the holdout's mean says something only if no reward is negative, and that mean is clear of 0.
 * @param {Lift} lift @param {Traffic} traffic
 */
function asShare(lift, { lowest_reward }) {
  const [base, doubt] = [Number(lift.holdout_mean), (Number(lift.upper) - Number(lift.lower)) / 2];
  return Number(lowest_reward) >= 0 && Number(lift.policy_mean) >= 0 && base > doubt && format.gain(Number(difference(lift)) / base);
}

/** @param {Lift} lift @param {Traffic} traffic */
export function liftFigure(lift, traffic) {
  const label = `Lift per ${unitOf(lift)}`;
  if (lift.lower === null) {
    const counts = `${format.counted(lift.policy_outcomes, unitOf(lift))} against ${format.count(lift.holdout_outcomes)} in the holdout`;
    return figure(label, "–", "too few rewards to tell", counts);
  }
  const [{ tone, text }, share] = [verdict(lift), asShare(lift, traffic)];
  return figure(
    label,
    h(`span.${tone}`, format.signed(difference(lift)), share && [" ", h("small", share)]),
    `${format.number(lift.policy_mean)} against ${format.number(lift.holdout_mean)}: ${text}`,
    `95% interval ${format.interval(lift, format.signed)}`,
  );
}

/** @param {Campaign} campaign @param {Traffic} traffic */
export function presentLiftFigure({ lift, settings }, traffic) {
  if (settings?.shadow) return figure("Lift", "–", "not measured in shadow mode");
  return lift ? liftFigure(lift, traffic) : figure("Lift", "–", "not measured without a holdout");
}

/** @param {Traffic} traffic */
export function liftCard({ hours, timeline }) {
  // A point that has no interval yet would look the surest of all.
  const points = hours.flatMap(({ lift, ...step }) => {
    return lift && lift.lower !== null ? [{ ...spanOf(step), lift, value: difference(lift), lower: lift.lower, upper: lift.upper, line: lift.start_time }] : [];
  });
  const last = points.at(-1)?.lift;
  if (!last) return null;
  const since = points.every(({ line }) => line === last.start_time) ? format.minute(format.seconds(last.start_time)) : "each period began";
  const cohorts = last.unit === "visitors" ? " A point has the visitors who had come by then, with all their rewards to date." : "";
  const note = `The policy's reward per ${unitOf(last)} less the holdout's, since ${since}, with its 95% interval.${cohorts}`;
  return card("Lift", note, lineChart("Lift", timeline, points, { tone: "good", each: format.signed }));
}

/** @param {Campaign} campaign */
export function periodsCard({ lifts }) {
  if (!lifts.length) return null;
  /** @param {number | null} mean @param {number} count */
  const side = (mean, count) => (count ? [format.number(mean), " ", h("span.aside", `of ${format.count(count)}`)] : "–");
  return card(
    "Lift by period",
    "A new period begins when the holdout or the rewards are set anew.",
    table("Periods", lifts, [
      timeColumn("From", (lift) => format.seconds(lift.start_time), format.minute),
      optional(timeColumn("To", (lift) => format.seconds(lift.end_time) || Infinity, (time) => (time < Infinity ? format.minute(time) : "now"))),
      optional(textColumn("Held out", holdoutOf)),
      textColumn("Per", unitOf),
      optional({ ...numberColumn("Policy", (lift) => lift.policy_mean), cell: (lift) => side(lift.policy_mean, lift.policy_outcomes) }),
      optional({ ...numberColumn("Holdout", (lift) => lift.holdout_mean), cell: (lift) => side(lift.holdout_mean, lift.holdout_outcomes) }),
      { ...numberColumn("Lift", difference), cell: (lift) => h(`span.${verdict(lift).tone}`, format.signed(difference(lift))) },
      { title: "95% interval", cell: (lift) => (lift.lower === null ? "too few to tell" : format.interval(lift, format.signed)), kind: "number.optional" },
    ]),
  );
}
