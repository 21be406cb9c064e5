// What visitors did, by kind.

import { barChart } from "../charts/over_time.js";
import { card, empty, h, name } from "../dom.js";
import * as format from "../format.js";
import { rangeFields, spanOf, timeline } from "../range.js";
import { numberColumn, table, textColumn } from "../table.js";

/** @import { Mark, View } from "../types.js" */

const TONES = ["accent", "good", "warn", "bad", "muted"]; // the last is for all further kinds

/** @param {View} view @param {Mark[]} marks */
export async function eventsCard(view, marks) {
  const { server, campaign, task } = view;
  const { kinds, step } = await server.call("countEvents", { campaign, task, ...rangeFields(view) });
  if (!kinds.length) return null;
  /** @param {number} place Among the kinds. */
  const layerOf = (place) => Math.min(place, TONES.length - 1);
  const layers = kinds.slice(0, TONES.length).map(({ kind }, n) => ({ title: layerOf(n + 1) === n && kinds[n + 1] ? "others" : kind, tone: TONES[n] }));
  /** @type {Map<string | null, import("../charts/over_time.js").Bar>} */
  const byStart = new Map();
  kinds.forEach(({ steps }, n) => {
    for (const each of steps) {
      const bar = byStart.get(each.start_time) ?? { ...spanOf(each), values: layers.map(() => 0) };
      bar.values[layerOf(n)] += each.events;
      byStart.set(each.start_time, bar);
    }
  });
  const bars = [...byStart.values()].sort((one, other) => one.start - other.start);
  return card(
    "Events",
    `What visitors did in each ${step}, whether or not a list led to it.`,
    bars.length ? barChart("Events", timeline(view, step, bars, marks), bars, layers) : empty("There are none in this range."),
    table("Events by kind", kinds, [
      textColumn("Kind", (row) => row.kind, (row) => [h(`span.swatch.${TONES[layerOf(kinds.indexOf(row))]}`), name(row.kind)]),
      numberColumn("In this range", (row) => row.events, format.count),
      numberColumn("In all", (row) => row.total, format.count),
    ]),
  );
}
