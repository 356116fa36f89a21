// How late the instants of a paced run began.

import { byId, plainLayout, themed } from "./dom.js";
import { count, duration } from "./format.js";

/** @import { Status } from "./types.js" */

/** How many bins a decade has, as in `view/status.rs`. */
const BINS = 8;

/** @param {Status} status */
export async function showLateness({ deadlines, lateness_us, page: { lateness, tolerance } }) {
  byId("lateness").hidden = !lateness.length;
  if (!lateness.length) return;
  const [p50, p90, p99, max] = [lateness_us.p50, lateness_us.p90, lateness_us.p99, lateness_us.max].map((it) => duration(it * 1e3));
  byId("percentiles").textContent = `${count(deadlines)} instants: median ${p50}, 90% within ${p90}, 99% within ${p99}, worst ${max}`;

  // The axis is in decades from 1 ns.
  const limit = Math.log10(Math.max(tolerance, 1));
  const x = lateness.map(([bin]) => (bin + 0.5) / BINS);
  const [first, last] = [Math.floor(Math.min(...x, limit - 1)), Math.ceil(Math.max(...x, limit + 0.1))];
  const decades = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const edge = (/** @type {number} */ bin) => duration(10 ** (bin / BINS));
  const most = Math.max(...lateness.map(([, many]) => many));
  const grid = { gridcolor: themed("rule"), fixedrange: true, zeroline: false };
  await Plotly.react(
    "histogram",
    [
      {
        type: "bar",
        x,
        y: lateness.map(([, many]) => many),
        width: 0.86 / BINS,
        marker: { color: x.map((it) => themed(it > limit ? "bad" : "accent")) },
        hovertext: lateness.map(([bin, many]) => `${count(many)} from ${edge(bin)} to ${edge(bin + 1)}`),
        hoverinfo: "text",
      },
    ],
    {
      ...plainLayout(),
      width: byId("histogram").clientWidth,
      height: byId("histogram").clientHeight,
      margin: { l: 52, r: 24, t: 12, b: 24 },
      dragmode: false,
      xaxis: { ...grid, range: [first, last], tickvals: decades, ticktext: decades.map((it) => duration(10 ** it)) },
      yaxis: { ...grid, type: "log", dtick: 1, range: [-0.3, Math.log10(most) + 0.2], title: { text: "instants", font: { size: 11 } } },
      shapes: [{ type: "line", x0: limit, x1: limit, yref: "paper", y0: 0, y1: 1, line: { color: themed("bad"), width: 1, dash: "dot" } }],
      annotations: [{ text: "tolerance", x: limit, xanchor: "left", yref: "paper", y: 1, showarrow: false, font: { color: themed("bad") } }],
    },
    { displayModeBar: false },
  );
}
