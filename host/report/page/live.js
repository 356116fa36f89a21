// Asks a running host for what the page shows, one request at a time.

import { byId } from "./dom.js";
import { roundUp } from "./format.js";
import { showOutcome } from "./status.js";

/** @import { Page } from "./main.js" */
/** @import { View } from "./types.js" */

/** The least time between two requests, in ms. The host ends soon after its last one. */
const PAUSE = 250;

/** The page rests this many times as long as it took to draw, to leave the processor to the run. */
const REST = 4;

/** About how many seconds of wall time the page shows while it follows. */
const FOLLOWED = 10;

/**
 * Keeps `page` up to date until the run has ended. It then has all that a report has.
 * @param {Page} page
 */
export async function follow(page) {
  let [isWanted, restUntil] = [true, 0];
  for (let failures = 0; ; await new Promise((done) => setTimeout(done, PAUSE))) {
    if (document.hidden) continue;
    const isDrawn = isWanted || performance.now() >= restUntil;
    isWanted = false;
    let view;
    try {
      view = await ask(isDrawn ? question(page) : { described: 1, logged: page.logged });
      if (view.status?.page.has_ended) view = await ask({ all: 1 });
      failures = 0;
    } catch {
      if (++failures < 3) continue;
      showOutcome("warn", "The host has gone; this is the last that it sent");
      return end("gone");
    }
    if (view.status?.page.has_ended) {
      if (page.timeline?.mode === "following") page.timeline.mode = "whole";
      await page.show(view);
      return end("ended");
    }
    if (!isDrawn) continue;
    const [began, isFirst] = [performance.now(), !page.timeline];
    await page.show(view);
    restUntil = performance.now() + REST * (performance.now() - began);
    if (isFirst && page.timeline) {
      page.timeline.mode = "following";
      page.timeline.onChange = () => (isWanted = true);
      byId("follow").hidden = false;
      isWanted = true;
    }
    document.body.dataset.state = "live";
  }
}

/** @param {string} state */
function end(state) {
  byId("follow").hidden = true;
  document.body.dataset.state = state;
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
  const speed = status.speed === "max" ? status.simulated_time_s / Math.max(status.wall_time_s, 0.1) : status.speed;
  return { ...common, span: whole(roundUp(Math.max(speed * FOLLOWED * 1e9, 10))) };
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
