import type * as api from "./api.js";

export type * from "./api.js";

export type Id = string | number;

/**
 * What a selection gives in an outage, in place of an error. `true` takes the request's `baseline`
 * and then its candidates. A list of ids, such as your best sellers, comes between the two, and
 * also serves `whole_catalogue`. Exclusions, `viewing` and `pins` hold. Under `filter`, `max_per`
 * or `exclude_had`, only the `baseline` and the call's own list are served.
 */
export type Fallback = boolean | readonly Id[];

export interface ClientOptions {
  /** In a page it is public, so it must have the `browser` role. */
  apiKey?: string;
  /**
   * The milliseconds that a call may take, retries included: 10,000 by default. Calls whose work
   * grows with the campaign, such as imports and reports, get at least ten minutes. Node's own
   * `fetch` gives up after five.
   */
  timeout?: number;
  fallback?: Fallback;
}

export interface CallOptions {
  /** In place of the client's, whatever the call. */
  timeout?: number;
  /** The call then fails with the signal's reason. The server may still carry it out. */
  signal?: AbortSignal;
}

export interface SelectOptions extends CallOptions {
  /** `false` turns the client's off. A list comes before the client's. */
  fallback?: Fallback;
}

export type Decision = api.Decision & {
  /** Whether the client made it in an outage. Its rewards are then dropped without an error. */
  fallback: boolean;
  /** That outage. */
  cause?: CobanditError;
};

export interface Client extends Omit<api.Methods<CallOptions>, "selectAction" | "selectActions"> {}

/**
 * Each method takes the campaign and the HTTP body, and gives the HTTP answer. What the route has
 * in its path or query goes in the body too. Calls are retried in an outage, and count once.
 */
export class Client {
  /** @param url The server's, such as `http://127.0.0.1:50080`. Nothing is sent until a call. */
  constructor(url: string | URL, options?: ClientOptions);
  /** Chooses an action, or a ranked list, for a task. */
  selectAction(campaign: string, body: api.SelectActionBody, options?: SelectOptions): Promise<Decision>;
  /** The same for many requests. One that fails does not fail the others. */
  selectActions(
    campaign: string,
    body: api.SelectActionsBody,
    options?: SelectOptions,
  ): Promise<{ results: { decision?: Decision; error?: api.ItemStatus }[] }>;
}

export class CobanditError extends Error {
  constructor(code: string, message: string, details?: { status?: number; cause?: unknown });
  /** A gRPC status's name, such as "NOT_FOUND". */
  code: string;
  /** HTTP's, if there was an answer. */
  status: number | undefined;
}
