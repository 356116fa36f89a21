// Says what a page is of: when it was run, how, and with which models.

import { byId, html, table } from "./dom.js";
import { count } from "./format.js";

/** @import { SourceFile, System } from "./types.js" */

/**
 * @param {System} system
 * @param {number | string | undefined} seed
 */
export function showProvenance({ provenance, model_count }, seed) {
  if (!provenance) return;
  const [, list, models, note] = byId("provenance").children;
  const file = (/** @type {SourceFile | null} */ it) => it && (it.sha256 ? `${it.path} (SHA-256 ${it.sha256})` : it.path);
  const quoted = (/** @type {string} */ word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const facts = {
    Started: provenance.date.replace("T", " ").replace("Z", " UTC"),
    Command: provenance.command_line.map(quoted).join(" "),
    Seed: String(seed ?? ""),
    "System file": file(provenance.system_file),
    Stimulus: file(provenance.stimulus),
    Recording: file(provenance.recording),
    References: provenance.references.map(file).join(", "),
    Tactus: provenance.tactus,
  };
  list.replaceChildren(...Object.entries(facts).flatMap(([name, text]) => (text ? [html("dt", "", name), html("dd", "", text)] : [])));
  const rows = provenance.models.map(({ instance, model, source, sha256, parameters, start_values }) => {
    const values = Object.entries({ ...parameters, ...start_values }).map(([name, value]) => `${name} = ${value}`);
    return [instance, `${model} in ${source}`, values.join(", "), sha256 ?? ""].map((text) => html("td", "", text));
  });
  models.replaceChildren(table(["Instance", "Model", "Parameters and start values", "SHA-256 of the file"], rows));
  note.textContent = model_count > rows.length ? `These are the first ${count(rows.length)} of ${count(model_count)} instances; --summary has them all.` : "";
  byId("provenance").hidden = false;
}
