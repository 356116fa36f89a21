// Turns rows and their tracks into one Plotly figure with one time axis.
//
// Plotly reads markup in its labels, so it is given numbers only. Names and values are HTML beside it.

import { plainLayout, themed } from "./dom.js";
import { instant, roundUp } from "./format.js";
import { scale } from "./scale.js";
import { PAINTERS, Sketch } from "./shapes.js";

/** @import { Data, Layout, LayoutAxis } from "plotly.js" */
/** @import { Row, Tracks } from "./lanes.js" */
/** @import { Frame, Series } from "./series.js" */
/** @import { Verdict } from "./types.js" */
/** @import { Path } from "./shapes.js" */

export const MARGIN = { l: 54, r: 22, t: 28, b: 1, pad: 0, autoexpand: false };

/** Plotly drops numbers that are near the greatest float. */
const LARGEST = 1e300;

/** Marks are painted last, and of those a miss. */
const ORDER = ["waiting", "merged", "high", "switch", "running", "released", "lost", "preempted", "blocked", "missed", "unmet"];

/**
 * @param {Row[]} rows
 * @param {Tracks} tracks
 * @param {Frame} frame
 * @param {number} width
 * @param {Verdict[]} unmet
 */
export function figure(rows, tracks, frame, width, unmet) {
  const total = Math.max(32, ...rows.map((row) => row.top + row.height));
  const sketch = new Sketch(frame);
  /** @type {Data[]} */
  const data = [];
  /** @type {Partial<Layout>} */
  const layout = {
    ...plainLayout(),
    width,
    height: total + MARGIN.t + MARGIN.b,
    margin: MARGIN,
    hovermode: false,
    dragmode: "zoom",
    xaxis: timeAxis(frame),
    // The lanes' rules are this axis's grid.
    yaxis: {
      range: [total, 0],
      tickvals: rows.flatMap((row) => [row.top + 0.5, row.top + row.height + 0.5]),
      gridcolor: themed("rule"),
      fixedrange: true,
      showticklabels: false,
      zeroline: false,
    },
  };
  let axes = 1;
  for (const row of rows) {
    const series = tracks.get(row.lane.tracks[0]);
    if (!series) continue;
    for (const { time, lanes } of unmet) {
      if (typeof time === "number" && lanes?.[0] === row.lane.name) sketch.flag(row, time);
    }
    if (row.lane.shape !== "analog") {
      PAINTERS[row.lane.shape](sketch, row, series, tracks);
      continue;
    }
    const { traces, axis } = analog(sketch, row, series);
    axis.domain = [1 - (row.top + row.height - 6) / total, 1 - (row.top + 6) / total];
    Object.assign(layout, { [`yaxis${++axes}`]: axis });
    data.push(...traces.map((trace) => ({ ...trace, yaxis: `y${axes}` })));
  }
  const rank = (/** @type {string} */ key) => ORDER.indexOf(key.split(" ")[0]);
  for (const [name, path] of [...sketch.paths].sort(([a], [b]) => rank(a) - rank(b))) {
    data.push(trace(name, path, path.colour, path.opacity));
  }
  // An axis that no trace uses is not drawn.
  data.push(trace("frame", { x: [], y: [] }, "rule", 0));
  return { data, layout, captions: sketch.captions };
}

/**
 * A filled outline, or with no opacity a line.
 * @param {string} name
 * @param {Path} path
 * @param {string} colour
 * @param {number} opacity
 * @returns {Partial<import("plotly.js").ScatterData>}
 */
function trace(name, { x, y }, colour, opacity) {
  const line = { width: opacity ? 0 : turns(y) > 300 ? 1 : 1.6, color: themed(colour), simplify: false };
  const fill = opacity ? { fill: /** @type {const} */ ("toself"), fillcolor: themed(colour, opacity) } : {};
  const hatch = { shape: /** @type {const} */ ("/"), size: 6, solidity: 0.3, fgcolor: themed(colour), bgcolor: themed(colour, 0.06) };
  const pattern = /^(merged|band) /.test(name) ? { fillpattern: hatch } : {};
  return { type: "scatter", mode: "lines", name, x, y, line, ...fill, ...pattern };
}

