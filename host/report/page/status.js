// The views that are text: the header, the verdicts, the tables and the log.

import { byId, fill, html } from "./dom.js";
import { count, duration, reading } from "./format.js";

/** @import { Log, Status, Verdict } from "./types.js" */

/** @type {Record<string, string>} */
const ENDINGS = {
  "stop-time": "Reached the stop time",
  idle: "Nothing was left to do",
  stopped: "A model stopped the run",
  replayed: "Reached the end of the recording",
  interrupted: "Interrupted",
  failed: "Failed",
};

/**
 * @param {string} tone
 * @param {string} text
 */
export function showOutcome(tone, text) {
  Object.assign(byId("outcome"), { hidden: false, className: `badge ${tone}` });
  fill(byId("outcome"), text, () => [text]);
}

/** @param {Status} status */
export function showStatus(status) {
  const { has_ended, error, warnings, constraints, expectations } = status.page;
  const unmet = [...constraints, ...expectations].filter((it) => it.passed === false).length;
  const tone = status.ending === "failed" || unmet ? "bad" : status.ending === "interrupted" ? "warn" : "good";
  const outcome = (ENDINGS[status.ending] ?? status.ending) + (unmet ? ` · ${unmet} not met` : "");
  showOutcome(has_ended ? tone : "live", has_ended ? outcome : "Live");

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
  showVerdicts("constraints", constraints);
  showVerdicts("expectations", expectations);
  showTables(status);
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
 */
function showVerdicts(id, verdicts) {
  byId(id).parentElement?.toggleAttribute("hidden", !verdicts.length);
  const item = (/** @type {Verdict} */ { name, passed, detail }) => {
    const [tone, word] = passed === null ? ["none", "not checked"] : passed ? ["good", "met"] : ["bad", "not met"];
    // Where a bound is broken, every digit may matter.
    const text = passed ? detail.replace(/\d+\.\d{8,}(?![\w.])/g, (it) => reading(Number(it))) : detail;
    return html("li", "", html("span", `badge ${tone}`, word), html("span", "", html("b", "", name), " ", html("span", "detail", ...worded(text))));
  };
  fill(byId(id), verdicts, () => verdicts.map(item));
}

/** @param {Status} status */
function showTables({ channels, tasks, cores }) {
  const time = (/** @type {number | undefined} */ seconds) => (seconds === undefined ? "–" : duration(seconds * 1e9));
  showTable(
    "channels",
    ["Channel", "Received", "Sent", "Dropped in", "Dropped out", "Refused", "Left unread"],
    Object.entries(channels).map(([name, it]) => [name, it.received, it.sent, [it.dropped_in], [it.dropped_out], [it.refused], it.unread]),
  );
  showTable(
    "tasks",
    ["Task", "Processor", "Jobs", "Mean response", "Worst response", "Jitter", "Preemptions", "Skipped", "Aborted", "Misses"],
    tasks.map((it) => {
      const times = [it.response_s?.mean, it.response_s?.max, it.response_s ? it.jitter_s : undefined].map(time);
      return [`${it.instance}.${it.task}`, it.processor, it.finished, ...times, it.preemptions, [it.skipped], [it.aborted], [it.misses]];
    }),
  );
  showTable(
    "cores",
    ["Processor", "Core", "Load", "Context switches"],
    cores.map((it) => [it.processor, it.core, `${(100 * it.load).toFixed(1)}%`, it.context_switches]),
  );
}

/**
 * @param {string} id
 * @param {string[]} header
 * @param {(string | number | [number])[][]} rows A count in brackets should be 0.
 */
function showTable(id, header, rows) {
  const cell = (/** @type {string | number | [number]} */ value) => {
    if (Array.isArray(value)) return html("td", value[0] ? "bad" : "", count(value[0]));
    return html("td", "", typeof value === "number" ? count(value) : value);
  };
  byId(id).hidden = !rows.length;
  fill(byId(id).children[1], rows, () => {
    const head = html("thead", "", html("tr", "", ...header.map((name) => html("th", "", name))));
    return [html("table", "", head, html("tbody", "", ...rows.map((row) => html("tr", "", ...row.map(cell)))))];
  });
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
