// The traces and the schedule: their range of time, their cursor and their controls.

import { recall, remember } from "./address.js";
import { snap } from "./cursor.js";
import { byId, html, onRestyle } from "./dom.js";
import { MARGIN, figure } from "./figure.js";
import { exact, parseTime } from "./format.js";
import { choose, omissions, readOut } from "./lanes.js";
import { showNames } from "./names.js";
import { Series } from "./series.js";

/** @import { PlotlyHTMLElement } from "plotly.js" */
/** @import { Row, Tracks } from "./lanes.js" */
/** @import { System, Verdict, View } from "./types.js" */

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
  /** How much time the user wants to see while following, if they have zoomed. */
  span = /** @type {number | null} */ (null);
  /** Is called with a filter, or with the name of a lane that was clicked, whose connections are wanted. */
  onSearch = (/** @type {string} */ _text, /** @type {boolean} */ _isClick) => {};
  /** Is called when the user wants other lanes or another range. */
  onChange = () => {};
  /** Where the pointer is: how far across the plot from 0 to 1, and the lane that it snaps to. */
  #pointer = /** @type {{place: number, row?: Row} | null} */ (null);
  /** The time at which the cursor stays while the pointer is elsewhere. */
  #pinned = /** @type {number | null} */ (null);
  #scheduleNow = 0;
  /** @type {Verdict[]} */
  #unmet = [];
  /** @type {string[]} */
  #lit = [];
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
    this.#filter.value = recall("filter");
    const [from, to] = [Number(recall("from")), Number(recall("to"))];
    if (from >= 0 && to > from && Number.isFinite(to)) [this.mode, this.range] = ["chosen", [from, to]];
    this.span = Number(recall("span")) > 0 ? Number(recall("span")) : null;
    this.#pinned = parseTime(`${recall("at")}ns`);
    this.#page = Math.max(parseInt(recall("page")) || 0, 0);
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
    const key = JSON.stringify([view.now, view.schedule_now, view.status?.page.has_ended, view.range, this.mode, counts]);
    if (key === this.#shown) return;
    this.#shown = this.#isDragging ? "" : key;
    [this.now, this.#scheduleNow] = [view.now, view.schedule_now];
    this.#unmet = view.status?.page.expectations.filter((it) => it.passed === false) ?? [];
    this.tracks = new Map(Object.entries(view.tracks).map(([id, packed]) => [Number(id), new Series(packed)]));
    if (this.#isDragging) return;
    if (this.mode !== "chosen") this.range = this.mode === "whole" ? this.#whole() : view.range;
    await this.draw();
  }

  /**
   * Pins the cursor at `time`, and brings that time and the first of `lanes` into view.
   * @param {number | null} time
   * @param {string[]} lanes
   */
  goTo(time, lanes = []) {
    const has = (/** @type {Row[]} */ rows) => rows.some((row) => row.lane.name === lanes[0]);
    this.#lit = lanes;
    if (lanes.length && !has(this.rows)) {
      this.#filter.value = "";
      this.system.signals.forEach(({ name }, id) => lanes.includes(name) && this.hidden.delete(id));
      const pageOf = (/** @type {number} */ page) => choose(this.system, "", page, this.hidden);
      this.#page = Array.from({ length: pageOf(0).pages }, (_, page) => page).find((page) => has(pageOf(page).rows)) ?? 0;
    }
    this.#listLanes();
    [this.#pointer, this.#pinned] = [null, time];
    const [from, to] = this.range;
    const stays = time === null || (time >= from && time <= to && this.mode !== "following");
    if (stays) this.#switchTo(this.mode);
    else this.#select(time - (to - from) / 2, to - from);
    if (lanes.length || time !== null) (document.querySelector(".lane.lit") ?? this.#canvas).scrollIntoView({ block: lanes.length ? "center" : "nearest" });
  }

  get #frame() {
    const [from, to] = this.range;
    return { from, to, now: this.now, scheduleNow: this.#scheduleNow, pixel: (to - from) / this.width };
  }

  async draw() {
    const frame = this.#frame;
    const { data, layout, captions } = figure(this.rows, this.tracks, frame, this.width + MARGIN.l + MARGIN.r, this.#unmet);
    byId("captions").replaceChildren(
      ...captions.map(({ text, from, to, top, isBase }) => {
        const caption = html("span", isBase ? "base" : "", text);
        Object.assign(caption.style, { left: `${MARGIN.l + from}px`, maxWidth: `${to - from}px`, top: `${MARGIN.t + top}px` });
        return caption;
      }),
    );
    // This copy of the time axis stays in view when the lanes scroll.
    const { tickvals = [], ticktext = [] } = layout.xaxis ?? {};
    byId("ruler").replaceChildren(
      ...tickvals.map((time, index) => {
        const tick = html("span", "", ticktext[index]);
        tick.style.left = `${MARGIN.l + (time - frame.from) / frame.pixel}px`;
        return tick;
      }),
    );
    byId("legend").classList.toggle("has-merged", data.some((it) => /^(merged|band) /.test(it.name ?? "") && "x" in it && it.x?.length));
    byId("legend").classList.toggle("has-unmet", data.some((it) => it.name === "unmet bad"));
    byId("lane-notes").textContent = omissions(this.system, this.rows, this.tracks);
    byId("follow").ariaPressed = String(this.mode === "following");
    this.#read();
    const plot = await Plotly.react("plot", data, layout, { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false });
    if (this.#plot) return;
    this.#plot = plot;
    plot.on("plotly_doubleclick", () => {
      this.#pinned = null;
      this.#switchTo("whole");
    });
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
    if (mode === "whole") [this.range, this.span] = [this.#whole(), null];
    const [from, to] = mode === "chosen" ? this.range : ["", ""];
    remember({ from, to, span: this.span ?? "", filter: this.#filter.value, page: this.#page || "", at: this.#pinned ?? "" });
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
    this.span = kept;
    this.#switchTo(kept === end ? "whole" : "chosen");
  }

  /**
   * Makes the range `factor` times as long about the cursor, and moves it by a part of its length.
   * @param {number} factor
   */
  #move(factor, shift = 0) {
    const [from, to] = this.range;
    if (this.mode === "following" && !shift) {
      this.span = Math.max((to - from) * factor, MIN_SPAN);
      return this.#switchTo("following");
    }
    this.#select(from + (to - from) * ((this.#place() ?? 0.5) * (1 - factor) + shift), (to - from) * factor);
  }

  /** The time of the cursor, if there is one in view. */
  #time() {
    const { from, to, now } = this.#frame;
    if (this.#pointer) {
      const time = from + (to - from) * Math.min(Math.max(this.#pointer.place, 0), 1);
      return Math.min(snap(time, this.#frame, this.#pointer.row?.lane, this.tracks), now);
    }
    return this.#pinned !== null && this.#pinned >= from && this.#pinned <= to ? Math.min(this.#pinned, now) : null;
  }

  /** How far across the plot the cursor is, from 0 to 1. */
  #place() {
    const [[from, to], time] = [this.range, this.#time()];
    return time === null ? null : (time - from) / (to - from);
  }

  /** @param {number | null} time */
  #pin(time) {
    this.#pinned = time;
    remember({ at: time ?? "" });
    this.#read();
  }

  /** Shows the values at the cursor, or without one at the end of the range. */
  #read() {
    const [time, place] = [this.#time() ?? Math.min(Math.floor(this.range[1]), this.now), this.#place()];
    byId("cursor-time").textContent = `at ${exact(time)}`;
    byId("cursor").hidden = place === null;
    byId("cursor").style.left = `${MARGIN.l + (place ?? 0) * this.width}px`;
    this.rows.forEach(({ lane }, index) => {
      const element = this.#readOuts[index];
      element.title = element.textContent = readOut(lane, this.tracks, time, this.system.cores);
    });
  }

  #listLanes() {
    const { rows, pages } = choose(this.system, this.#filter.value, this.#page, this.hidden);
    [this.rows, this.#page] = [rows, Math.min(this.#page, pages - 1)];
    this.#readOuts = showNames(rows, this.#lit, (name) => this.onSearch(name, true));
    byId("pager").hidden = pages < 2;
    byId("lane-page").textContent = `page ${this.#page + 1} of ${pages}`;
    byId("previous-lanes").toggleAttribute("disabled", this.#page === 0);
    byId("next-lanes").toggleAttribute("disabled", this.#page + 1 >= pages);
  }

  /** @param {HTMLInputElement} field */
  #goToTyped(field) {
    const [text, time] = [field.value.trim(), parseTime(field.value)];
    const problem = !text ? "" : time === null ? "Give a time like 4.9, 350ms or 20us." : time > this.now ? `The run reaches ${exact(this.now)}.` : "";
    byId("time-problem").textContent = problem;
    field.ariaInvalid = String(Boolean(problem));
    if (!problem) this.goTo(time);
  }

  #listen() {
    const turnTo = (/** @type {number} */ page) => {
      this.#page = page;
      this.#listLanes();
      this.#switchTo(this.mode);
    };
    this.#filter.oninput = () => {
      turnTo(0);
      this.onSearch(this.#filter.value, false);
    };
    const typed = /** @type {HTMLInputElement} */ (byId("go-to"));
    typed.onkeydown = ({ key }) => void (key === "Enter" && this.#goToTyped(typed));
    byId("previous-lanes").onclick = () => turnTo(this.#page - 1);
    byId("next-lanes").onclick = () => turnTo(this.#page + 1);
    byId("zoom-in").onclick = () => this.#move(0.5);
    byId("zoom-out").onclick = () => this.#move(2);
    byId("zoom-all").onclick = () => this.#switchTo("whole");
    byId("follow").onclick = () => this.#switchTo(this.mode === "following" ? "chosen" : "following");

    const canvas = this.#canvas;
    const point = (/** @type {MouseEvent} */ event) => {
      const { left, top } = canvas.getBoundingClientRect();
      const y = event.clientY - top - MARGIN.t;
      const row = event.altKey ? undefined : this.rows.find((it) => y >= it.top && y < it.top + it.height);
      this.#pointer = { place: (event.clientX - left - MARGIN.l) / this.width, row };
      this.#read();
    };
    canvas.onpointermove = point;
    canvas.onpointerleave = () => {
      this.#pointer = null;
      this.#read();
    };
    canvas.onpointerdown = (down) => {
      // New data would move the axis from under a drag.
      this.#isDragging = true;
      canvas.focus({ preventScroll: true });
      point(down);
      const time = this.#time();
      addEventListener("pointerup", (up) => Math.abs(up.clientX - down.clientX) < 3 && this.#pin(time), { once: true });
    };
    for (const name of ["pointerup", "pointercancel", "blur"]) addEventListener(name, () => (this.#isDragging = false));
    const wheel = (/** @type {WheelEvent} */ event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      point(event);
      this.#move(2 ** Math.min(Math.max(event.deltaY / 100, -1), 1));
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
    canvas.onkeydown = (event) => {
      const side = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (side && event.shiftKey) {
        const { from, to } = this.#frame;
        const place = Math.min(Math.max((this.#place() ?? 0.5) + side / 100, 0), 1);
        this.#pointer = null;
        this.#pin(snap(from + place * (to - from), this.#frame, undefined, this.tracks));
      } else if (event.key === "Escape") this.#pin(null);
      else if (side) this.#move(1, side / 5);
      else if (factor) this.#move(factor);
      else if (event.key === "0") this.#switchTo("whole");
      else return;
      event.preventDefault();
    };
  }
}
