// Reads from the server. The key is kept for this tab only.

const KEY = "cobandit-key";

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => (key === null ? sessionStorage.removeItem(KEY) : sessionStorage.setItem(KEY, key));

const path = (parts) => parts.map(encodeURIComponent).join("/");

// A number would round a long id to its neighbour's.
const exactly = (key, value, { source = "" } = {}) =>
  /^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? BigInt(source) : value;

export async function get(parts, query = {}) {
  const headers = hasKey() ? { Authorization: `Bearer ${encodeURI(sessionStorage.getItem(KEY))}` } : {};
  const response = await fetch(`v1/${path(parts)}?${new URLSearchParams(query)}`, { headers }).catch(() => {
    throw new Error("The server cannot be reached.");
  });
  const answer = await response.text().then((text) => JSON.parse(text, exactly)).catch(() => null);
  if (response.ok && answer) return answer;
  const message = answer?.error?.message ?? `The server answered with status ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

// Up to `most` items of a list, and whether there are more. A page may be short.
export async function list(parts, field, most, query = {}) {
  const items = [];
  let token = "";
  for (let pages = 0; pages < 20; pages++) {
    const page = await get(parts, { ...query, page_size: most - items.length, page_token: token });
    items.push(...page[field]);
    token = page.next_page_token;
    if (!token || items.length >= most) break;
  }
  return { items, more: token !== "" };
}

// The address of one of the console's own pages.
export const href = (parts, query) => `#/${path(parts)}${query ? `?${new URLSearchParams(query)}` : ""}`;
