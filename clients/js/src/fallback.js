// The client's own list, for when the service cannot make one and a page must still render.
// A test holds it to the Python client's.

import { asSent } from "./encoding.js";
import { isOutage } from "./errors.js";

/** @import { Choice, SelectActionBody } from "./api.js" */
/** @import { Decision, Id } from "./types.js" */

/**
 * The caller's ids, beside the request's own.
 * @typedef {object} Spares
 * @property {readonly Id[]} forCall Given with the request, and so taken to meet its rules.
 * @property {readonly Id[]} forClient
 */

// The id of a real decision has a "/", so any process can tell this one from them.
export const FALLBACK_ID = "fallback";

const UNSCORED = { probability: 1, expected_reward: 0, width: 0 };

/** @param {readonly Id[] | null} [ids] */
const texts = (ids) => (ids ?? []).map(String);

/**
 * Undefined unless it is wanted, there is an outage, and some action is left.
 * @param {SelectActionBody} request
 * @param {Spares | undefined} spares
 * @param {unknown} cause
 * @returns {Decision | undefined}
 */
export function fallbackDecision(request, spares, cause) {
  if (!(spares && isOutage(cause))) return undefined;
  const slots = fill(asSent(request), spares).map((each) => ({ ...UNSCORED, reason: "", title: "", ...each }));
  if (!slots.length) return undefined;
  return {
    decision_id: FALLBACK_ID,
    index: slots[0].index,
    action_id: slots[0].action_id,
    pinned: slots[0].pinned,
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
 * @param {SelectActionBody} request
 * @param {Spares} spares
 * @returns {Pick<Choice, "index" | "action_id" | "pinned">[]}
 */
function fill(request, spares) {
  const pins = new Map(
    Object.entries(request.pins ?? {}).flatMap(([slot, id]) => (id === null ? [] : [[Number(slot), String(id)]])),
  );
  let left = allowed(request, spares, [...pins.values()]);
  const chosen = [];
  for (let slot = 0; slot < (request.named_slots?.length || request.slots || 1); slot++) {
    const barred = texts(request.named_slots?.[slot]?.exclude);
    const later = [...pins].filter(([other]) => other > slot).map(([, id]) => id);
    const fitting = left.filter(({ action_id }) => !barred.includes(action_id));
    const pinned = fitting.find(({ action_id }) => action_id === pins.get(slot));
    const best = pinned ?? fitting.find(({ action_id }) => !later.includes(action_id)) ?? fitting[0];
    if (!best) break;
    left = left.filter((each) => each !== best);
    chosen.push({ ...best, pinned: best === pinned });
  }
  return chosen;
}

/**
 * Best first. Only the server can judge features and histories, so under such rules only what the
 * caller has vouched for will do.
 * @param {SelectActionBody} request
 * @param {Spares} spares
 * @param {string[]} pinned
 */
function allowed(request, { forCall, forClient }, pinned) {
  const vouched = new Set([...texts(request.baseline), ...texts(forCall)]);
  const preferred = [...new Set([...vouched, ...texts(forClient)])];
  const ranks = new Map(preferred.map((id, rank) => [id, rank]));
  /** @param {{ action_id: string }} choice */
  const rank = ({ action_id }) => ranks.get(action_id) ?? ranks.size;
  const excluded = new Set([...texts(request.exclude), ...texts(request.viewing)]);
  const hasRules = [request.filter, request.max_per, request.exclude_had].some((rule) => Object.keys(rule ?? {}).length);
  return (offered(request) ?? [...new Set([...preferred, ...pinned])])
    .map((action_id, index) => ({ index, action_id }))
    .filter(({ action_id }) => !excluded.has(action_id) && (vouched.has(action_id) || !hasRules))
    .filter(({ index }) => isAvailable(request.candidates?.[index]))
    .sort((a, b) => rank(a) - rank(b));
}

/** The ids in the request's order, or undefined if it leaves them to the catalogue. @param {SelectActionBody} request */
function offered({ action_ids, candidates, matrix }) {
  const ids = candidates?.map((each) => (typeof each === "object" ? (each?.action_id ?? "") : each));
  return [texts(action_ids), texts(ids), matrix?.map(() => "")].find((each) => each?.length);
}

/** @param {NonNullable<SelectActionBody["candidates"]>[number]} [candidate] */
function isAvailable(candidate) {
  if (!candidate || typeof candidate !== "object") return true;
  const [from, until] = [candidate.available_from, candidate.available_until].map((time) => Date.parse(String(time)));
  return !(Date.now() < from || Date.now() >= until);
}
