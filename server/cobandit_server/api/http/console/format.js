// Numbers and times as people read them. What is not known is a dash.

const numbers = (options) => {
  const { format } = new Intl.NumberFormat("en", options);
  return (value) => (value === null || !Number.isFinite(value) ? "–" : format(value).replace("-", "−"));
};

const sized = (options) => {
  const usual = numbers({ minimumSignificantDigits: 3, maximumSignificantDigits: 3, ...options });
  const whole = numbers({ maximumFractionDigits: 0, ...options });
  const extreme = numbers({ notation: "scientific", maximumSignificantDigits: 2, ...options });
  return (value) => {
    const size = Math.abs(value);
    if (size && (size < 1e-5 || size >= 1e10)) return extreme(value);
    return (size >= 1000 || Number.isInteger(value) ? whole : usual)(value);
  };
};

export const count = numbers({ maximumFractionDigits: 0 });
export const compact = numbers({ notation: "compact", maximumSignificantDigits: 3 });
export const number = sized({});
export const signed = sized({ signDisplay: "exceptZero" });
export const percent = numbers({ style: "percent", minimumFractionDigits: 1, maximumFractionDigits: 1 });
export const gain = numbers({ style: "percent", maximumSignificantDigits: 2, signDisplay: "exceptZero" });
export const range = (lower, upper, each = number) => (lower === null ? "–" : `${each(lower)} to ${each(upper)}`);

const times = (options) => {
  const { format } = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", ...options });
  return (time) => format(new Date(time));
};

export const hour = times({ hour: "2-digit", minute: "2-digit" });
export const moment = times({ hour: "2-digit", minute: "2-digit", second: "2-digit" });

const [day, clock] = [times({}), times({ month: undefined, day: undefined, hour: "numeric" })];

export function hourTick(seconds) {
  const time = new Date(1000 * seconds);
  if (time.getMinutes()) return "";
  return (time.getHours() ? clock : day)(time);
}

export function feature(value) {
  if (typeof value === "number" && !Number.isInteger(value)) return String(+value.toPrecision(12));
  if (!Array.isArray(value)) return String(value);
  return typeof value[0] === "number" ? `${value.length} numbers` : value.join(", ");
}
