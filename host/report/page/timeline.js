// The traces and the schedule: their range of time, their cursor and their controls.

import { byId, html, onRestyle } from "./dom.js";
import { MARGIN, figure } from "./figure.js";
import { instant } from "./format.js";
import { DIVIDER, choose, omissions, readOut } from "./lanes.js";
import { Series } from "./series.js";

/** @import { PlotlyHTMLElement } from "plotly.js" */
/** @import { Row, Tracks } from "./lanes.js" */
/** @import { System, View } from "./types.js" */

/** The least time that the axis shows. */
const MIN_SPAN = 10;

export class Timeline {
  /** @type {Row[]} */
  rows = [];
  /** @type {Tracks} */
  tracks = new Map();
  now = 0;
  /** @type {[number, number]} */
  range = [0, MIN_SPAN];
  /** Whether the range is the user's choice, the whole run, or the newest part of a live one. */
  mode = /** @type {"chosen" | "whole" | "following"} */ ("whole");
  /** Is called when the user wants other lanes or another range. */
  onChange = () => {};
  /** How far across the plot the cursor is, from 0 to 1. */
  #cursor = /** @type {number | null} */ (null);
  #page = 0;
  /** Tells one view from the next, so that a paused run costs no drawing. */
  #shown = "";
  #isDragging = false;
  /** @type {HTMLElement[]} */
  #readOuts = [];
  /** @type {PlotlyHTMLElement | undefined} */
  #plot;
  #canvas = byId("canvas");
  #filter = /** @type {HTMLInputElement} */ (byId("lane-filter"));

