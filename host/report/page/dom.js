// Makes elements. Text only ever becomes a text node, so nothing from a run is read as markup.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function html(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * A button that looks like a link.
 * @param {string} text
 * @param {() => void} action
 */
export const link = (text, action) => Object.assign(html("button", "link", text), { onclick: action });

/**
 * @param {string[]} header
 * @param {HTMLElement[][]} rows The cells.
 */
export function table(header, rows) {
  const head = html("thead", "", html("tr", "", ...header.map((name) => html("th", "", name))));
  return html("table", "", head, html("tbody", "", ...rows.map((row) => html("tr", "", ...row))));
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Fills `parent` anew if `data` has changed. So a live page keeps a selection, and does less.
 * @param {Element} parent
 * @param {unknown} data
 * @param {() => (Node | string)[]} make
 */
export function fill(parent, data, make) {
  const key = JSON.stringify(data);
  if (shown.get(parent) !== key) parent.replaceChildren(...make());
  shown.set(parent, key);
}

/**
 * A CSS variable's value. A colour may be made translucent.
 * @param {string} name
 */
export function themed(name, opacity = 1) {
  const value = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  if (opacity === 1) return value;
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(value.slice(at, at + 2), 16));
  return `rgba(${red},${green},${blue},${opacity})`;
}

/**
 * Calls `draw` when the colours change, or the width of `element`.
 * @param {Element} element
 * @param {() => void} draw
 */
export function onRestyle(element, draw) {
  let width = element.clientWidth;
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  new ResizeObserver(() => {
    if (width !== element.clientWidth) requestAnimationFrame(draw);
    width = element.clientWidth;
  }).observe(element);
}

/** What every plot's layout starts from. */
export function plainLayout() {
  const font = { family: themed("sans"), size: 11, color: themed("faint") };
  return { font, paper_bgcolor: "transparent", plot_bgcolor: "transparent", showlegend: false };
}
