// The wiring diagram.

import { byId, svg, themed } from "./dom.js";
import { count } from "./format.js";
import { layOut } from "./layers.js";

/** @import { Slot } from "./layers.js" */
/** @import { Box, Wiring } from "./types.js" */

const [ROW, PAD, MAX_LETTERS] = [16, 9, 48];

/** A wide diagram shrinks to this scale, and past that it scrolls. */
const MIN_SCALE = 0.72;

/**
 * @param {Wiring} wiring
 * @param {(box: Box) => void} onOpen Is called when a box is clicked.
 */
export function showWiring({ boxes, wires, left_out, wire_count }, onOpen) {
  byId("diagram").replaceChildren();
  if (!boxes.length) return;
  const ruler = document.createElement("canvas").getContext("2d");
  const measure = (/** @type {string} */ text, font = "11px") => {
    if (ruler) ruler.font = `${font} ${themed("sans")}`;
    return ruler?.measureText(short(text)).width ?? 0;
  };
  const sizes = boxes.map((box) => {
    const texts = [...subtitles(box), ...rows(box).map((row) => row.name)];
    const widest = Math.max(measure(box.name, "600 13px"), ...texts.map((text) => measure(text)), 48);
    return { width: Math.ceil(widest) + 2 * PAD, height: portY(box, rows(box).length) - 2 };
  });
  const end = (/** @type {[number, number]} */ [box, port]) => ({ box, offset: portY(boxes[box], port) });
  const edges = wires.map(({ from, to }) => ({ from: end(from), to: end(to) }));
  const layout = layOut(sizes, edges, byId("diagram").clientWidth);

  const paths = wires.map((wire, index) => {
    const [{ from, to }, { slots, isBack }] = [edges[index], layout.routes[index]];
    const [source, sink] = [layout.boxes[from.box], layout.boxes[to.box]];
    const start = [source.x + source.width, source.y + from.offset];
    const d = route(start, slots, [sink.x - 3, sink.y + to.offset], isBack);
    const name = (/** @type {[number, number]} */ [box, port]) => `${boxes[box].name}.${boxes[box].ports[port]?.name ?? "…"}`;
    const arrow = wire.kind === "line" ? "none" : "url(#arrow)";
    return svg("path", { class: `wire ${wire.kind}`, d, "marker-end": arrow }, svg("title", {}, `${name(wire.from)} → ${name(wire.to)}`));
  });
  const drawn = boxes.map((box, index) => {
    const element = drawBox(box, layout.boxes[index]);
    const own = paths.filter((_, wire) => edges[wire].from.box === index || edges[wire].to.box === index);
    element.onpointerenter = () => own.forEach((path) => path.classList.add("lit"));
    element.onpointerleave = () => own.forEach((path) => path.classList.remove("lit"));
    element.onclick = () => onOpen(box);
    return element;
  });
  const size = { markerWidth: 7, markerHeight: 7, markerUnits: "userSpaceOnUse" };
  const arrow = svg("marker", { id: "arrow", refX: 6, refY: 3.5, orient: "auto", ...size }, svg("path", { d: "M0 0L7 3.5L0 7z" }));
  const diagram = svg("svg", { viewBox: `0 0 ${layout.width} ${layout.height}` }, arrow, ...paths, ...drawn);
  diagram.style.width = `clamp(${layout.width * MIN_SCALE}px, 100%, ${layout.width}px)`;
  byId("diagram").replaceChildren(diagram);

  const notes = [
    wires.some(({ kind }) => kind === "fifo" || kind === "event") && "Dashed wires are FIFOs and events.",
    wires.some(({ kind }) => kind === "line") && "Thick wires are shared lines.",
    "Click a box to see what drives its ports and what they drive.",
    boxes.some((box) => box.count > 1) && "Instances whose names differ only in a number share a box.",
    left_out > 0 && `${count(left_out)} more instances are left out.`,
    wire_count > wires.length && `${count(wire_count - wires.length)} more wires are left out.`,
  ];
  byId("wiring-notes").textContent = notes.filter(Boolean).join(" ");
}

/**
 * Names mostly differ at their ends, so a long one loses its middle.
 * @param {string} text
 */
const short = (text) => (text.length > MAX_LETTERS ? `${text.slice(0, MAX_LETTERS / 2 - 1)}…${text.slice(-MAX_LETTERS / 2)}` : text);

/** @param {Box} box */
function subtitles({ kind, model, count, processors }) {
  const what = kind === "model" ? model : `${kind} ${model}`.trim();
  return [count > 1 ? `${count} × ${what}` : what, ...processors.map((name) => `on ${name}`)];
}

/**
 * @param {Box} box
 * @returns {Box["ports"]}
 */
function rows({ ports, more_ports }) {
  return more_ports ? [...ports, { name: `${more_ports} more`, role: "both", about: "", wired: false }] : ports;
}

/**
 * @param {Box} box
 * @param {number} row
 */
const portY = (box, row) => 36 + 14 * subtitles(box).length + ROW * row;

/**
 * @param {Box} box
 * @param {Slot} slot
 */
function drawBox(box, { x, y, width, height }) {
  const lines = subtitles(box).map((text, index) => {
    return svg("text", { class: index ? "processor" : "about", x: PAD, y: 33 + 14 * index }, short(text));
  });
  const ports = rows(box).map(({ name, role, about, wired }, row) => {
    const cy = portY(box, row);
    const [x, anchor] = { in: [PAD, "start"], out: [width - PAD, "end"], both: [width / 2, "middle"] }[role];
    const dots = { in: [0], out: [width], both: [0, width] }[role].map((cx) => svg("circle", { cx, cy, r: 2.5 }));
    const text = svg("text", { x, y: cy + 3.5, "text-anchor": anchor }, short(name));
    return svg("g", { class: wired ? "port" : "port loose" }, svg("title", {}, `${name}: ${about}`), text, ...dots);
  });
  return svg(
    "g",
    { class: `box ${box.kind}${box.is_found ? " found" : ""}`, transform: `translate(${x} ${y})` },
    svg("title", {}, box.name),
    svg("rect", { class: "frame", width, height, rx: 7 }),
    svg("text", { class: "title", x: PAD, y: 18 }, short(box.name)),
    ...lines,
    ...ports,
  );
}

/**
 * The path of a wire. One that goes back turns round at either end.
 * @param {number[]} start
 * @param {Slot[]} slots
 * @param {number[]} end
 * @param {boolean} isBack
 */
function route(start, slots, end, isBack) {
  let [x, y] = start;
  let path = `M${x} ${y}`;
  const bend = (/** @type {number} */ toX, /** @type {number} */ toY, turn = 0) => {
    const reach = turn * Math.min(12 + Math.abs(toY - y) / 6, 28);
    const [first, second] = turn ? [x + reach, toX + reach] : [(x + toX) / 2, (x + toX) / 2];
    path += `C${first} ${y} ${second} ${toY} ${toX} ${toY}`;
    y = toY;
  };
  slots.forEach((slot, index) => {
    const [near, far] = isBack ? [slot.x + slot.width, slot.x] : [slot.x, slot.x + slot.width];
    bend(near, slot.y, isBack && index === 0 ? 1 : 0);
    path += `H${(x = far)}`;
  });
  bend(end[0] - 5, end[1], isBack ? -0.7 : 0);
  return `${path}H${end[0]}`;
}
