// The one error that the client throws.

const OUTAGES = ["UNAVAILABLE", "DEADLINE_EXCEEDED", "RESOURCE_EXHAUSTED"];
const TOO_LARGE = 413; // which has the code of a rate limit, but will never pass

export class CobanditError extends Error {
  name = "CobanditError";

  /**
   * @param {string} code
   * @param {string} message
   * @param {{ status?: number, cause?: unknown }} [details]
   */
  constructor(code, message, details = {}) {
    super(`${code}: ${message}`, details);
    this.code = code;
    this.status = details.status;
  }
}

/** For input that cannot be sent. @param {string} message */
export const invalid = (message) => new CobanditError("INVALID_ARGUMENT", message);

/**
 * Whether the service is unreachable, late or overloaded, through no fault of the input.
 * @param {unknown} error
 * @returns {error is CobanditError}
 */
export const isOutage = (error) =>
  error instanceof CobanditError && OUTAGES.includes(error.code) && error.status !== TOO_LARGE;
