// Finds the time that the user is pointing at.

/** @import { Lane, Tracks } from "./lanes.js" */
/** @import { Frame, Series } from "./series.js" */

/** How many pixels away an edge or a spike still draws the cursor. */
const REACH = 5;

/**
 * The edge, mark or spike of `lane` that is near `time`, or else the nearest round time.
 * @param {number} time
 * @param {Frame} frame
 * @param {Lane | undefined} lane
 * @param {Tracks} tracks
 */
export function snap(time, frame, lane, tracks) {
  const near = { ...frame, from: time - REACH * frame.pixel, to: time + REACH * frame.pixel };
  const all = (lane?.tracks ?? []).flatMap((id) => tracks.get(id) ?? []);
  const spike = lane?.shape === "analog" && all.length ? spikeIn(all[0], near) : undefined;
  const times = all.flatMap((series) => series.points(near).map((point) => point.time));
  const [nearest] = times.filter((it) => it >= near.from && it <= near.to).sort((a, b) => Math.abs(a - time) - Math.abs(b - time));
  const step = 10 ** Math.floor(Math.log10(Math.max(frame.pixel, 1)));
  return spike ?? nearest ?? Math.round(time / step) * step;
}

/**
 * The time of the sample that lies furthest outside the values at both ends of `near`, if any does.
 * @param {Series} series
 * @param {Frame} near
 */
function spikeIn(series, near) {
  const points = series.points(near);
  const ends = [near.from, near.to].map((time) => series.values[Math.max(series.at(time), 0)]);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  let [found, furthest] = [/** @type {number | undefined} */ (undefined), 0];
  for (const { time, value } of points) {
    const beyond = Math.max(low - value, value - high);
    if (time >= near.from && time <= near.to && beyond > furthest) [found, furthest] = [time, beyond];
  }
  return found;
}
