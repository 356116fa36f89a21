// Draws the lanes that have no scale of their own, with heights in pixels from the top.
//
// Plotly makes an element of each piece of a broken line. So a row of bars or marks is one
// outline, which runs along its base from each to the next, and there has no area to fill.

import { PARTS, label } from "./lanes.js";

/** @import { Row, Tracks } from "./lanes.js" */
/** @import { Frame, Point, Series } from "./series.js" */

/** @typedef {{x: (number | null)[], y: (number | null)[]}} Path */
/** @typedef {{text: string, from: number, to: number, top: number, isBase?: boolean}} Caption */

/** A caption needs this many pixels. */
const MIN_CAPTION = 16;

/** The paths of all lanes, gathered by how they are painted. */
export class Sketch {
  /** @param {Frame} frame */
  constructor(frame) {
    this.frame = frame;
    /** @type {Map<string, Path & {colour: string, opacity: number}>} */
    this.paths = new Map();
    /** @type {Caption[]} */
    this.captions = [];
  }

  /**
   * Starts a filled outline, or with no opacity a line. Returns what adds a corner to it.
   * @param {string} name
   * @param {string} colour
   * @param {number} opacity
   */
  pen(name, colour, opacity) {
    const key = `${name} ${colour}`;
    const path = this.paths.get(key) ?? { x: [], y: [], colour, opacity };
    const { from, to, pixel } = this.frame;
    this.paths.set(key, path);
    if (path.x.length) path.x.push(null), path.y.push(null);
    return (/** @type {number} */ time, /** @type {number} */ y) => {
      path.x.push(Math.min(Math.max(time, from - 9 * pixel), to + 9 * pixel));
      path.y.push(y);
    };
  }

  /**
   * Bars from `base` to `tip`, each at least a pixel wide.
   * @param {[string, string, number]} paint
   * @param {{from: number, to: number}[]} spans
   * @param {number} base
   * @param {number} tip
   */
  bars(paint, spans, base, tip) {
    if (!spans.length) return;
    const pen = this.pen(...paint);
    for (let index = 0; index < spans.length; ) {
      const from = spans[index].from;
      let to = Math.max(spans[index].to, from + this.frame.pixel);
      while (++index < spans.length && spans[index].from <= to) to = Math.max(to, spans[index].to);
      pen(from, base), pen(from, tip), pen(to, tip), pen(to, base);
    }
  }

  /**
   * A triangle from `base` to `tip` for each sample, and a hatched bar where some were merged.
   * @param {string} name
   * @param {string} colour
   * @param {Series} series
   * @param {number} base
   * @param {number} tip
   */
  marks(name, colour, series, base, tip) {
    const points = series.points(this.frame);
    if (!points.length) return points;
    const [pen, half] = [this.pen(name, colour, 1), 3.5 * this.frame.pixel];
    let latest = -Infinity;
    for (const { time } of points) {
      if (time - latest < 2 * this.frame.pixel) continue;
      pen(time - half, base), pen(time, tip), pen(time + half, base);
      latest = time;
    }
    this.bars(["merged", colour, 0.3], series.bands(points, this.frame), base, tip);
    return points;
  }

  /**
   * A line across a lane, with a flag at its top, where an expectation was first not met.
   * @param {Row} row
   * @param {number} time
   */
  flag({ top, height }, time) {
    const { from, to, pixel } = this.frame;
    if (time < from || time > to) return;
    const [pen, head, foot] = [this.pen("unmet", "bad", 1), top + 1, top + height];
    for (const [across, y] of [[-5, head], [5, head], [1, head + 8], [1, foot], [-1, foot], [-1, head + 8]]) pen(time + across * pixel, y);
  }

  /**
   * Shades where a value is X, NaN or infinite. In a logic lane infinity is Z.
   * @param {Row} row
   * @param {Point[]} points
   */
  oddities({ lane, top, height }, points) {
    const isFloating = (/** @type {number} */ value) => value === Infinity && lane.shape !== "analog";
    const odd = spans(points, (value) => !Number.isFinite(value) && !isFloating(value));
    this.bars(["unknown", "bad", 0.4], odd, top + height - 7, top + 7);
    this.bars(["floating", "warn", 0.25], spans(points, isFloating), top + height - 7, top + 7);
  }