/**
 * How often a line changes between rising and falling. A busy one is drawn thin, which is quicker.
 * @param {Path["y"]} heights
 */
function turns(heights) {
  const slopes = heights.map((y, index) => Math.sign((y ?? 0) - (heights[index - 1] ?? 0))).filter(Boolean);
  return slopes.filter((slope, index) => slope !== slopes[index - 1]).length;
}

/**
 * @param {Frame} frame
 * @returns {Partial<LayoutAxis>}
 */
function timeAxis({ from, to, pixel }) {
  const step = roundUp(pixel * Math.max(70, 9 * instant(to, 70 * pixel, to).length));
  const tickvals = [];
  // The bound holds where a step is too small to tell two times apart.
  for (let tick = Math.ceil(from / step); tick * step <= to + pixel / 2 && tickvals.length < 99; tick++) tickvals.push(tick * step);
  const ticktext = tickvals.map((time) => instant(time, step, to));
  return { type: "linear", range: [from, to], side: "top", tickvals, ticktext, tickangle: 0, gridcolor: themed("rule"), zeroline: false };
}

/**
 * A lane with a scale of its own.
 * @param {Sketch} sketch
 * @param {Row} row
 * @param {Series} series
 */
function analog(sketch, row, series) {
  const { frame } = sketch;
  const points = series.points(frame);
  const bands = series.bands(points, frame).filter((band) => band.low <= band.high);
  const tame = (/** @type {number} */ value) => Math.min(Math.max(value, -LARGEST), LARGEST);
  sketch.oddities(row, points);

  /** @type {Path} */
  const line = { x: [], y: [] };
  let [low, high] = [Infinity, -Infinity];
  const see = (/** @type {number} */ value) => ([low, high] = [Math.min(low, tame(value)), Math.max(high, tame(value))]);
  points.forEach(({ index, time, until, value, isMerged }, place) => {
    const isNumber = Number.isFinite(value);
    line.x.push(time), line.y.push(isNumber ? tame(value) : null);
    if (!isNumber) return;
    if (time <= frame.to || series.isGradual(index)) see(value);
    const slopes = (series.isGradual(index + 1) || isMerged) && Number.isFinite(points[place + 1]?.value);
    if (!slopes && until > time) line.x.push(until), line.y.push(tame(value));
  });
  bands.forEach((band) => (see(band.low), see(band.high)));

  // Between two bands the outline goes out and back on one line.
  const upper = bands.flatMap(({ from, to, low, high }) => [[from, low], [from, high], [to, high], [to, low]]);
  const lower = bands.flatMap(({ from, to, low }) => [[from, low], [to, low]]).reverse();
  const corners = [...upper, ...lower];
  const shade = { x: corners.map(([time]) => time), y: corners.map(([, value]) => tame(value)) };

  if (low > high) [low, high] = [0, 0];
  const room = high > low ? Math.max((high - low) * 0.07, Math.abs(high) * 1e-12) : Math.abs(high) / 10 || 1;
  const { base, ...ticks } = scale(low - room, high + room, Math.max(row.height / 26, 3), /^[ui]\d/.test(row.lane.type));
  if (base) sketch.captions.push({ text: `axis from ${base}`, from: 2, to: 240, top: row.top + 1, isBase: true });
  /** @type {Partial<LayoutAxis>} */
  const axis = {
    type: "linear",
    range: [low - room, high + room],
    tickvals: ticks.tickvals,
    ticktext: ticks.ticktext.map((text) => `${text} `),
    tickfont: { size: 10 },
    gridcolor: themed("faint", 0.08),
    fixedrange: true,
    zeroline: false,
  };
  const [id, { colour }] = [row.lane.tracks[0], row.lane];
  return { axis, traces: [trace(`band ${id}`, shade, colour, 0.2), trace(`signal ${id}`, line, colour, 0)] };
}
