// Gives each view its part of what the host sent.

import { Connections } from "./connections.js";
import { byId, html, onRestyle } from "./dom.js";
import { showLateness } from "./histogram.js";
import { idleInputs } from "./lanes.js";
import { follow } from "./live.js";
import { showProvenance } from "./provenance.js";
import { showLog, showStatus } from "./status.js";
import { Timeline } from "./timeline.js";

/** @import { Status, View } from "./types.js" */

/** @typedef {{report: Blob, view: View}} End How a live run has ended. */

/** A live page draws its histogram at most this often, in ms. */
const HISTOGRAM_PAUSE = 2000;

export class Page {
  /** @type {Timeline | undefined} */
  timeline;
  /** @type {Status | undefined} */
  status;
  /** How many lines the log has had. */
  logged = 0;
  #histogramDue = 0;
  /** @type {View["system"]} */
  #system = null;

  constructor() {
    onRestyle(byId("histogram"), () => this.status && showLateness(this.status));
    // The time axis stays in view below the controls.
    const below = () => document.body.style.setProperty("--below-controls", `${byId("controls").offsetHeight}px`);
    new ResizeObserver(below).observe(byId("controls"));
  }

  /**
   * Shows the button that saves a report.
   * @param {() => Promise<Blob>} report
   */
  offer(report) {
    byId("save").hidden = false;
    byId("save").onclick = async () => {
      const href = URL.createObjectURL(await report());
      Object.assign(html("a", ""), { href, download: `${byId("title").textContent}.html` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    };
  }

  /** @param {View} view */
  async show(view) {
    if (view.system && !this.timeline) {
      document.title = `${view.system.title} · Tactus`;
      byId("title").textContent = view.system.title;
      document.querySelector("main")?.removeAttribute("hidden");
      const connections = new Connections(view.system);
      this.timeline = new Timeline(view.system, view.status?.page.has_ended ? idleInputs(view.system, view.tracks) : new Set());
      this.timeline.onSearch = (text, isClick) => {
        connections.search(text);
        if (isClick) byId("wiring").scrollIntoView({ block: "center" });
      };
    }
    if (view.system) this.#system = view.system;
    if (this.#system && view.status && !this.status) showProvenance(this.#system, view.status.page.seed);
    if (view.log) {
      this.logged = view.log.count;
      showLog(view.log);
    }
    if (view.status) {
      this.status = view.status;
      showStatus(view.status, (time, lanes) => this.timeline?.goTo(time, lanes));
      if (view.status.page.has_ended || performance.now() >= this.#histogramDue) {
        this.#histogramDue = performance.now() + HISTOGRAM_PAUSE;
        await showLateness(view.status);
      }
    }
    await this.timeline?.show(view);
  }
}

/**
 * @param {View | null} view A report's. A live page has none, and asks.
 * @param {Promise<End | null> | null} end A live page's.
 */
export async function main(view, end) {
  const page = new Page();
  if (end) return follow(page, end);
  if (view) await page.show(view);
  // A live page that is reloaded after its host has gone shows the report that it kept.
  const kept = location.protocol === "http:" ? await globalThis.caches?.match(location.pathname).catch(() => {}) : null;
  if (kept) page.offer(() => kept.clone().blob());
  document.body.dataset.state = "ended";
}
