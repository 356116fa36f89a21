// The live page's controls. Text from models is only ever set as text.

/**
 * @typedef {{name: string, kind: string, type: string, unit: string, doc: string, min: ?string, max: ?string}} Input
 * @typedef {{inputs: Input[], recorded: boolean, cannot_set: ?string, cannot_pause: ?string}} Setup
 * @typedef {{state: string, time_s: number, stop_time_s: ?number, speed: number | string,
 *   waiting: number, values: Record<string, string>}} Status
 * @typedef {{name: string, row: HTMLElement, show: (value: string) => void}} Control
 */

const POLL_MS = 250;
const SPEEDS = ["0.001", "0.01", "0.1", "0.5", "1", "2", "10", "100", "max"];
/** More inputs than this get a filter, and no more than `MAX_SHOWN` are on the page at once. */
const FEW = 12;
const MAX_SHOWN = 200;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return /** @type {HTMLElementTagNameMap[Tag]} */ (element);
}

/** @param {string} label @param {() => void} action */
function button(label, action) {
  return make("button", { type: "button", onclick: action }, label);
}

const state = make("span", { id: "run-state", role: "status" });
const clock = make("span", { id: "run-time" });
const progress = make("progress", { max: 1, hidden: true, ariaLabel: "Progress" });
const problem = make("p", { id: "control-problem", role: "alert" });
const queue = make("p", { id: "control-queue", role: "status" });
const toggle = button("Pause", () => send({ command: isPaused() ? "resume" : "pause" }));
const stepSize = make("input", { size: 11, placeholder: "one instant", ariaLabel: "Length of a step" });
const step = make("button", {}, "Step");
const speed = make("input", { size: 6, ariaLabel: "Speed" });
const fields = make("fieldset", {});
/** @type {Control[]} */
let controls = [];
/** Commands go one after another, so that the run takes them in the user's order. */
let sending = Promise.resolve();
/** A status is out of date if a command was under way while it was fetched. */
const commands = { begun: 0, ended: 0 };
let isOver = false;
/** @type {Status | undefined} */
let latest;
/** Each refusal stays until the value in its own field is mended. Those of buttons have no field. */
const refusals = /** @type {Map<HTMLInputElement | undefined, string>} */ (new Map());
/** The fields whose values the run has not taken yet. */
const pending = /** @type {Set<HTMLInputElement>} */ (new Set());

/** @param {HTMLInputElement | undefined} field @param {string} [message] */
function report(field, message) {
  if (message) refusals.set(field, message);
  else refusals.delete(field);
  if (field) field.ariaInvalid = String(Boolean(message));
  problem.textContent = [...refusals.values()].join("\n");
}

function isPaused() {
  return state.textContent === "paused";
}

/** @param {string} path @param {RequestInit} [options] */
async function ask(path, options) {
  const response = await fetch(path, options);
  return { ok: response.ok, answer: await response.json() };
}

/** @param {Record<string, string>} command @param {HTMLInputElement} [field] What the user typed in. */
function send(command, field) {
  commands.begun += 1;
  sending = sending.then(async () => {
    try {
      const { ok, answer } = await ask("command", { method: "POST", body: JSON.stringify(command) });
      report(undefined);
      report(field, ok ? undefined : answer.error);
      if (field && ok) pending.add(field);
      if (ok) show(answer);
    } catch {
      if (!isOver) report(undefined, "The run did not answer.");
    }
    commands.ended += 1;
  });
}

/** Keeps `field` as the user has typed it, until it is sent or they press Escape. */
function editable(/** @type {HTMLInputElement} */ field) {
  field.addEventListener("input", () => {
    field.dataset.edited = "";
    pending.delete(field);
  });
  field.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    delete field.dataset.edited;
    report(field);
  });
  return (/** @type {string} */ value) => {
    if (!("edited" in field.dataset) && field.value !== value) field.value = value;
  };
}

/** @param {() => void} action @param {(Node | string)[]} children */
function form(action, ...children) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    action();
  };
  return make("form", { onsubmit }, ...children);
}

/** @param {Input} input @returns {Control} */
function control({ name, kind, type, unit, doc, min, max }) {
  const set = (/** @type {string} */ value) => send({ command: "set", name, value });
  const label = make("span", { className: "name", title: `${name}: ${type}\n${doc}`.trim() }, name);
  if (kind === "event") {
    const notify = Object.assign(button("Notify", () => set("1")), { ariaLabel: `Notify ${name}` });
    return { name, row: make("div", {}, label, notify), show() {} };
  }
  if (kind === "signal" && type === "bool") {
    const box = make("input", { type: "checkbox", onchange: () => set(box.checked ? "1" : "0") });
    const row = make("label", {}, label, box);
    return { name, row, show: (value) => void (box.checked = value === "1") };
  }
  const field = make("input", { size: 10, placeholder: type, ariaLabel: name, spellcheck: false });
  const range = min && max ? `${min} to ${max}` : min ? `from ${min}` : max ? `up to ${max}` : "";
  const verb = kind === "fifo" ? "Send" : kind === "line" ? "Drive" : "Set";
  const row = form(
    () => send({ command: "set", name, value: field.value }, field),
    label,
    field,
    make("span", { className: "unit" }, `${range} ${unit}`.trim()),
    make("button", { ariaLabel: `${verb} ${name}` }, verb),
  );
  return { name, row, show: editable(field) };
}

