// What the host sends. Times are nanoseconds, unless a key ends in `_s` or `_us`.

/**
 * @typedef {object} View
 * @property {number} now
 * @property {number} schedule_now The time up to which the tracks of tasks are complete.
 * @property {[number, number]} range The time that the tracks cover.
 * @property {System | null} system
 * @property {Status | null} status
 * @property {Log | null} log
 * @property {Record<string, Packed>} tracks One for each signal, and then seven for each task.
 */

/**
 * @typedef {object} Packed
 * @property {number} count How many samples the run made.
 * @property {number} resolution The length of the stretches in which they were merged, or 0.
 * @property {number[]} steps The time from the sample before.
 * @property {string} joins How each sample follows the one before: `_` in a step, `/` along a curve,
 *   or `~` within a thinned stretch.
 * @property {(number | string)[]} values
 * @property {string[]} [labels]
 */

/**
 * @typedef {object} System
 * @property {string} title
 * @property {{name: string, unit: string, type: string, shape: Shape}[]} signals
 * @property {number} first_input The signals from this one on are free inputs that are not traced.
 * @property {number} signal_count
 * @property {{name: string, processor: string}[]} tasks
 * @property {number} task_count
 * @property {number[]} cores Each core's number within its processor.
 * @property {Wiring} wiring
 * @property {Directory} directory
 * @property {Provenance | null} provenance
 * @property {number} model_count
 */

/**
 * @typedef {object} Directory
 * @property {[string, string, string, [string, Role, string, string, number][]][]} instances Each has a name, a kind,
 *   a model and ports. A port has a name, a role, its type in words, the kind of its wire and the number of its net.
 * @property {number} left_out
 */

/** @typedef {"in" | "out" | "both"} Role */
/** @typedef {{path: string, sha256: string | null}} SourceFile */

/**
 * @typedef {Record<"date" | "tactus", string> & Record<"system_file" | "stimulus" | "recording", SourceFile | null>
 *   & {command_line: string[], references: SourceFile[], models: Model[]}} Provenance
 */

/**
 * @typedef {Record<"instance" | "model" | "source", string> & {sha256: string | null}
 *   & Record<"parameters" | "start_values", Record<string, string>>} Model
 */

/** @typedef {"analog" | "digital" | "bus" | "event" | "fifo" | "task"} Shape */

/**
 * @typedef {object} Wiring
 * @property {Box[]} boxes
 * @property {Wire[]} wires
 * @property {number} wire_count
 * @property {number} left_out
 */

/**
 * @typedef {object} Box
 * @property {string} name
 * @property {string} kind
 * @property {string} model
 * @property {number} count
 * @property {string[]} processors
 * @property {{name: string, role: Role, about: string, wired: boolean}[]} ports
 * @property {number} more_ports
 * @property {boolean} [is_found] A search has found it.
 */

/** @typedef {{from: [number, number], to: [number, number], kind: string}} Wire Each end is a box and a port. */
/** @typedef {{count: number, first: string[], last: string[]}} Log */
/** @typedef {{name: string, passed: boolean | null, detail: string, time?: number | null, lanes?: string[], place?: string | null}} Verdict */
/** @typedef {{p50: number, p90: number, p99: number, max: number}} Spread */

/**
 * The summary file, and more under `page`.
 * @typedef {object} Status
 * @property {"passed" | "incomplete" | "failed"} outcome
 * @property {string | null} outcome_reason
 * @property {string} ending
 * @property {number} simulated_time_s
 * @property {number} wall_time_s
 * @property {number | "max"} speed
 * @property {number} activations
 * @property {number} deadlines
 * @property {Spread} lateness_us
 * @property {Record<string, Channel>} channels
 * @property {Task[]} tasks
 * @property {{processor: string, core: number, load: number, context_switches: number}[]} cores
 * @property {Findings} page
 */

/**
 * @typedef {object} Findings
 * @property {boolean} has_ended
 * @property {string[]} error
 * @property {string[]} warnings
 * @property {Verdict[]} constraints
 * @property {Verdict[]} expectations
 * @property {[number, number][]} lateness Eighths of a decade from 1 ns, and their counts.
 * @property {number} tolerance
 * @property {string} seed
 */

/** @typedef {Record<"received" | "sent" | "dropped_in" | "dropped_out" | "refused" | "unread", number>} Channel */

/**
 * @typedef {Record<"instance" | "task" | "processor", string>
 *   & Record<"released" | "finished" | "skipped" | "aborted" | "misses" | "preemptions" | "jitter_s", number>
 *   & Record<"deadline_s" | "first_miss_s", number | null>
 *   & {response_s: {mean: number, max: number} | null}} Task
 */

export {};