  /**
   * Writes each sample's value after it, where there is room.
   * @param {Row} row
   * @param {Series} series
   * @param {Point[]} points
   * @param {number} indent
   */
  caption({ lane, top, height }, series, points, indent) {
    const { frame } = this;
    for (const { index, time, until, isMerged } of points) {
      if (isMerged || (lane.shape === "fifo" && time < frame.from)) continue;
      const from = Math.max(time - frame.from, 0) / frame.pixel + indent;
      const to = (Math.min(until, frame.to) - frame.from) / frame.pixel - 4;
      if (to - from >= MIN_CAPTION) this.captions.push({ text: label(lane, series, index), from, to, top: top + height / 2 - 8 });
    }
  }
}

/**
 * When a signal has a value that passes `test`.
 * @param {Point[]} points
 * @param {(value: number) => boolean} test
 */
function spans(points, test) {
  return points.filter((it) => test(it.value)).map((it) => ({ from: it.time, to: it.isMerged ? it.time : it.until }));
}

/** @typedef {(sketch: Sketch, row: Row, series: Series, tracks: Tracks) => void} Painter */

/** @type {Painter} */
function digital(sketch, row, series) {
  const { lane, top, height } = row;
  const [points, low, high] = [series.points(sketch.frame), top + height - 8, top + 8];
  sketch.bars(["high", lane.colour, 0.14], spans(points, (value) => value === 1), low, high);
  sketch.bars(["merged", lane.colour, 0.3], series.bands(points, sketch.frame), low, high);
  sketch.oddities(row, points);
  let pen = sketch.pen("digital", lane.colour, 0);
  for (const { index, time, until, value } of points) {
    const y = [low, high][value] ?? (low + high) / 2;
    pen(time, y);
    // Within a merged stretch the level is not known, so the line breaks off.
    if (series.isMerged(index + 1) && until - time > sketch.frame.pixel) pen = sketch.pen("digital", lane.colour, 0);
    else pen(until, y);
  }
}

/** @type {Painter} */
function bus(sketch, row, series) {
  const { lane, top, height } = row;
  const [points, middle] = [series.points(sketch.frame), top + height / 2];
  sketch.bars(["merged", lane.colour, 0.3], series.bands(points, sketch.frame), middle + 9, middle - 9);
  sketch.oddities(row, points);
  for (const y of [middle - 9, middle + 9]) {
    const pen = sketch.pen("bus", lane.colour, 0);
    for (const { time, until } of points) {
      const slope = Math.min(3 * sketch.frame.pixel, (until - time) / 2);
      pen(time, middle), pen(time + slope, y), pen(until - slope, y);
    }
  }
  sketch.caption(row, series, points, 7);
}

/** @type {Painter} */
function occurrences(sketch, row, series) {
  const points = sketch.marks("occurrence", row.lane.colour, series, row.top + row.height - 8, row.top + 8);
  if (row.lane.shape === "fifo") sketch.caption(row, series, points, 7);
}

/** @type {Painter} */
function task(sketch, { lane, top, height }, running, tracks) {
  const part = (/** @type {string} */ name) => tracks.get(lane.tracks[PARTS.indexOf(name)]) ?? running;
  const frame = { ...sketch.frame, now: sketch.frame.scheduleNow };
  const [all, active, low, high] = [running.points(frame), part("active").points(frame), top + height - 9, top + 9];
  // Short slices that crowd a pixel would fill it, and a task at 1% load would look busy all the time.
  const pixelOf = (/** @type {Point} */ { time }) => Math.floor(time / frame.pixel);
  const crowded = new Set(all.filter((it) => it.isMerged).map(pixelOf));
  const isClear = (/** @type {Point} */ it) => !it.isMerged && (!crowded.has(pixelOf(it)) || it.until - it.time > frame.pixel);
  const pixels = [...crowded].map((at) => ({ from: at * frame.pixel, to: (at + 1.5) * frame.pixel }));
  const merged = [...pixels, ...running.bands(all, frame), ...part("active").bands(active, frame)].sort((a, b) => a.from - b.from);
  const slices = all.filter(isClear);
  sketch.bars(["waiting", "accent", 0.22], spans(active.filter(isClear), Boolean), low, high);
  sketch.bars(["merged", "ink", 0.3], merged, low, high);
  sketch.bars(["switch", "faint", 1], spans(slices, (value) => value === 0.5), low, high);
  sketch.bars(["running", "accent", 1], spans(slices, (value) => value >= 1), low, high);
  sketch.marks("released", "faint", part("released"), low + 6, low + 1);
  sketch.marks("lost", "trace-4", part("lost"), low + 8, low - 1);
  sketch.marks("preempted", "warn", part("preempted"), high - 7, high);
  sketch.marks("blocked", "trace-2", part("blocked"), high - 7, high);
  sketch.marks("missed", "bad", part("missed"), high - 8, low);
}

export const PAINTERS = { digital, bus, event: occurrences, fifo: occurrences, task };
