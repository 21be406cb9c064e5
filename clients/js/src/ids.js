// The ids that make a retry count once. The caller's objects are never changed.

/** The time comes first, so that new rows land together in the server's index. */
function newId() {
  /** @type {(value: number, digits: number) => string} */
  const hex = (value, digits) => value.toString(16).padStart(digits, "0");
  const random = Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => hex(byte, 2));
  return hex(Date.now() * 1000, 13) + random.join("");
}

/** The number 0 is an id. @param {unknown} id */
const isUnset = (id) => (id ?? "") === "";

/** @template {{ request_id?: unknown }} T @param {T} request @returns {T} */
export const withRequestId = (request) =>
  isUnset(request?.request_id) ? { ...request, request_id: newId() } : request;

/**
 * One that has a time counts once by its content. It is given no time here, as a visitor's clock
 * may be wrong, and an event that seems to come before its list earns no reward.
 * @param {import("./api.js").EventInput} event
 */
export const withEventId = (event) =>
  isUnset(event?.event_id) && isUnset(event?.time) ? { ...event, event_id: newId() } : event;
