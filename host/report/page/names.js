// The column beside the plot: each lane's name, and a place for its value.

import { byId, html } from "./dom.js";
import { DIVIDER } from "./lanes.js";

/** @import { Row } from "./lanes.js" */

/** Names mostly differ in their last letters, so a long one is cut before this many of them. */
const TAIL = 12;

/**
 * Returns the element of each row's value.
 * @param {Row[]} rows
 * @param {string[]} lit The names of the lanes that a verdict has led to.
 * @param {(name: string) => void} onName Is called when the name of a signal is clicked.
 */
export function showNames(rows, lit, onName) {
  const values = rows.map(() => html("span", "value"));
  const firstTask = rows.find((row) => row.lane.shape === "task");
  const elements = rows.flatMap((row, index) => {
    const { name: text, about, shape, colour } = row.lane;
    const letters = [...text];
    const tail = letters.splice(-TAIL).join("");
    const name = html(shape === "task" ? "span" : "button", "name", html("span", "", letters.join("")), html("span", "", tail));
    name.title = `${text} (${about})`;
    if (shape !== "task") name.onclick = () => onName(text);
    const element = html("div", `lane ${shape}${lit.includes(text) ? " lit" : ""}`, name, values[index]);
    element.style.cssText = `height: ${row.height}px; --tone: var(--${colour})`;
    if (row !== firstTask) return [element];
    const divider = html("div", "divider", "Schedule");
    divider.style.height = `${DIVIDER}px`;
    return [divider, element];
  });
  byId("lanes").replaceChildren(...elements);
  byId("legend").classList.toggle("has-tasks", Boolean(firstTask));
  return values;
}