/** @param {Setup} setup */
function inputPanel({ inputs, recorded, cannot_set }) {
  const list = make("fieldset", { className: "inputs", disabled: cannot_set !== null });
  const more = make("span", {});
  const made = /** @type {Map<Input, Control>} */ (new Map());
  const choose = (/** @type {string} */ text) => {
    const found = inputs.filter(({ name }) => name.toLowerCase().includes(text.toLowerCase()));
    // A field keeps its text and its refusal while the filter hides it.
    controls = found.slice(0, MAX_SHOWN).map((input) => made.get(input) ?? control(input));
    controls.forEach((it, index) => made.set(found[index], it));
    list.replaceChildren(...controls.map(({ row }) => row));
    more.textContent = found.length > MAX_SHOWN ? `The first ${MAX_SHOWN} of ${found.length}.` : "";
  };
  const filter = make("input", { type: "search", placeholder: "filter", ariaLabel: "Filter the inputs" });
  filter.oninput = () => choose(filter.value.trim());
  choose("");
  const kept = recorded ? "changes are recorded" : "run with --record to keep changes for a replay";
  const note = make("span", { className: "unit" }, ` \u00b7 ${cannot_set ?? kept}`);
  const tools = inputs.length > FEW ? [make("div", { className: "bar" }, filter, more)] : [];
  return make("details", { open: true }, make("summary", {}, "Inputs", note), ...tools, list);
}

const showSpeed = editable(speed);

/** @param {Status} status */
function show(status) {
  if (isOver) return;
  const waiting = status.state === "ended" ? 0 : status.waiting;
  queue.textContent = waiting ? `${waiting === 1 ? "A command waits" : `${waiting} commands wait`} for the step to end. Pause ends it now.` : "";
  for (const field of waiting ? [] : pending) {
    delete field.dataset.edited;
    pending.delete(field);
  }
  if (state.textContent !== status.state) state.textContent = state.dataset.state = status.state;
  toggle.textContent = isPaused() ? "Resume" : "Pause";
  const time = status.time_s.toFixed(status.state === "running" ? 3 : 9).replace(/(\.\d{3}\d*?)0+$/, "$1");
  clock.textContent = status.stop_time_s ? `${time} s of ${status.stop_time_s} s` : `${time} s`;
  latest = status;
  progress.hidden = !status.stop_time_s;
  progress.value = status.time_s / (status.stop_time_s || Infinity);
  showSpeed(String(status.speed));
  for (const { name, show } of controls) {
    if (Object.hasOwn(status.values, name)) show(status.values[name]);
  }
  fields.disabled = isOver = status.state === "ended";
}

/** @param {Setup} setup */
function build(setup) {
  for (const it of [toggle, step, stepSize]) {
    Object.assign(it, { disabled: setup.cannot_pause !== null, title: setup.cannot_pause ?? "" });
  }
  const stepOn = () => {
    const time = stepSize.value.trim();
    send(time ? { command: "step", time } : { command: "step" }, stepSize);
  };
  editable(stepSize);
  const setSpeed = () => send({ command: "speed", value: speed.value }, speed);
  const presets = make(
    "select",
    { ariaLabel: "Common speeds" },
    make("option", { value: "", hidden: true }, ""),
    ...SPEEDS.map((value) => make("option", { value }, value)),
  );
  presets.onchange = () => {
    [speed.value, presets.value] = [presets.value, ""];
    setSpeed();
  };
  const bar = make(
    "div",
    { className: "bar" },
    toggle,
    form(stepOn, step, stepSize),
    form(setSpeed, "Speed", speed, presets),
    button("Stop", () => send({ command: "stop" })),
    make("span", { className: "clock" }, state, clock, progress),
  );
  fields.append(bar, ...(setup.inputs.length ? [inputPanel(setup)] : []));
  document.getElementById("controls")?.append(fields, queue, problem);
}

async function follow() {
  build((await ask("inputs")).answer);
  while (!isOver) {
    const before = commands.ended;
    const { answer } = await ask("status");
    if (before === commands.begun) show(answer);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

// The page learns how the run ended even when these requests miss it, and says so here.
addEventListener("run-over", (event) => {
  const time_s = /** @type {CustomEvent<number | null>} */ (event).detail;
  if (latest && time_s !== null) show({ ...latest, state: "ended", time_s });
  state.textContent = state.dataset.state = time_s === null ? "gone" : "ended";
  fields.disabled = isOver = true;
});

follow().catch(() => (fields.disabled = true));
