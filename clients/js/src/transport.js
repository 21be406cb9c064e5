// How a call travels: its key, its deadline, and what happens while the service is away.

import { CobanditError, invalid, isOutage } from "./errors.js";

const FIRST_PAUSE = 50; // ms
const LONGEST_PAUSE = 1000;
const KEEPALIVE_BYTES = 65_536; // that a browser lets a page have under way, in all
/** @type {Record<number, string>} */
const PROXY_CODES = {
  408: "DEADLINE_EXCEEDED",
  429: "RESOURCE_EXHAUSTED",
  502: "UNAVAILABLE",
  503: "UNAVAILABLE",
  504: "DEADLINE_EXCEEDED",
};

const page = globalThis.document?.defaultView;
let keptAlive = 0; // bytes

/**
 * @typedef {object} Call
 * @property {string} verb
 * @property {string} target
 * @property {string} [body]
 * @property {number} timeout In ms, retries included.
 * @property {number} retryFor No retry starts later than this many ms after the call.
 * @property {boolean} outlivesPage
 * @property {AbortSignal} [signal]
 */

export class Transport {
  #url;
  #headers = new Headers({ "content-type": "application/json" });

  /** @param {string | URL} url @param {string} [apiKey] */
  constructor(url, apiKey) {
    this.#url = serverUrl(url);
    if (apiKey) this.#headers.set("authorization", `Bearer ${apiKey}`);
  }

  /**
   * The first attempt starts before this returns, so a page that is closing can still make it.
   * @param {Call} call
   * @returns {Promise<any>}
   */
  async send(call) {
    call.signal?.throwIfAborted();
    const stop = new AbortController();
    const late = `no answer from ${this.#url} within ${call.timeout} ms`;
    const timer = setTimeout(() => stop.abort(new CobanditError("DEADLINE_EXCEEDED", late)), call.timeout);
    const cancel = () => stop.abort(call.signal?.reason);
    call.signal?.addEventListener("abort", cancel);
    try {
      return await this.#retrying(call, stop.signal);
    } finally {
      clearTimeout(timer);
      call.signal?.removeEventListener("abort", cancel);
    }
  }

  /** @param {Call} call @param {AbortSignal} signal */
  async #retrying(call, signal) {
    const lastStart = performance.now() + call.retryFor;
    for (let backoff = FIRST_PAUSE; ; backoff = Math.min(2 * backoff, LONGEST_PAUSE)) {
      const { answer, error, retryAfter = 0 } = await this.#attempt(call, signal);
      if (!error) return answer;
      const wait = retryAfter + backoff * (0.5 + Math.random() / 2);
      if (!isOutage(error) || performance.now() + wait > lastStart) throw error;
      await pause(wait, signal, call.outlivesPage);
    }
  }

  /**
   * @param {Call} call
   * @param {AbortSignal} signal
   * @returns {Promise<{ answer?: unknown, error?: CobanditError, retryAfter?: number }>}
   */
  async #attempt({ verb, target, body, outlivesPage }, signal) {
    const bytes = page && outlivesPage ? new Blob([body ?? ""]).size : Infinity;
    const keepalive = keptAlive + bytes <= KEEPALIVE_BYTES;
    if (keepalive) keptAlive += bytes;
    try {
      const response = await fetch(this.#url + target, {
        method: verb,
        headers: this.#headers,
        body,
        keepalive,
        redirect: "manual", // or a POST would go on as a GET, which is another call
        signal,
      });
      const answer = parsed(await response.text());
      if (response.ok && answer) return { answer };
      const retryAfter = 1000 * Number(response.headers.get("retry-after")) || 0;
      return { error: this.#refusal(response, answer?.error), retryAfter };
    } catch (cause) {
      signal.throwIfAborted();
      const hint = page ? ", or it does not allow this page's origin" : "";
      const message = `the service at ${this.#url} is unreachable${hint}`;
      return { error: new CobanditError("UNAVAILABLE", message, { cause }) };
    } finally {
      if (keepalive) keptAlive -= bytes;
    }
  }

  /** @param {Response} response @param {import("./api.js").ItemStatus} [error] */
  #refusal({ status, type }, error) {
    if (typeof error?.code === "string") return new CobanditError(error.code, error.message, { status });
    const what = type === "opaqueredirect" ? "a redirect" : `status ${status}`;
    const message = `${this.#url} answered with ${what}, and not as cobandit does`;
    return new CobanditError(PROXY_CODES[status] ?? "UNKNOWN", message, { status });
  }
}

/** In a page it may be a path, such as that of a proxy. @param {string | URL} url */
function serverUrl(url) {
  const text = String(url);
  if (!/^https?:\/\/[^/]/i.test(text) && !(page && text.startsWith("/"))) {
    throw invalid(`the server's URL must be like http://127.0.0.1:50080, not ${text}`);
  }
  return text.replace(/\/+$/, "");
}

/** @param {string} text */
function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * @param {number} ms
 * @param {AbortSignal} signal
 * @param {boolean} endsWithPage Whether to try once more while the page can still send.
 * @returns {Promise<void>}
 */
function pause(ms, signal, endsWithPage) {
  return new Promise((resolve) => {
    const listening = new AbortController();
    const end = () => {
      clearTimeout(timer);
      listening.abort();
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal.addEventListener("abort", end, { signal: listening.signal });
    // A phone may end a hidden page with no `pagehide`.
    for (const event of endsWithPage ? ["pagehide", "visibilitychange"] : []) {
      page?.addEventListener(event, end, { signal: listening.signal });
    }
  });
}
