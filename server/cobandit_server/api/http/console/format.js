// Numbers and times as people read them. What is not known is a dash.

/** @typedef {(value: number | null) => string} Format */

/** @param {Intl.NumberFormatOptions} options @returns {Format} */
function numbers(options) {
  const { format } = new Intl.NumberFormat("en", options);
  return (value) => (value === null || !Number.isFinite(value) ? "–" : format(value).replace("-", "−"));
}

/** @param {Intl.NumberFormatOptions} options @returns {Format} */
function sized(options) {
  const usual = numbers({ minimumSignificantDigits: 3, maximumSignificantDigits: 3, ...options });
  const whole = numbers({ maximumFractionDigits: 0, ...options });
  const extreme = numbers({ notation: "scientific", maximumSignificantDigits: 2, ...options });
  return (value) => {
    const size = Math.abs(value ?? 0);
    if (size && (size < 1e-5 || size >= 1e10)) return extreme(value);
    return (size >= 1000 || Number.isInteger(value) ? whole : usual)(value);
  };
}

export const count = numbers({ maximumFractionDigits: 0 });
export const compact = numbers({ notation: "compact", maximumSignificantDigits: 3 });
export const number = sized({});
export const signed = sized({ signDisplay: "exceptZero" });
export const percent = numbers({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });
export const share = numbers({ style: "percent", maximumSignificantDigits: 3 });
export const gain = numbers({ style: "percent", maximumSignificantDigits: 2, signDisplay: "exceptZero" });

/** A small one is not 0. @type {Format} */
export const chance = (value) => (value && value < 0.0005 ? "<0.1%" : percent(value));

/** @param {number} amount @param {string} noun */
export const counted = (amount, noun) => `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;

/** @param {{ lower: number | null, upper: number | null }} ends */
export const interval = ({ lower, upper }, each = number) => (lower === null ? "–" : `${each(lower)} to ${each(upper)}`);

/** Of one of the server's times. @param {string | null} time */
export const seconds = (time) => Date.parse(time ?? "") / 1000;

/** In the browser's time zone, which they name. @param {Intl.DateTimeFormatOptions} options */
function times(options) {
  const { format } = new Intl.DateTimeFormat("en-GB", { year: "numeric", month: "short", day: "numeric", timeZoneName: "short", ...options });
  return (/** @type {number} */ time) => format(1000 * time);
}

export const day = times({});
export const minute = times({ hour: "2-digit", minute: "2-digit" });
export const moment = times({ hour: "2-digit", minute: "2-digit", second: "2-digit" });

/** @param {import("./types.js").Feature} value */
export function feature(value) {
  if (typeof value === "number" && !Number.isInteger(value)) return String(+value.toPrecision(12));
  if (!Array.isArray(value)) return String(value);
  return typeof value[0] === "number" ? counted(value.length, "number") : value.join(", ");
}