  /**
   * @param {System} system
   * @param {Set<number>} hidden The tracks of signals to leave out.
   */
  constructor(system, hidden) {
    this.system = system;
    this.hidden = hidden;
    this.#listLanes();
    this.#listen();
    onRestyle(this.#canvas, () => this.draw());
  }

  /** The width of the plot in pixels. */
  get width() {
    return Math.max(this.#canvas.clientWidth - MARGIN.l - MARGIN.r, 50);
  }

  /** @param {View} view */
  async show(view) {
    const counts = Object.entries(view.tracks).map(([id, { count, steps }]) => [id, count, steps.length]);
    const key = JSON.stringify([view.now, view.range, this.mode, counts]);
    if (key === this.#shown) return;
    this.#shown = this.#isDragging ? "" : key;
    this.now = view.now;
    this.tracks = new Map(Object.entries(view.tracks).map(([id, packed]) => [Number(id), new Series(packed)]));
    if (this.#isDragging) return;
    if (this.mode !== "chosen") this.range = this.mode === "whole" ? this.#whole() : view.range;
    await this.draw();
  }

  async draw() {
    const [from, to] = this.range;
    const frame = { from, to, now: this.now, pixel: (to - from) / this.width };
    const { data, layout, captions } = figure(this.rows, this.tracks, frame, this.width + MARGIN.l + MARGIN.r);
    byId("captions").replaceChildren(
      ...captions.map(({ text, from, to, top }) => {
        const caption = html("span", "", text);
        Object.assign(caption.style, { left: `${MARGIN.l + from}px`, width: `${to - from}px`, top: `${MARGIN.t + top}px` });
        return caption;
      }),
    );
    byId("lane-notes").textContent = omissions(this.system, this.rows, this.tracks);
    byId("follow").ariaPressed = String(this.mode === "following");
    this.#read();
    const plot = await Plotly.react("plot", data, layout, { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false });
    if (this.#plot) return;
    this.#plot = plot;
    plot.on("plotly_doubleclick", () => this.#switchTo("whole"));
    plot.on("plotly_relayout", (change) => {
      const [from, to] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (from !== undefined && to !== undefined) this.#select(from, to - from);
    });
  }

  /** @returns {[number, number]} */
  #whole() {
    return [0, Math.max(this.now, MIN_SPAN)];
  }

  /** @param {Timeline["mode"]} mode */
  #switchTo(mode) {
    this.mode = mode;
    if (mode === "whole") this.range = this.#whole();
    this.draw();
    this.onChange();
  }

  /**
   * @param {number} from
   * @param {number} span
   */
  #select(from, span) {
    const [, end] = this.#whole();
    const kept = Math.min(Math.max(span, MIN_SPAN, end * 1e-13), end);
    const start = Math.min(Math.max(from - (kept - span) / 2, 0), end - kept);
    this.range = [start, start + kept];
    this.#switchTo(kept === end ? "whole" : "chosen");
  }

  /**
   * Makes the range `factor` times as long about the cursor, and moves it by a part of its length.
   * @param {number} factor
   */
  #move(factor, shift = 0) {
    const [from, to] = this.range;
    this.#select(from + (to - from) * ((this.#cursor ?? 0.5) * (1 - factor) + shift), (to - from) * factor);
  }

  /** @param {number | null} place */
  #point(place) {
    this.#cursor = place === null ? null : Math.min(Math.max(place, 0), 1);
    this.#read();
  }

  /** Shows the values at the cursor, or without one at the end of the range. */
  #read() {
    const [from, to] = this.range;
    const time = Math.min(Math.round(from + (to - from) * (this.#cursor ?? 1)), this.now);
    byId("cursor-time").textContent = `at ${instant(time, (to - from) / this.width, to)}`;
    byId("cursor").hidden = this.#cursor === null;
    byId("cursor").style.left = `${MARGIN.l + (this.#cursor ?? 0) * this.width}px`;
    this.rows.forEach(({ lane }, index) => {
      const element = this.#readOuts[index];
      element.title = element.textContent = readOut(lane, this.tracks, time, this.system.cores);
    });
  }

  #listLanes() {
    const { rows, pages } = choose(this.system, this.#filter.value, this.#page, this.hidden);
    this.rows = rows;
    this.#readOuts = rows.map(() => html("span", "value"));
    const firstTask = rows.find((row) => row.lane.shape === "task");
    const elements = rows.flatMap((row, index) => {
      const name = html("span", "name", row.lane.name);
      name.title = `${row.lane.name} (${row.lane.about})`;
      const element = html("div", `lane ${row.lane.shape}`, name, this.#readOuts[index]);
      element.style.cssText = `height: ${row.height}px; --tone: var(--${row.lane.colour})`;
      if (row !== firstTask) return [element];
      const divider = html("div", "divider", "Schedule");
      divider.style.height = `${DIVIDER}px`;
      return [divider, element];
    });
    byId("lanes").replaceChildren(...elements);
    byId("legend").hidden = !firstTask;
    byId("pager").hidden = pages < 2;
    byId("lane-page").textContent = `page ${this.#page + 1} of ${pages}`;
    byId("previous-lanes").toggleAttribute("disabled", this.#page === 0);
    byId("next-lanes").toggleAttribute("disabled", this.#page + 1 >= pages);
  }

  #listen() {
    const turnTo = (/** @type {number} */ page) => {
      this.#page = page;
      this.#listLanes();
      this.#switchTo(this.mode);
    };
    this.#filter.oninput = () => turnTo(0);
    byId("previous-lanes").onclick = () => turnTo(this.#page - 1);
    byId("next-lanes").onclick = () => turnTo(this.#page + 1);
    byId("zoom-in").onclick = () => this.#move(0.5);
    byId("zoom-out").onclick = () => this.#move(2);
    byId("zoom-all").onclick = () => this.#switchTo("whole");
    byId("follow").onclick = () => this.#switchTo(this.mode === "following" ? "chosen" : "following");

    const canvas = this.#canvas;
    const place = (/** @type {MouseEvent} */ event) => (event.clientX - canvas.getBoundingClientRect().left - MARGIN.l) / this.width;
    canvas.onpointermove = (event) => this.#point(place(event));
    canvas.onpointerleave = () => this.#point(null);
    // New data would move the axis from under a drag.
    canvas.onpointerdown = () => (this.#isDragging = true);
    for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => (this.#isDragging = false));
    const wheel = (/** @type {WheelEvent} */ event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.#point(place(event));
      this.#move(2 ** Math.min(Math.max(event.deltaY / 100, -1), 1));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.onkeydown = (event) => {
      const side = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (side && event.shiftKey) this.#point((this.#cursor ?? 0.5) + side / 100);
      else if (side) this.#move(1, side / 5);
      else if (factor) this.#move(factor);
      else if (event.key === "0") this.#switchTo("whole");
      else return;
      event.preventDefault();
    };
  }
}
