// Calls the server. The key is kept for this tab only.

/** @import { Answer, Fields } from "./types.js" */

const KEY = "cobandit-key";
const [LATE, TIMEOUT] = [5000, 60_000]; // ms
const ONE = "campaigns/{campaign}";
const PATHS = {
  getCaller: "caller",
  listCampaigns: "campaigns",
  getCampaign: ONE,
  listTasks: `${ONE}/tasks`,
  getTask: `${ONE}/tasks/{task}`,
  getVisitor: `${ONE}/tasks/{task}/visitors/{visitor}`,
  getAction: `${ONE}/actions/{action_id}`,
  listActionResults: `${ONE}/action-results`,
  getStatistics: `${ONE}/statistics`,
  getFeatureEffects: `${ONE}/feature-effects`,
  listChanges: `${ONE}/changes`,
  countEvents: `${ONE}/event-counts`,
  getCoverage: `${ONE}/coverage`,
  search: `${ONE}/search`,
  listDecisions: `${ONE}/decisions`,
  getDecision: `${ONE}/decisions/{decision_id}`,
  selectAction: `${ONE}/decisions`,
};

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

/** @param {string | null} key */
export const setKey = (key) => (key === null ? sessionStorage.removeItem(KEY) : sessionStorage.setItem(KEY, key));

export class Failure extends Error {
  /** @param {string} message @param {number} status HTTP's, or 0 if there was no answer. */
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }

  /** Whether the server is away or busy, and so has said nothing of the request itself. */
  get isOutage() {
    return [0, 408, 429].includes(this.status) || this.status >= 500;
  }

  /** Whether the request itself is at fault, and not its key. */
  get isRefusal() {
    return [400, 404, 409].includes(this.status);
  }
}

/** The calls that load a page once. */
export class Server {
  /** @param {AbortSignal} signal @param {(cause: string) => void} onDelay */
  constructor(signal, onDelay) {
    this.signal = signal;
    this.onDelay = onDelay;
  }

  /**
   * A key that is over its rate waits, and tries again.
   * @template {keyof typeof PATHS} M
   * @param {M} method @param {Fields<M>} fields @returns {Promise<Answer<M>>}
   */
  async call(method, fields) {
    const deadline = performance.now() + TIMEOUT;
    for (;;) {
      const { status, headers, answer } = await this.#send(request(method, fields));
      if (status === 200 && answer) return answer;
      const message = answer?.error?.message ?? `the server answered with status ${status}`;
      if (status !== 429 || performance.now() > deadline) throw new Failure(message, status === 200 ? 0 : status);
      await new Promise((resume) => setTimeout(resume, 1000 * (Number(headers.get("Retry-After")) || 1)));
      if (deadline - performance.now() < TIMEOUT - LATE) this.onDelay(message);
    }
  }

  /** @param {Request} request */
  async #send(request) {
    const late = setTimeout(() => this.onDelay("the server is not answering"), LATE);
    try {
      const response = await fetch(request, { signal: AbortSignal.any([this.signal, AbortSignal.timeout(TIMEOUT)]) });
      const [{ status, headers }, text] = [response, await response.text()];
      return { status, headers, answer: headers.get("Content-Type") === "application/json" ? parse(text) : null };
    } catch {
      throw new Failure("the server cannot be reached");
    } finally {
      clearTimeout(late);
    }
  }
}

/** @param {keyof typeof PATHS} method @param {object} fields */
function request(method, fields) {
  const rest = new Map(Object.entries(fields).filter(([, value]) => value !== undefined));
  const path = PATHS[method].replace(/{(\w+)}/g, (_, field) => {
    const name = rest.get(field);
    if ([".", ".."].includes(name)) return "-"; // no path can hold these, so they stay among the fields
    rest.delete(field);
    return encodeURIComponent(name);
  });
  const headers = new Headers(hasKey() ? { Authorization: `Bearer ${encodeURI(sessionStorage.getItem(KEY) ?? "")}` } : {});
  if (method !== "selectAction") return new Request(`v1/${path}?${new URLSearchParams([...rest])}`, { headers });
  headers.set("Content-Type", "application/json");
  return new Request(`v1/${path}`, { method: "POST", headers, body: JSON.stringify(Object.fromEntries(rest)) });
}

/** A long id stays as its digits, which a number would round. @param {string} json */
export function parse(json) {
  return JSON.parse(json, (_, value, { source = "" } = {}) => (/^-?\d+$/.test(source) && !Number.isSafeInteger(value) ? source : value));
}

/** For `catch`, where a page can do without what is missing, or cannot be asked for. @param {unknown} error */
export function unlessRefused(error) {
  if (error instanceof Failure && error.isRefusal) return null;
  throw error;
}

/**
 * Up to so many items of a list whose pages may be short, and the token that leads on from them.
 * @template Item
 * @param {number} most @param {string} token
 * @param {(page: { page_size: number, page_token: string }) => Promise<[Item[], string]>} read
 */
export async function collect(most, token, read) {
  /** @type {Item[]} */
  const items = [];
  for (let pages = 0; pages < 20; pages++) {
    const [page, next] = await read({ page_size: most - items.length, page_token: token });
    items.push(...page);
    token = next;
    if (!token || items.length >= most) break;
  }
  return { items, next: token };
}
