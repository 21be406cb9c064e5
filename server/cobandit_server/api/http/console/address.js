// The addresses of the console's pages, such as #/campaigns/shop/actions/teapot?task=web.

/** @import { Scope } from "./types.js" */
/** @typedef {Record<string, string>} Query An empty value is left out. */

export function current() {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { path, parts: path.split("/").map(decoded), query: new URLSearchParams(query) };
}

/** @param {string} part */
function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part; // typed with a bare %
  }
}

/** @param {string[]} parts @param {Query} query */
export function href(parts, query = {}) {
  const given = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#/${parts.map(encodeURIComponent).join("/")}${given && `?${given}`}`;
}

/** This page with another query. @param {Query} changes */
export function changed(changes) {
  const { parts, query } = current();
  return href(parts, { ...Object.fromEntries(query), ...changes });
}

/** The page of a campaign, or of a task. @param {Scope} scope */
export const overview = ({ campaign, task }) => href(["campaigns", campaign, ...(task ? ["tasks", task] : [])]);

/**
 * @param {Scope} scope @param {"actions" | "decisions" | "visitors" | "try"} section
 * @param {string} id Of one in that section. @param {Query} query
 */
export function within({ campaign, task }, section, id = "", query = {}) {
  return href(["campaigns", campaign, section, ...(id ? [id] : [])], { task, ...query });
}
