// Asks a running host for what the page shows, one request at a time.

import { byId } from "./dom.js";
import { roundUp } from "./format.js";
import { showOutcome } from "./status.js";

/** @import { End, Page } from "./main.js" */
/** @import { View } from "./types.js" */

/** The least time between two requests, in ms. */
const PAUSE = 250;

/** The page rests this many times as long as it took to draw, to leave the processor to the run. */
const REST = 4;

/** About how many seconds of wall time the page shows while it follows. */
const FOLLOWED = 10;

/**
 * Keeps `page` up to date until the run has ended. It then has all that a report has.
 * @param {Page} page
 * @param {Promise<End | null>} end Comes whether or not the tab is in view.
 */
export async function follow(page, end) {
  let [isWanted, restUntil, isOver] = [true, 0, false];
  const over = end.then(() => (isOver = true));
  page.offer(async () => (await fetch("report")).blob());
  for (; !isOver; await Promise.race([over, new Promise((done) => setTimeout(done, PAUSE))])) {
    if (document.hidden || (!isWanted && performance.now() < restUntil)) continue;
    isWanted = false;
    const view = await ask(question(page)).catch(() => null);
    if (!view || view.status?.page.has_ended) continue;
    const [began, isFirst] = [performance.now(), !page.timeline];
    await page.show(view);
    restUntil = performance.now() + REST * (performance.now() - began);
    if (isFirst && page.timeline) {
      if (page.timeline.mode === "whole") page.timeline.mode = "following";
      page.timeline.onChange = () => (isWanted = true);
      byId("follow").hidden = false;
      isWanted = true;
    }
    if (page.timeline) document.body.dataset.state = "live";
  }
  const ended = await end;
  if (ended) {
    if (page.timeline?.mode === "following") page.timeline.mode = "whole";
    page.offer(async () => ended.report);
    await page.show(ended.view);
  } else {
    byId("save").hidden = true;
    if (!page.timeline) byId("title").textContent = "No run";
    showOutcome("warn", "Incomplete · the host has gone, and this is the last that it sent");
  }
  byId("follow").hidden = true;
  document.body.dataset.state = ended ? "ended" : "gone";
  dispatchEvent(new CustomEvent("run-over", { detail: ended?.view.status?.simulated_time_s ?? null }));
}

/**
 * @param {Page} page
 * @returns {Record<string, string | number>}
 */
function question({ timeline, status, logged }) {
  if (!timeline) return {};
  const tracks = timeline.rows.flatMap((row) => row.lane.tracks).join(".");
  const common = { described: 1, logged, tracks, width: Math.min(Math.round(timeline.width), 4096) };
  const whole = (/** @type {number} */ time) => BigInt(Math.min(Math.ceil(time), 1.8e19)).toString();
  if (timeline.mode === "chosen") return { ...common, from: whole(timeline.range[0]), to: whole(timeline.range[1]) };
  if (timeline.mode === "whole" || !status) return common;
  if (timeline.span) return { ...common, span: whole(timeline.span) };
  const speed = status.speed === "max" ? status.simulated_time_s / Math.max(status.wall_time_s, 0.1) : status.speed;
  // The axis grows with a young run, so that its first steps fill the plot.
  const span = Math.min(speed * FOLLOWED, status.simulated_time_s) * 1e9;
  return { ...common, span: whole(roundUp(Math.max(span, 10))) };
}

/**
 * @param {Record<string, string | number>} keys
 * @returns {Promise<View>}
 */
async function ask(keys) {
  const query = Object.entries(keys).map(([key, value]) => `${key}=${value}`);
  const answer = await fetch(`view?${query.join("&")}`, { cache: "no-store" });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}
