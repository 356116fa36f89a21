// The views that are text: the header, the verdicts, the tables and the log.

import { byId, fill, html, link, table } from "./dom.js";
import { count, duration, exact, reading } from "./format.js";

/** @import { Log, Status, Verdict } from "./types.js" */

/** @type {Record<string, string>} */
const ENDINGS = {
  "stop-time": "reached the stop time",
  idle: "nothing was left to do",
  stopped: "a model stopped the run",
  replayed: "reached the end of the recording",
  interrupted: "interrupted",
  failed: "ended by an error",
};

const OUTCOMES = { passed: ["good", "Passed"], incomplete: ["warn", "Incomplete"], failed: ["bad", "Failed"] };

/** @typedef {(time: number | null, lanes: string[]) => void} GoTo Shows a time and some lanes in the traces. */

/**
 * @param {string} tone
 * @param {string} text
 */
export function showOutcome(tone, text) {
  Object.assign(byId("outcome"), { hidden: false, className: `badge ${tone}` });
  fill(byId("outcome"), text, () => [text]);
}

/**
 * @param {Status} status
 * @param {GoTo} goTo
 */
export function showStatus(status, goTo) {
  const { has_ended, error, warnings, constraints, expectations } = status.page;
  const unmet = [...constraints, ...expectations].filter((it) => it.passed === false).length;
  const [tone, word] = OUTCOMES[status.outcome];
  const ending = status.ending === "interrupted" && status.outcome === "passed" ? "ended on request" : (ENDINGS[status.ending] ?? status.ending);
  const kind = status.outcome === "failed" ? "check" : "real-time constraint";
  const outcome = [word, ending, ...(unmet ? [`${unmet} ${kind}${unmet === 1 ? "" : "s"} not met`] : [])].join(" · ");
  if (has_ended) showOutcome(unmet && tone === "good" ? "warn" : tone, outcome);
  else showOutcome("live", "Live");
  const isExcused = status.outcome === "passed" && unmet > 0;
  const reason = status.outcome === "incomplete" ? `The run is incomplete, since ${status.outcome_reason}.` : isExcused ? "A real-time constraint fails a run only if an expectation asks for it." : "";
  fill(byId("reason"), [has_ended, reason], () => (has_ended && reason ? worded(reason) : []));

  const facts = {
    Simulated: duration(status.simulated_time_s * 1e9),
    "Wall time": duration(status.wall_time_s * 1e9),
    Speed: status.speed === "max" ? "unpaced" : `${status.speed}×`,
    Activations: count(status.activations),
  };
  fill(byId("facts"), facts, () => Object.entries(facts).map(([name, value]) => html("div", "", html("dt", "", name), html("dd", "", value))));
  byId("error").hidden = !error.length;
  fill(byId("error"), error, () => [error.join("\n")]);
  fill(byId("warnings"), warnings, () => warnings.map((text) => html("li", "", ...worded(text))));
  showVerdicts("constraints", constraints, goTo);
  showVerdicts("expectations", expectations, goTo);
  showTables(status, goTo);
}

/**
 * A message, with the names that it has in backticks as code.
 * @param {string} text
 */
function worded(text) {
  return text.split(/`([^`]*)`/).map((part, index) => (index % 2 ? html("code", "", part) : part));
}

/**
 * @param {string} id
 * @param {Verdict[]} verdicts
 * @param {GoTo} goTo
 */
function showVerdicts(id, verdicts, goTo) {
  byId(id).parentElement?.toggleAttribute("hidden", !verdicts.length);
  const item = (/** @type {Verdict} */ { name, passed, detail, time = null, lanes = [], place }) => {
    const [tone, word] = passed === null ? ["none", "not checked"] : passed ? ["good", "met"] : ["bad", "not met"];
    // Where a bound is broken, every digit may matter.
    const text = passed ? detail.replace(/\d+\.\d{8,}(?![\w.])/g, (it) => reading(Number(it))) : detail;
    const where = [lanes[0], time !== null && `at ${exact(time)}`].filter(Boolean).join(" ");
    const way = where ? [" ", link(`Show ${where}`, () => goTo(time, lanes))] : [];
    const source = place ? [" ", html("code", "place", place)] : [];
    return html("li", "", html("span", `badge ${tone}`, word), html("span", "", html("b", "", name), " ", html("span", "detail", ...worded(text)), ...way, ...source));
  };
  fill(byId(id), verdicts, () => verdicts.map(item));
}

/**
 * @param {Status} status
 * @param {GoTo} goTo
 */
function showTables({ channels, tasks, cores }, goTo) {
  const time = (/** @type {number | null | undefined} */ seconds, form = duration) => (typeof seconds === "number" ? form(Math.round(seconds * 1e9)) : "–");
  showTable(
    "channels",
    ["Channel", "Received", "Sent", "Dropped in", "Dropped out", "Refused", "Left unread"],
    Object.entries(channels).map(([name, it]) => [name, it.received, it.sent, [it.dropped_in], [it.dropped_out], [it.refused], it.unread]),
  );
  showTable(
    "tasks",
    ["Task", "Processor", "Released", "Finished", "Mean response", "Worst response", "Deadline", "Jitter", "Preemptions", "Skipped", "Aborted", "Misses", "First miss"],
    tasks.map((it) => {
      const [name, miss] = [`${it.instance}.${it.task}`, it.first_miss_s];
      const times = [time(it.response_s?.mean), time(it.response_s?.max, exact), time(it.deadline_s, exact), time(it.response_s && it.jitter_s)];
      const first = miss === null ? "–" : { text: time(miss, exact), action: () => goTo(Math.round(miss * 1e9), [name]) };
      return [name, it.processor, it.released, it.finished, ...times, it.preemptions, [it.skipped], [it.aborted], [it.misses], first];
    }),
  );
  showTable(
    "cores",
    ["Processor", "Core", "Load", "Context switches"],
    cores.map((it) => [it.processor, it.core, `${(100 * it.load).toFixed(1)}%`, it.context_switches]),
  );
}

/** @typedef {string | number | [number] | {text: string, action: () => void}} Cell A count in brackets should be 0. */

/**
 * @param {string} id
 * @param {string[]} header
 * @param {Cell[][]} rows
 */
function showTable(id, header, rows) {
  const cell = (/** @type {Cell} */ value) => {
    if (Array.isArray(value)) return html("td", value[0] ? "bad" : "", count(value[0]));
    if (typeof value === "object") return html("td", "", link(value.text, value.action));
    return html("td", "", typeof value === "number" ? count(value) : value);
  };
  byId(id).hidden = !rows.length;
  fill(byId(id).children[1], rows, () => [table(header, rows.map((row) => row.map(cell)))]);
}

/** @param {Log} log */
export function showLog({ count: total, first, last }) {
  const line = (/** @type {string} */ text) => {
    const level = /^\[[^\]]*\] (\w+):/.exec(text)?.[1] ?? "";
    return html("li", { error: "bad", warning: "warn" }[level] ?? "", text);
  };
  const missing = total - first.length - last.length;
  const gap = missing ? [html("li", "none", `… ${count(missing)} lines left out; standard error has them all`)] : [];
  const list = byId("log").children[1];
  const isAtEnd = list.scrollTop > 0 && list.scrollTop + list.clientHeight >= list.scrollHeight - 2;
  byId("log").hidden = !total;
  list.replaceChildren(...first.map(line), ...gap, ...last.map(line));
  if (isAtEnd) list.scrollTop = list.scrollHeight;
}
