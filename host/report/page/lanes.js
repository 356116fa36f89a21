// The rows of the timeline: which there are, and what each reads at a time.

import { count, duration, matcher, reading } from "./format.js";

/** @import { Series } from "./series.js" */
/** @import { Shape, System, View } from "./types.js" */

/**
 * @typedef {object} Lane
 * @property {string} name
 * @property {string} about
 * @property {string} unit
 * @property {string} type
 * @property {Shape} shape
 * @property {string} colour The name of a CSS variable.
 * @property {number[]} tracks
 */

/** @typedef {{lane: Lane, top: number, height: number}} Row A lane in its place, in pixels. */
/** @typedef {Map<number, Series>} Tracks */

/** A task's tracks, in the order that `src/schedule.rs` has too. */
export const PARTS = ["running", "active", "released", "preempted", "blocked", "lost", "missed"];

/** The height of the heading above the tasks. */
export const DIVIDER = 38;

const PAGE = { signals: 16, tasks: 24 };

/**
 * The lanes on one page of those whose names pass `filter`.
 * @param {System} system
 * @param {string} filter
 * @param {number} page
 * @param {Set<number>} hidden The tracks of signals to leave out.
 */
export function choose(system, filter, page, hidden) {
  /** @type {Lane[]} */
  const signals = system.signals.map((signal, index) => {
    return { ...signal, about: signal.type, colour: `trace-${index % 5}`, tracks: [index] };
  });
  /** @type {Lane[]} */
  const tasks = system.tasks.map(({ name, processor }, index) => {
    const tracks = PARTS.map((_, part) => signals.length + index * PARTS.length + part);
    return { name, about: `on ${processor}`, unit: "", type: "", shape: "task", colour: "faint", tracks };
  });
  const passes = matcher(filter);
  const matches = (/** @type {Lane} */ { name }) => passes(name);
  let pages = 1;
  const pageOf = (/** @type {Lane[]} */ lanes, /** @type {number} */ size) => {
    const own = Math.ceil(lanes.length / size);
    pages = Math.max(pages, own);
    return lanes.slice(Math.min(page, own - 1) * size).slice(0, size);
  };
  const shown = signals.filter((lane, id) => matches(lane) && !hidden.has(id));
  const lanes = [...pageOf(shown, PAGE.signals), ...pageOf(tasks.filter(matches), PAGE.tasks)];
  return { rows: stack(lanes), pages };
}

/**
 * The free inputs that never changed, among the tracks of a whole run.
 * @param {System} system
 * @param {View["tracks"]} tracks
 */
export function idleInputs({ signals, first_input }, tracks) {
  const isIdle = (/** @type {number} */ id) => tracks[id].count <= (["event", "fifo"].includes(signals[id].shape) ? 0 : 1);
  return new Set([...signals.keys()].slice(first_input).filter(isIdle));
}

/**
 * @param {Lane[]} lanes
 * @returns {Row[]}
 */
function stack(lanes) {
  const analog = lanes.filter((lane) => lane.shape === "analog").length;
  const tall = Math.round(Math.min(Math.max(340 / analog, 68), 170));
  let bottom = 0;
  return lanes.map((lane, index) => {
    const isFirstTask = lane.shape === "task" && lanes[index - 1]?.shape !== "task";
    const [top, height] = [bottom + (isFirstTask ? DIVIDER : 0), lane.shape === "analog" ? tall : 32];
    bottom = top + height;
    return { lane, top, height };
  });
}

/**
 * A sample in words.
 * @param {Lane} lane
 * @param {Series} series
 * @param {number} index
 */
export function label(lane, series, index) {
  const value = series.packed.values[index];
  if (lane.type === "logic") return { NaN: "X", Infinity: "Z" }[value] ?? String(value);
  return series.packed.labels?.[index] ?? reading(value, series.values[index - 1], series.values[index + 1]);
}

/**
 * What a lane shows at `time`.
 * @param {Lane} lane
 * @param {Tracks} tracks
 * @param {number} time
 * @param {number[]} cores
 */
export function readOut(lane, tracks, time, cores) {
  const series = tracks.get(lane.tracks[0]);
  if (!series) return "";
  const index = series.at(time);
  const isMerged = series.isMerged(index + 1) && series.times[index] < time;
  if (lane.shape === "task") {
    const [core, active] = [series.values[index], tracks.get(lane.tracks[1])];
    if (isMerged) return "merged";
    if (core) return core < 1 ? "switch" : cores.some(Boolean) ? `core ${cores[core - 1]}` : "running";
    if (active?.isMerged(active.at(time) + 1)) return "merged";
    return active?.values[active.at(time)] ? "waiting" : "";
  }
  if (index < 0) return "";
  if (isMerged) {
    const { low, high } = series.band(index);
    return lane.shape === "analog" && low <= high ? `${reading(low, high)} … ${reading(high, low)}` : "merged";
  }
  if (lane.shape === "event") return time === series.times[index] ? "now" : `${duration(time - series.times[index])} ago`;
  const [start, end] = series.times.subarray(index, index + 2);
  const [before, after] = series.values.subarray(index, index + 2);
  const between = before + ((after - before) * (time - start)) / (end - start);
  const isBetween = series.isGradual(index + 1) && time > start && Number.isFinite(between);
  const text = isBetween ? `≈ ${reading(between, between + after - before)}` : label(lane, series, index);
  return `${text} ${lane.unit}`.trim();
}

/**
 * What the lanes leave out, in words.
 * @param {System} system
 * @param {Row[]} rows
 * @param {Tracks} tracks
 */
export function omissions(system, rows, tracks) {
  const notes = [];
  const resolution = (/** @type {Row} */ { lane }) => Math.max(...lane.tracks.map((id) => tracks.get(id)?.packed.resolution ?? 0));
  const merged = rows.filter(resolution);
  if (merged.length) {
    const names = merged.slice(0, 3).map(({ lane }) => lane.name).join(", ");
    const more = merged.length > 3 ? ` and ${merged.length - 3} more` : "";
    notes.push(
      `Samples of ${names}${more} were merged to fit, in stretches of up to ${duration(Math.max(...merged.map(resolution)))}.`,
      "Each stretch keeps its extremes at their true times, and is hatched when you zoom in.",
    );
    if (merged.some(({ lane }) => lane.shape !== "task")) notes.push("--output-file keeps every value, and a shorter run or fewer signals leave more detail here.");
    if (merged.some(({ lane }) => lane.shape === "task")) notes.push("--schedule-file keeps every slice of a task, and a shorter run leaves more detail here.");
  }
  if (system.signal_count > system.signals.length) {
    notes.push(`These are ${count(system.signals.length)} of ${count(system.signal_count)} signals; choose with --trace.`);
  }
  if (system.task_count > system.tasks.length) {
    notes.push(`These are the first ${system.tasks.length} of ${count(system.task_count)} tasks; --schedule-file has them all.`);
  }
  if (!rows.length) {
    notes.push("There is no lane to show. Clear the filter, or choose signals with --trace.");
  }
  return notes.join(" ");
}
