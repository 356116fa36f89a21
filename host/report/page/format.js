// Times and numbers in words.

/** @type {[number, string][]} */
const UNITS = [[1e9, "s"], [1e6, "ms"], [1e3, "µs"], [1, "ns"]];

/** @param {number} time */
const unitOf = (time) => UNITS.find(([size]) => time >= size) ?? UNITS[3];

/**
 * A length of time, to three digits.
 * @param {number} nanos
 */
export function duration(nanos) {
  const rounded = nanos >= 1e12 ? Math.round(nanos / 1e9) * 1e9 : Number(nanos.toPrecision(3));
  const [size, unit] = unitOf(rounded);
  return rounded ? `${Number((rounded / size).toPrecision(12))} ${unit}` : "0";
}

/**
 * A time on an axis that ends at `end`, with the digits that tell it from one `step` away.
 * @param {number} nanos
 * @param {number} step
 * @param {number} end
 */
export function instant(nanos, step, end) {
  const [size, unit] = unitOf(end);
  const digits = Math.max(0, Math.ceil(Math.log10(size / Math.max(step, 1)) - 1e-9));
  return `${(nanos / size).toFixed(digits)} ${unit}`;
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is `least` or more.
 * @param {number} least
 */
export function roundUp(least) {
  const decade = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return decade * ([1, 2, 5].find((it) => it * decade >= least) ?? 10);
}

/** @param {number} number */
export const count = (number) => number.toLocaleString("en-US");

/**
 * A time to the nanosecond.
 * @param {number} nanos
 */
export function exact(nanos) {
  const [size, unit] = unitOf(nanos);
  const whole = Math.round(nanos);
  const fraction = String(size + (whole % size)).slice(1).replace(/0+$/, "");
  return `${Math.floor(whole / size)}${fraction && "."}${fraction} ${unit}`;
}

/**
 * Reads a time like `4.9`, `350 ms` or `1/60s`. A bare number is in seconds.
 * @param {string} text
 * @returns {number | null}
 */
export function parseTime(text) {
  /** @type {Record<string, number>} */
  const sizes = { "": 1e9, ns: 1, us: 1e3, µs: 1e3, μs: 1e3, ms: 1e6, s: 1e9, min: 60e9, h: 3600e9 };
  const [, number, divisor = "1", unit] = /^\s*(?:at\s+)?((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(?:\/([1-9]\d*))?\s*([a-zµμ]*)\s*$/.exec(text.toLowerCase()) ?? [];
  return number && Object.hasOwn(sizes, unit) ? Math.round((Number(number) * sizes[unit]) / Number(divisor)) : null;
}

/**
 * A number in full if that is short. Any other gets seven digits, or as many as tell it from `others`.
 * @param {number | string} value
 * @param {number[]} others
 */
export function reading(value, ...others) {
  if (typeof value === "string") return value.replace("Infinity", "∞");
  if (Number.isSafeInteger(value) || String(value).length <= 12) return String(value);
  const needed = others.map((other) => Math.ceil(Math.log10(Math.abs(value / (value - other)))) + 2).filter(Number.isFinite);
  return String(Number(value.toPrecision(Math.min(Math.max(7, ...needed), 17))));
}

/**
 * A test for names. A name passes if it holds any of the words in `filter`, where `*` stands for any text.
 * @param {string} filter
 * @returns {(name: string) => boolean}
 */
export function matcher(filter) {
  const words = filter.toLowerCase().split(/[\s,]+/).filter(Boolean).map((word) => word.split("*"));
  const holds = (/** @type {string} */ name, /** @type {string[]} */ pieces) => {
    let at = 0;
    return pieces.every((piece) => (at = name.indexOf(piece, at)) >= 0 && (at += piece.length) >= 0);
  };
  return (name) => !words.length || words.some((pieces) => holds(name.toLowerCase(), pieces));
}
