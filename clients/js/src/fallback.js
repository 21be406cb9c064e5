// The client's own list, for when the service cannot make one and a page must still render.

import { isOutage } from "./errors.js";

/** @import { Choice, SelectActionBody } from "./api.js" */
/** @import { Decision, Fallback, Id } from "./types.js" */

// The id of a real decision has a "/", so any process can tell this one from them.
export const FALLBACK_ID = "fallback";

const MOST_SLOTS = 100;
const UNSCORED = { probability: 1, expected_reward: 0, width: 0 };

/** @param {Iterable<Id> | null} [ids] */
const texts = (ids) => Array.from(ids ?? [], String);

/**
 * Undefined unless it is wanted, there is an outage, and some action is left.
 * @param {SelectActionBody} request
 * @param {Fallback} fallback
 * @param {unknown} cause
 * @returns {Decision | undefined}
 */
export function fallbackDecision(request, fallback, cause) {
  if (!(fallback && isOutage(cause))) return undefined;
  const own = fallback === true ? [] : fallback;
  const slots = fill(request, own).map((each) => ({ ...UNSCORED, reason: "", title: "", ...each }));
  if (!slots.length) return undefined;
  return {
    decision_id: FALLBACK_ID,
    index: slots[0].index,
    action_id: slots[0].action_id,
    ...UNSCORED,
    phase: "warmup",
    model_version: 0,
    holdout: false,
    slots: request.slots || request.named_slots?.length || request.preview ? slots : [],
    candidates: [],
    shadow: false,
    left_out: [],
    shortfall: "",
    rules: [],
    fallback: true,
    cause,
  };
}

/**
 * Filters and the other rules need the catalogue or the visitor's events, and so are not applied.
 * @param {SelectActionBody} request
 * @param {readonly Id[]} own
 * @returns {Pick<Choice, "index" | "action_id" | "pinned">[]}
 */
function fill(request, own) {
  const named = request.named_slots?.map((slot) => texts(slot.exclude)) ?? [];
  const barred = named.length ? named : Array.from({ length: Math.min(request.slots || 1, MOST_SLOTS) }, () => texts());
  const pins = barred.map((_, slot) => request.pins?.[slot]?.toString());
  const preferred = [...texts(request.baseline), ...texts(own)];
  const offer = offered(request) ?? [...new Set([...preferred, ...pins.filter((id) => id !== undefined)])];

  const excluded = new Set([...texts(request.exclude), ...texts(request.viewing)]);
  const order = [...preferred.map((id) => offer.indexOf(id)), ...offer.keys()];
  const left = new Set(order.filter((index) => index >= 0 && !excluded.has(offer[index])));
  /** @param {number} slot @param {string} [pin] */
  const take = (slot, pin) => {
    const index = [...left].find((n) => offer[n] === (pin ?? offer[n]) && !barred[slot].includes(offer[n]));
    if (index === undefined) return undefined;
    left.delete(index);
    return { index, action_id: offer[index], pinned: pin !== undefined };
  };

  const choices = pins
    .map((pin, slot) => (pin === undefined ? undefined : take(slot, pin)))
    .map((pinned, slot) => pinned ?? take(slot));
  // Moved up, an action could land in a slot that excludes it.
  return named.length && choices.includes(undefined) ? [] : choices.filter((each) => each !== undefined);
}

/** The ids in the request's order, or undefined if it leaves them to the catalogue. @param {SelectActionBody} request */
function offered({ action_ids, candidates, matrix }) {
  const ids = candidates?.map((each) => (typeof each === "object" ? (each.action_id ?? "") : each));
  return [texts(action_ids), texts(ids), matrix?.map(() => "")].find((each) => each?.length);
}
