// Gives each view its part of what the host sent.

import { byId, onRestyle } from "./dom.js";
import { showLateness } from "./histogram.js";
import { idleInputs } from "./lanes.js";
import { follow } from "./live.js";
import { showLog, showStatus } from "./status.js";
import { Timeline } from "./timeline.js";
import { showWiring } from "./wiring.js";

/** @import { Status, View } from "./types.js" */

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

  constructor() {
    onRestyle(byId("histogram"), () => this.status && showLateness(this.status));
  }

  /** @param {View} view */
  async show(view) {
    if (view.system && !this.timeline) {
      document.title = `${view.system.title} · Tactus`;
      byId("title").textContent = view.system.title;
      document.querySelector("main")?.removeAttribute("hidden");
      showWiring(view.system.wiring);
      this.timeline = new Timeline(view.system, view.status?.page.has_ended ? idleInputs(view.system, view.tracks) : new Set());
    }
    if (view.log) {
      this.logged = view.log.count;
      showLog(view.log);
    }
    if (view.status) {
      this.status = view.status;
      showStatus(view.status);
      if (view.status.page.has_ended || performance.now() >= this.#histogramDue) {
        this.#histogramDue = performance.now() + HISTOGRAM_PAUSE;
        await showLateness(view.status);
      }
    }
    await this.timeline?.show(view);
  }
}

/** @param {View | null} view A report's. A live page has none, and asks. */
export async function main(view) {
  const page = new Page();
  if (!view) return follow(page);
  await page.show(view);
  document.body.dataset.state = "ended";
}
