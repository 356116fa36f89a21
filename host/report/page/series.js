// A track's samples, and those of them that a plot of some width needs.

/** @import { Packed } from "./types.js" */

/**
 * @typedef {object} Frame What a plot shows.
 * @property {number} from
 * @property {number} to
 * @property {number} now The end of what is known.
 * @property {number} scheduleNow The same for the tasks, which in a live run may be a little behind.
 * @property {number} pixel How much time one pixel stands for.
 */

/**
 * @typedef {object} Point A sample to draw.
 * @property {number} index
 * @property {number} time
 * @property {number} until The time of the next one.
 * @property {number} value
 * @property {boolean} isMerged Samples may be missing between it and the next.
 */

/** @typedef {{from: number, to: number, low: number, high: number}} Band A stretch that lost samples. */

export class Series {
  /** @param {Packed} packed */
  constructor(packed) {
    let time = 0;
    this.packed = packed;
    this.times = Float64Array.from(packed.steps, (step) => (time += step));
    this.values = Float64Array.from(packed.values, Number);
  }

  /**
   * The last sample at or before `time`, or -1.
   * @param {number} time
   */
  at(time) {
    let [low, high] = [0, this.times.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.times[middle] <= time) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /**
   * Whether a sample is in one thinned stretch with the one before it.
   * @param {number} index
   */
  isMerged(index) {
    return this.packed.joins[index] === "~";
  }

  /**
   * Whether the signal comes to a sample along a curve.
   * @param {number} index
   */
  isGradual(index) {
    return this.packed.joins[index] === "/";
  }

  /**
   * The thinned stretch that has this sample, and the index of its last one.
   * @param {number} index
   * @returns {Band & {last: number}}
   */
  band(index) {
    let [first, last, low, high] = [index, index, Infinity, -Infinity];
    while (this.isMerged(first)) first--;
    while (this.isMerged(last + 1)) last++;
    for (const value of this.values.subarray(first, last + 1).filter(Number.isFinite)) {
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    return { from: this.times[first], to: this.times[last], low, high, last };
  }

  /**
   * The thinned stretches among `points` that are wide enough to see.
   * @param {Point[]} points
   * @param {Frame} frame
   */
  bands(points, frame) {
    const bands = [];
    let done = -1;
    for (const { index } of points) {
      if (index <= done || !this.isMerged(index + 1)) continue;
      const band = this.band(index);
      done = band.last;
      if (band.to - band.from > frame.pixel) bands.push(band);
    }
    return bands;
  }

  /**
   * The samples in the frame and one on either side. Each pixel keeps what a stretch does in the
   * host: its first, last, least and greatest, and what is not finite.
   * @param {Frame} frame
   * @returns {Point[]}
   */
  points({ from, to, now, pixel }) {
    const { times, values } = this;
    const end = Math.min(this.at(to) + 2, times.length);
    /** @type {number[]} */
    const kept = [];
    for (let first = Math.max(this.at(from - 1), 0), next = first; first < end; first = next) {
      const edge = (Math.floor(times[first] / pixel) + 1) * pixel;
      const picks = [first, -1, -1, -1, -1, -1];
      do {
        const value = values[next];
        if (!Number.isFinite(value)) picks[value > 0 ? 3 : value < 0 ? 4 : 5] = next;
        else {
          if (picks[1] < 0 || value < values[picks[1]]) picks[1] = next;
          if (picks[2] < 0 || value > values[picks[2]]) picks[2] = next;
        }
      } while (++next < end && times[next] < edge);
      for (const index of [...picks, next - 1].sort((a, b) => a - b)) {
        if (index > (kept.at(-1) ?? -1)) kept.push(index);
      }
    }
    return kept.map((index, place) => {
      const next = kept[place + 1] ?? index + 1;
      const isMerged = next > index + 1 || this.isMerged(next);
      return { index, time: times[index], until: times[next] ?? Math.max(now, times[index]), value: values[index], isMerged };
    });
  }
}
