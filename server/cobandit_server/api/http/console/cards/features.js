// The features of an action or a context.

import { name } from "../dom.js";
import * as format from "../format.js";

/** @param {{ features: Record<string, import("../types.js").Feature>, vector?: number[] }} owner */
export function featuresOf({ features, vector = [] }) {
  return Object.entries(vector.length ? { vector } : features).map(([key, value]) => name(`${key}: ${format.feature(value)}`));
}
