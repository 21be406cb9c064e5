// From a call's fields to its path, query and body.

import { invalid } from "./errors.js";

/**
 * @param {import("./routes.js").Route} route
 * @param {Record<string, unknown>} fields
 * @returns {{ target: string, body?: string }}
 */
export function encode({ verb, path }, fields) {
  const rest = { ...fields };
  const target = path.replace(/{(\w+)}/g, (_, name) => {
    const text = nameIn(fields, name);
    if (text === "." || text === "..") return "-"; // which no URL can hold, so it stays a field
    delete rest[name];
    return encodeURIComponent(text);
  });
  if (verb !== "GET" && verb !== "DELETE") return { target, body: JSON.stringify(rest, exactly) };
  const given = Object.entries(asSent(rest)).filter(([, value]) => value !== null);
  return { target: given.length ? `${target}?${new URLSearchParams(given)}` : target };
}

/** As the server gets them. @param {object} fields */
export const asSent = (fields) => JSON.parse(JSON.stringify(fields, exactly));

/** Anything else would lead to another route. @param {Record<string, unknown>} fields @param {string} name */
function nameIn(fields, name) {
  const value = fields[name];
  const text = ["string", "number", "bigint"].includes(typeof value) ? String(value) : "";
  if (!text) throw invalid(`${name} is required, as text`);
  return text;
}

/**
 * JSON would turn these into null or {}, which the server takes as unset.
 * @this {Record<string, unknown>}
 * @param {string} name
 * @param {unknown} value
 */
function exactly(name, value) {
  const given = this[name];
  const number = given instanceof Date ? given.getTime() : given;
  if (typeof number === "number" && !Number.isFinite(number)) {
    throw invalid(`${Array.isArray(this) ? "an item of a list" : name} is ${given}`);
  }
  if (given instanceof Map) return Object.fromEntries(given);
  if (given instanceof Set || given instanceof Float32Array || given instanceof Float64Array) return [...given];
  return typeof given === "bigint" ? String(given) : value;
}
