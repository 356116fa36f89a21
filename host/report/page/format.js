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
 * A whole number in full, and any other to seven digits.
 * @param {number | string} value
 */
export function reading(value) {
  if (typeof value === "string") return value.replace("Infinity", "∞");
  return String(Number.isSafeInteger(value) ? value : Number(value.toPrecision(7)));
}
