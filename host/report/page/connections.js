// Finds instances and ports by name, and shows what drives each port and what it drives.

import { recall, remember } from "./address.js";
import { byId, html, link, table } from "./dom.js";
import { count, matcher } from "./format.js";
import { showWiring } from "./wiring.js";

/** @import { Box, Role, System, Wire, Wiring } from "./types.js" */

/** @typedef {{name: string, kind: string, model: string, ports: Port[]}} Instance */
/** @typedef {{owner: Instance, own: string, name: string, role: Role, about: string, kind: string, net: Port[]}} Port */

/** The most rows in the table, names in one of its cells, and boxes and ports of a box in the diagram. */
const MAX = { rows: 100, names: 20, boxes: 24, ports: 24 };

export class Connections {
  /** @type {Port[]} */
  #ports;
  #field = /** @type {HTMLInputElement} */ (byId("port-search"));

  /** @param {System} system */
  constructor({ wiring, directory }) {
    this.whole = wiring;
    this.leftOut = directory.left_out;
    /** @type {Map<number, Port[]>} */
    const nets = new Map();
    this.#ports = directory.instances.flatMap(([name, kind, model, ports]) => {
      /** @type {Instance} */
      const owner = { name, kind, model, ports: [] };
      return (owner.ports = ports.map(([own, role, about, kind, id]) => {
        const net = nets.get(id) ?? [];
        nets.set(id, net);
        return (net[net.length] = { owner, own, name: `${name}.${own}`, role, about, kind, net });
      }));
    });
    byId("wiring").hidden = !wiring.boxes.length;
    this.#field.oninput = () => this.search(this.#field.value);
    this.search(recall("wiring"));
  }

  /**
   * Shows the ports that `text` names, and their neighbours. With no text it shows the whole system.
   * @param {string} text
   */
  search(text) {
    if (this.#field.value !== text) this.#field.value = text;
    remember({ wiring: text });
    const open = (/** @type {Box} */ box) => this.search(box.name);
    byId("connections").hidden = !text.trim();
    if (!text.trim()) return showWiring(this.whole, open);
    const found = this.#find(text.trim());
    const names = (/** @type {Port[]} */ ports, /** @type {string} */ none) => {
      const links = ports.slice(0, MAX.names).flatMap((port) => [link(port.name, () => this.search(port.owner.name)), " "]);
      const more = ports.length > MAX.names ? [`and ${count(ports.length - MAX.names)} more`] : [];
      return ports.length ? html("td", "", ...links, ...more) : html("td", "none", none);
    };
    const rows = found.slice(0, MAX.rows).map((port) => {
      const drivers = port.net.filter((it) => drives(it, port));
      const readers = port.net.filter((it) => drives(port, it));
      const [from, to] = [port.role === "out" ? "" : "nothing", port.role === "in" ? "" : "nothing"];
      return [html("td", "", link(port.name, () => this.search(port.owner.name))), html("td", "none", port.about), names(drivers, from), names(readers, to)];
    });
    byId("connections").replaceChildren(...(rows.length ? [table(["Port", "Type", "Driven by", "Drives"], rows)] : []));
    showWiring(neighbourhood(found), open);
    const notes = [
      found.length ? "The diagram has what was found and its neighbours. Clear the search for the whole system." : "No instance or port has such a name.",
      found.length > MAX.rows && `The table has the first ${MAX.rows} of ${count(found.length)} ports; type more of a name.`,
      this.leftOut > 0 && `The last ${count(this.leftOut)} instances did not fit in this page, so their ports are missing here.`,
    ];
    byId("wiring-notes").textContent = notes.filter(Boolean).join(" ");
  }

  /**
   * The port or the instance of exactly this name, or else every port that it matches.
   * @param {string} text
   */
  #find(text) {
    const exact = this.#ports.filter((port) => port.name === text || port.owner.name === text);
    const passes = matcher(text);
    return exact.length ? exact : this.#ports.filter((port) => passes(port.name));
  }
}

/**
 * Whether one port of a net gives values to another. The ports of a shared line all drive each other.
 * @param {Port} source
 * @param {Port} sink
 */
const drives = (source, sink) => source !== sink && source.role !== "in" && sink.role !== "out";

/**
 * The diagram of the instances that have the `found` ports, and of those that are joined to these ports.
 * @param {Port[]} found
 * @returns {Wiring}
 */
function neighbourhood(found) {
  const owners = new Set(found.map((port) => port.owner));
  const near = found.slice(0, MAX.rows).flatMap((port) => [port, ...port.net.filter((it) => drives(it, port) || drives(port, it))]);
  const all = [...new Set(near.map((port) => port.owner))];
  const [instances, wanted] = [all.slice(0, MAX.boxes), new Set(near)];
  const shown = instances.map(({ ports }) => (ports.length > MAX.ports ? ports.filter((it) => wanted.has(it)).slice(0, MAX.ports) : ports));
  /** @type {Map<Port, [number, number]>} */
  const ends = new Map(shown.flatMap((ports, box) => ports.map((port, row) => [port, [box, row]])));
  /** @type {Wire[]} */
  const wires = [];
  for (const [port, to] of ends) {
    const driver = port.net.find((it) => it.role === "out" && ends.has(it)) ?? port.net.find((it) => it.role === "both" && ends.has(it));
    const from = driver && driver !== port && ends.get(driver);
    if (from) wires.push({ from, to, kind: driver.kind });
  }
  const boxes = instances.map((instance, box) => {
    const ports = shown[box].map(({ own, role, about, net }) => ({ name: own, role, about, wired: net.length > 1 }));
    return { ...instance, count: 1, processors: [], ports, more_ports: instance.ports.length - ports.length, is_found: owners.has(instance) };
  });
  return { boxes, wires, wire_count: wires.length, left_out: all.length - instances.length };
}
