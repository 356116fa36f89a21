// The ticks of a lane's own axis, with labels that fit beside the plot and never lose a digit.

/** The most letters that a label has room for. */
const ROOM = 7;

/**
 * Where the values need more digits than fit, the labels count from a base, which the lane must show.
 * @param {number} low
 * @param {number} high
 * @param {number} wanted About how many ticks there should be.
 * @param {boolean} isWhole
 * @returns {{tickvals: number[], ticktext: string[], base: string}}
 */
export function scale(low, high, wanted, isWhole) {
  const least = Math.max((high - low) / wanted, isWhole ? 1 : Number.MIN_VALUE);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((it) => it * decade >= least) ?? 10);
  const first = Math.ceil(low / step);
  const counts = Array.from({ length: Math.min(Math.floor(high / step) - first + 1, 12) }, (_, index) => index);
  if (counts.length < 2 && wanted < 6) return scale(low, high, 2 * wanted, isWhole);
  const tickvals = counts.map((index) => (first + index) * step);
  const ticktext = tickvals.map((value) => written(value, step));
  if (ticktext.every((text) => text.length <= ROOM)) return { tickvals, ticktext, base: "" };
  return { tickvals, ticktext: counts.map((index) => `+${written(index * step, step)}`), base: ticktext[0] };
}

/**
 * A multiple of `step`, in the plain form if that fits and else in the shorter one.
 * @param {number} value
 * @param {number} step
 */
function written(value, step) {
  if (!value) return "0";
  const digits = Math.floor(Math.log10(Math.abs(value)) + 1e-9) - Math.floor(Math.log10(step) + 1e-9) + 1;
  const rounded = Number(value.toPrecision(Math.min(Math.max(digits, 1), 17)));
  const [plain, short] = [String(rounded), rounded.toExponential().replace("e+", "e")];
  return plain.length < ROOM || plain.length <= short.length ? plain : short;
}
