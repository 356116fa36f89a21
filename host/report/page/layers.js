// Lays a graph out in columns from left to right, by Sugiyama's steps: break the cycles, rank the
// boxes, give each long wire a slot in every column that it crosses, order the columns, and align.

/** @typedef {{width: number, height: number}} Size */
/** @typedef {{box: number, offset: number}} End A place on a box, from its top. */
/** @typedef {{from: End, to: End}} Edge */

/**
 * @typedef {object} Slot A box, or the room for a wire to pass.
 * @property {number} column
 * @property {number} width
 * @property {number} height
 * @property {number} x
 * @property {number} y
 * @property {{other: Slot, own: number, theirs: number}[]} links With the offset at either end.
 */

const GAP = { least: 44, most: 110, box: 18, wire: 9 };
const SWEEPS = 8;

/**
 * Returns a slot for each box, and for each edge the slots that it passes, in its own order.
 * @param {Size[]} sizes
 * @param {Edge[]} edges
 * @param {number} room The width that the columns may spread over.
 */
export function layOut(sizes, edges, room) {
  const ranks = rank(sizes.length, edges);
  /** @type {Slot[][]} */
  const columns = [];
  const add = (/** @type {number} */ column, { width, height } = { width: 0, height: 0 }) => {
    /** @type {Slot} */
    const slot = { column, width, height, x: 0, y: 0, links: [] };
    (columns[column] ??= []).push(slot);
    return slot;
  };
  const boxes = sizes.map((size, index) => add(ranks[index], size));

  // The wires from one port share their slots, and so run as one until they part.
  /** @type {Map<string, Slot>} */
  const shared = new Map();
  const routes = edges.map(({ from, to }) => {
    const [start, end] = [ranks[from.box], ranks[to.box]];
    const isBack = end <= start;
    const slots = Array.from({ length: isBack ? start - end + 1 : end - start - 1 }, (_, step) => {
      const column = isBack ? start - step : start + 1 + step;
      const key = `${from.box} ${from.offset} ${column}`;
      const slot = shared.get(key) ?? add(column);
      shared.set(key, slot);
      return slot;
    });
    const chain = [boxes[from.box], ...slots, boxes[to.box]];
    // A wire that turns back is drawn towards the underside of its boxes.
    const offset = (/** @type {End} */ end) => (isBack ? sizes[end.box].height + GAP.box : end.offset);
    const offsets = [offset(from), ...slots.map(() => 0), offset(to)];
    for (let index = 1; index < chain.length; index++) {
      chain[index - 1].links.push({ other: chain[index], own: offsets[index - 1], theirs: offsets[index] });
      chain[index].links.push({ other: chain[index - 1], own: offsets[index], theirs: offsets[index - 1] });
    }
    return { slots, isBack };
  });

  columns.forEach((column) => settle(column, column.map(() => 0)));
  for (let sweep = 0; sweep < 3 * SWEEPS; sweep++) {
    const side = sweep % 2 ? 1 : -1;
    for (const column of side < 0 ? columns : [...columns].reverse()) {
      // The first sweeps order each column by the one before. The later ones only straighten.
      const wishes = new Map(column.map((slot) => [slot, wish(slot, sweep < SWEEPS ? side : 0)]));
      const middle = (/** @type {Slot} */ slot) => (wishes.get(slot) ?? 0) + slot.height / 2;
      if (sweep <= SWEEPS) column.sort((a, b) => middle(a) - middle(b));
      settle(column, column.map((slot) => wishes.get(slot) ?? 0));
    }
  }

  const top = Math.min(...columns.map((column) => column[0].y));
  const widths = columns.map((column) => column.reduce((most, slot) => Math.max(most, slot.width), 0));
  const spare = room - widths.reduce((sum, width) => sum + width, 0);
  const gap = Math.min(Math.max(spare / columns.length, GAP.least), GAP.most);
  let [width, height] = [gap / 2, 0];
  for (const [index, column] of columns.entries()) {
    for (const slot of column) {
      Object.assign(slot, { x: width, y: Math.round(slot.y - top) + 4, width: widths[index] });
      height = Math.max(height, slot.y + slot.height + 4);
    }
    width += widths[index] + gap;
  }
  return { boxes, routes, width: width - gap / 2, height };
}

/**
 * Each box's column. An edge that closes a cycle in a search from the sources counts for nothing.
 * @param {number} count
 * @param {Edge[]} edges
 */
function rank(count, edges) {
  const boxes = Array.from({ length: count }, (_, box) => box);
  const next = boxes.map((box) => edges.filter((edge) => edge.from.box === box).map((edge) => edge.to.box));
  const isFed = new Set(edges.map((edge) => edge.to.box));
  /** @type {number[]} */
  const order = [];
  const seen = new Set();
  const visit = (/** @type {number} */ box) => {
    if (seen.has(box)) return;
    seen.add(box);
    next[box].forEach(visit);
    order.unshift(box);
  };
  [...boxes.filter((box) => !isFed.has(box)), ...boxes].forEach(visit);

  const ranks = boxes.map(() => 0);
  const later = boxes.map((box) => next[box].filter((other) => order.indexOf(other) > order.indexOf(box)));
  for (const box of order) later[box].forEach((other) => (ranks[other] = Math.max(ranks[other], ranks[box] + 1)));
  // A source moves up to what it drives.
  for (const box of boxes.filter((box) => !isFed.has(box) && later[box].length)) {
    ranks[box] = Math.min(...later[box].map((other) => ranks[other])) - 1;
  }
  // Boxes with no wire fill rows, where they would make one tall column.
  const taken = edges.length ? Math.max(...ranks) + 1 : 0;
  boxes.filter((box) => !isFed.has(box) && !next[box].length).forEach((box, index) => (ranks[box] = (taken + index) % Math.max(taken, 6)));
  return ranks;
}

/**
 * Where a slot's wires would be level: those to the left or right of it, or with 0 all.
 * @param {Slot} slot
 * @param {number} side
 */
function wish(slot, side) {
  const links = slot.links.filter(({ other }) => (other.column - slot.column) * side >= 0);
  if (!slot.links.length) return 0;
  if (!links.length) return slot.y;
  return links.reduce((sum, { other, own, theirs }) => sum + other.y + theirs - own, 0) / links.length;
}

/**
 * Puts a column's slots as near their wishes as their order allows: those that would overlap
 * move as one block, to the mean of their wishes.
 * @param {Slot[]} column
 * @param {number[]} wishes
 */
function settle(column, wishes) {
  /** @type {{sum: number, count: number}[]} */
  const blocks = [];
  let stacked = 0;
  const offsets = column.map((slot, index) => {
    const [offset, next] = [stacked, column[index + 1]];
    stacked += slot.height + (slot.height || next?.height ? GAP.box : GAP.wire);
    const block = { sum: wishes[index] - offset, count: 1 };
    for (let last; (last = blocks.at(-1)) && last.sum / last.count > block.sum / block.count; blocks.pop()) {
      [block.sum, block.count] = [block.sum + last.sum, block.count + last.count];
    }
    blocks.push(block);
    return offset;
  });
  const tops = blocks.flatMap(({ sum, count }) => Array(count).fill(sum / count));
  column.forEach((slot, index) => (slot.y = tops[index] + offsets[index]));
}
