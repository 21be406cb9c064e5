// A method for each route. A few add to what the server does: see `types.d.ts`.

import { encode } from "./encoding.js";
import { CobanditError, invalid, isOutage } from "./errors.js";
import { FALLBACK_ID, fallbackDecision } from "./fallback.js";
import { withEventId, withRequestId } from "./ids.js";
import { ROUTES } from "./routes.js";
import { Transport } from "./transport.js";

/** @import * as api from "./api.js" */
/** @import { CallOptions, ClientOptions, Fallback, SelectOptions } from "./types.js" */
/** @typedef {keyof typeof ROUTES} Method */

const LONGEST_TIMEOUT = 86_400_000; // ms
const SLOW_TIMEOUT = 600_000;
const RETRY_BEFORE_FALLBACK = 300;

// Their work grows with the campaign. The Python client has the same ones.
/** @type {Method[]} */
const SLOW = [
  "countEvents", "countMatches", "deleteCampaign", "deleteTask", "forget", "getAction", "getCoverage", "getDecision",
  "getFeatureEffects", "getJob", "getStatistics", "getVisitor", "importLog", "listActionResults", "listDecisions",
  "putActions", "rebuildCampaign", "refresh", "retireActions", "search", "setRules", "updateActions",
];
// They report what happened, which a page may learn only as it closes.
/** @type {Method[]} */
const REPORTS = ["activateDecision", "cancelDecision", "recordEvents", "reportReward", "reportRewards"];

export class Client {
  #transport;
  #timeout;
  #fallback;

  static {
    for (const method of /** @type {Method[]} */ (Object.keys(ROUTES))) {
      /** @this {Client} @param {any[]} given */
      function plain(...given) {
        const [campaign, body, options] = ROUTES[method].takesCampaign ? given : [undefined, ...given];
        return this.#call(method, campaign, body, options);
      }
      if (!(method in this.prototype)) Object.assign(this.prototype, { [method]: plain });
    }
  }

  /** @param {string | URL} url @param {ClientOptions} [options] */
  constructor(url, { apiKey, timeout = 10_000, fallback = false, ...unknown } = {}) {
    refuseUnknown(unknown);
    this.#transport = new Transport(url, apiKey);
    this.#timeout = checkedTimeout(timeout);
    this.#fallback = checkedFallback(fallback);
  }

  /** @param {string} campaign @param {api.SelectActionBody} body @param {SelectOptions} [options] */
  async selectAction(campaign, body, { fallback, ...options } = {}) {
    const spares = this.#spares(fallback);
    try {
      return { ...(await this.#call("selectAction", campaign, body, options, !!spares)), fallback: false };
    } catch (error) {
      const decision = fallbackDecision(body, spares, error);
      if (!decision) throw error;
      return decision;
    }
  }

  /** @param {string} campaign @param {api.SelectActionsBody} body @param {SelectOptions} [options] */
  async selectActions(campaign, body, { fallback, ...options } = {}) {
    const spares = this.#spares(fallback);
    const requests = body?.requests?.map(withRequestId) ?? [];
    /** @type {api.SelectActionsResponse} */
    const { results } = await this.#call("selectActions", campaign, { ...body, requests }, options, !!spares).catch(
      (error) => {
        if (!(spares && isOutage(error))) throw error;
        return { results: requests.map(() => ({ error: { code: error.code, message: error.message } })) };
      },
    );
    return {
      results: results.map(({ decision, error }, n) => {
        if (!error) return { decision: { ...decision, fallback: false } };
        const own = fallbackDecision(requests[n], spares, new CobanditError(error.code, error.message));
        return own ? { decision: own } : { error };
      }),
    };
  }

  /** @param {string} campaign @param {api.RecordEventsBody} body @param {CallOptions} [options] */
  async recordEvents(campaign, body, options) {
    return this.#call("recordEvents", campaign, { ...body, events: body?.events?.map(withEventId) }, options);
  }

  /** @param {string} campaign @param {api.ReportRewardBody} body @param {CallOptions} [options] */
  async reportReward(campaign, body, options) {
    return isOfFallback(body) ? { counted: false } : this.#call("reportReward", campaign, body, options);
  }

  /** @param {string} campaign @param {api.ReportRewardsBody} body @param {CallOptions} [options] */
  async reportRewards(campaign, body, options) {
    const all = body?.requests ?? [];
    const requests = all.filter((each) => !isOfFallback(each));
    const isNeedless = all.length > 0 && requests.length === 0;
    const { results } = isNeedless
      ? { results: [] }
      : await this.#call("reportRewards", campaign, { ...body, requests }, options);
    return { results: all.map((each) => (isOfFallback(each) ? { counted: false } : results.shift())) };
  }

  /** @param {string} campaign @param {api.CancelDecisionBody} body @param {CallOptions} [options] */
  async cancelDecision(campaign, body, options) {
    return isOfFallback(body) ? {} : this.#call("cancelDecision", campaign, body, options);
  }

  /** @param {string} campaign @param {api.ActivateDecisionBody} body @param {CallOptions} [options] */
  async activateDecision(campaign, body, options) {
    return isOfFallback(body) ? {} : this.#call("activateDecision", campaign, body, options);
  }

  /** Undefined if no fallback is wanted. @param {Fallback} [own] */
  #spares(own) {
    if (!checkedFallback(own ?? this.#fallback)) return undefined;
    /** @param {Fallback} [fallback] */
    const ids = (fallback) => (Array.isArray(fallback) ? fallback : []);
    return { forCall: ids(own), forClient: ids(this.#fallback) };
  }

  /**
   * @param {Method} method
   * @param {string | undefined} campaign
   * @param {Record<string, any>} [body]
   * @param {CallOptions} [options]
   */
  async #call(method, campaign, body = {}, { timeout, signal, ...unknown } = {}, mayFallBack = false) {
    refuseUnknown(unknown);
    if (!body || typeof body !== "object" || Array.isArray(body)) throw invalid(`${method} takes its fields as an object`);
    const route = ROUTES[method];
    const fields = { ...(route.takesRequestId ? withRequestId(body) : body), ...(route.takesCampaign && { campaign }) };
    const usual = timeout === undefined ? this.#timeout : checkedTimeout(timeout);
    const isSlow = timeout === undefined && (SLOW.includes(method) || Boolean(body.import_id) || "cursor" in body);
    return this.#transport.send({
      verb: route.verb,
      ...encode(route, fields),
      timeout: isSlow ? Math.max(usual, SLOW_TIMEOUT + 1000 * (Number(body.wait) || 0)) : usual,
      retryFor: mayFallBack ? Math.min(usual, RETRY_BEFORE_FALLBACK) : usual,
      outlivesPage: REPORTS.includes(method),
      signal,
    });
  }
}

/** The server has never heard of such a decision. @param {{ decision_id: unknown }} body */
const isOfFallback = (body) => body?.decision_id === FALLBACK_ID;

/** @param {object} options */
function refuseUnknown(options) {
  for (const name of Object.keys(options)) throw invalid(`there is no option ${name}`);
}

/** @param {number} timeout */
function checkedTimeout(timeout) {
  if (typeof timeout === "number" && timeout > 0 && timeout <= LONGEST_TIMEOUT) return timeout;
  throw invalid(`timeout must be milliseconds, above 0 and up to a day, not ${timeout}`);
}

/** @param {Fallback} fallback */
function checkedFallback(fallback) {
  if (typeof fallback === "boolean") return fallback;
  if (Array.isArray(fallback) && fallback.every((id) => ["string", "number"].includes(typeof id))) return fallback;
  throw invalid("fallback must be true, false or an array of ids");
}
