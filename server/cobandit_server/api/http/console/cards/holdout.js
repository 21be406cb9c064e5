// A preview is always the model's list, which a visitor in the holdout does not get.

import { h, joined, name } from "../dom.js";
import * as format from "../format.js";
import { actionName } from "../navigation.js";

/** @import { Visitor } from "../types.js" */

/** @param {Visitor} visitor */
export const isHeldOut = ({ decisions }) => decisions[0]?.chosen_by === "holdout";

/** @param {Visitor} visitor */
export function holdoutNotice(visitor) {
  if (!isHeldOut(visitor)) return null;
  const [{ time, slots }] = visitor.decisions;
  return h(
    "p.finding",
    h("strong", "While they are in the holdout, they do not get the model's list below. "),
    `On ${format.minute(format.seconds(time))} the holdout gave them `,
    joined(slots.map((slot) => name(actionName(slot))), ", "),
    ".",
  );
}
