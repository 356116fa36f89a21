//! Plugins that misbehave. Each ends in a clear error, and what ran before it is kept.

use std::time::Duration;
use tactus::{Entry, ErrorKind, OnFault, System};
use tactus_abi::packed::Effect;
use tactus_sandbox::{Plugin, Veil};
use tactus_tests::{Folder, Outcome, Running, plugin, root, test_plugin};

fn run(folder: &Folder, limits: &str, models: &str) -> Outcome {
    // No other limit may lose a race with this one on a slow machine.
    let patience = if limits.contains("call_time") { "" } else { "call_time = '9min'" };
    folder.write("system.toml", format!("[limits]\n{limits}\n{patience}\n{models}"));
    let files = "--output-file out.csv --output-file out.vcd --summary summary.json";
    folder.host(&format!("run {{}} --speed max --stop-time 1.002s {files}"), "system.toml")
}

fn model(name: &str, source: &str, params: &str) -> String {
    format!("[model.{name}]\nsource = {source:?}\nparams = {{ {params} }}\n")
}

fn misbehaving(name: &str, how: &str) -> String {
    model(name, &test_plugin("misbehaving"), &format!("how = {how:?}"))
}

fn forger(name: &str, params: &str) -> String {
    model(name, &test_plugin("forger"), params)
}

#[test]
fn a_failing_model_is_named_with_its_process_and_time_and_the_traces_are_kept() {
    for (how, limits, cause) in [
        ("panic", "", "the gearbox has 0 gears"),
        ("loop", "call_time = '1s'", "ran for over 1s without waiting"),
        ("loop", "fuel = 100_000", "used up its 100000 units of fuel"),
        ("memory", "", "more than its 256 MiB of memory"),
        ("memory", "memory = '8 MiB'", "more than its 8 MiB of memory"),
        ("recursion", "", "more than its 512 KiB of stack"),
        ("recursion", "stack = '4MiB'", "more than its 4 MiB of stack"),
        ("frames", "", "reached outside its memory"),
    ] {
        let folder = Folder::new();
        let place = "error: `bad` failed in process `act` at 3ms: ";
        run(&folder, limits, &misbehaving("bad", how)).ends(1, &[place, cause]);
        assert_eq!(folder.read("out.csv").lines().nth(3), Some("0.002,2"), "{how}");
        assert!(folder.read("out.vcd").contains("b10 "), "{how}");
        assert!(folder.json("summary.json")["error"].as_str().unwrap().contains(cause));
    }
}

#[test]
fn both_entries_have_the_same_limits() {
    for (how, cause) in [("loop", "fuel"), ("memory", "memory"), ("recursion", "stack")] {
        let [direct, component] = [Entry::Fastest, Entry::Component].map(|entry| {
            let mut system = System::new();
            system.add_model("bad", test_plugin("misbehaving")).param("how", how);
            system.settings.entry = entry;
            system.limits.sandbox.memory = "4MiB".parse().unwrap();
            system.limits.sandbox.fuel = Some(100_000_000);
            system.build().unwrap().run_until(Duration::from_secs(1)).unwrap_err()
        });
        assert!(direct.kind() == ErrorKind::Model && direct.message().contains(cause), "{direct}");
        assert_eq!(direct, component);
    }
}

#[test]
fn fuel_is_for_each_call_and_runs_out_at_the_same_point_in_every_run() {
    run(&Folder::new(), "fuel = 5_000", &misbehaving("good", "well")).ok();
    let turns = |fuel: u32| {
        let outcome = run(&Folder::new(), &format!("fuel = {fuel}"), &misbehaving("bad", "count"));
        outcome.ends(1, &["fuel"]).stderr.matches("turn ").count()
    };
    let first = turns(200_000);
    assert!(first > 10 && turns(400_000) > first, "{first}");
    assert_eq!([turns(200_000), turns(200_000)], [first; 2]);
}

#[test]
fn forged_effects_are_refused() {
    let effect = |op: u8, rest: &str| format!("count = 1, op = {op}, {rest}");
    let (write, megabyte) = (|rest| effect(Effect::WRITE, rest), 1u64 << 52);
    let big = |rest| format!("bytes = 1048576, payload = {megabyte}, {rest}");
    let past = format!("payload = '{}'", -500i64 as u64);
    for (params, limits, cause) in [
        (write("operand = 4000000000"), "", "item 4000000000, which does not exist"),
        (write("operand = 6"), "", "uses another instance's item, `victim.out`"),
        (write("operand = 0"), "", "has no right to write `bad.in`"),
        (write("payload = 256"), "", "writes a value that is no u8 to `bad.out`"),
        (write("process = 16777215"), "", "a process that was not running"),
        (write("operand = 2, payload = 4294967296"), "", "bytes that lie outside it"),
        (effect(200, "operand = 0"), "", "the unknown operation 200"),
        (effect(Effect::TAKE, "operand = 4"), "", "takes a value that is not there"),
        (effect(Effect::EXECUTE, "operand = 0"), "", "only a task can execute"),
        (effect(Effect::WAIT, &past), "", "a time in the past, with a delay of -500ns"),
        (effect(Effect::NOTIFY, &format!("operand = 3, {past}")), "", "a time in the past"),
        ("claim = 4000000000".into(), "", "no whole list of effects within its memory"),
        ("count = 4000001".into(), "", "has 4000001 effects, and the limit is 4000000"),
        ("count = 11".into(), "effects = 10", "has 11 effects, and the limit is 10"),
        (big("count = 1, operand = 2"), "value_size = '1kB'", "1048576 bytes to `bad.text`"),
        (big("count = 4000000, operand = 2"), "", "too much for one call"),
        (big("count = 16, operand = 5, stride = 1, extra = 300, again = 1"), "", "hold over 256"),
        ("count = 30, operand = 4, again = 1".into(), "pending_events = 99", "has over 99 "),
        ("count = 100, op = 5".into(), "pending_events = 99", "raise `pending_events`"),
    ] {
        let folder = Folder::new();
        let models = forger("bad", &params) + &forger("victim", "");
        run(&folder, limits, &models).ends(1, &["error: `bad` failed", cause]);
        assert_eq!(folder.read("out.csv"), "time,bad.out,victim.out\n0,1,1\n", "{params}");
    }
}

#[test]
fn events_that_are_over_do_not_count_as_pending() {
    let notify = format!("count = 1, op = {}, operand = 3, payload = 5, again = 1", Effect::NOTIFY);
    run(&Folder::new(), "pending_events = 2\neffects = 2", &forger("busy", &notify)).ok();
}

#[test]
fn declarations_are_counted_for_the_whole_sandbox() {
    let two = forger("a", "") + &forger("b", "");
    run(&Folder::new(), "ports = 10\nprocesses = 2", &two).ok();
    for (limits, models, cause) in [
        ("ports = 9", &two, "10 ports and signals, and the limit is 9"),
        ("processes = 1", &two, "2 processes, and the limit is 1"),
        ("", &forger("b", "extra = 5000, width = 65536"), "vectors that need more than its 256"),
    ] {
        run(&Folder::new(), limits, models).ends(1, &["cannot create `b`", cause]);
    }
}

/// A module that offers the direct entry, and has `body` besides.
fn module(body: &str) -> String {
    let describe = "tactus:sim/models@1.0.0#describe";
    format!("(module {body} (func (export \"{describe}\") (export \"tactus_evaluate\")))")
}

fn run_text(limits: &str, text: &str) -> Outcome {
    let folder = Folder::new();
    folder.write("bad.wasm", wat::parse_str(text).unwrap());
    run(&folder, limits, &model("bad", "bad.wasm", ""))
}

#[test]
fn start_up_has_the_same_limits() {
    let start =
        |code: &str| format!("(memory (export \"memory\") 2048) (start $f) (func $f {code})");
    let log = r#"(import "tactus:sim/host@1.0.0" "log" (func $log (param i32 i32 i32 i32)))"#;
    let fill = "(memory.fill (i32.const 0) (i32.const 1) (i32.const 134217728))";
    let flood =
        "(loop (call $log (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 99999)) br 0)";
    let grow = "(loop (drop (table.grow (ref.null func) (i32.const 999))) br 0)";
    let (quick, slow) = ("call_time = '200ms'", "ran for over 200ms");
    for (body, limits, cause) in [
        (start("(loop br 0)"), quick, slow),
        (r#"(func (export "_initialize") (loop br 0))"#.into(), quick, slow),
        (start(&fill.repeat(1_000)), quick, slow),
        (format!("{log} {}", start(flood)), quick, slow),
        (start("(loop br 0)"), "fuel = 1", "1000000000 units of fuel"),
        (start("call $f"), "", "512 KiB of stack"),
        ("(memory 65536)".into(), "", "256 MiB of memory"),
        ("(memory 3000) (memory 3000)".into(), "", "256 MiB of memory"),
        ("(memory 0)".repeat(5), "", "memory count too high"),
        ("(table 1000001 funcref)".into(), "", "more than 1000000 elements"),
        (format!("(table 0 funcref) {}", start(grow)), "table_elements = 5000", "than 5000 "),
    ] {
        run_text(limits, &module(&body)).ends(1, &["failed before time began", cause]);
    }
}

#[test]
fn what_is_too_large_to_load_is_refused() {
    let folder = Folder::new();
    let counter = model("count", &plugin("counter"), "");
    run(&folder, "file_size = '1KiB'", &counter).ends(2, &["is over 1 KiB", "`file_size`"]);
    run(&folder, "stack = '1GiB'", &counter).ends(2, &["1 GiB of stack", "ulimit -s"]);
    run(&folder, "compile_time = '1us'", &counter).ends(2, &["takes over 1us to compile"]);

    let level = |inner| {
        format!("(component {inner} (instance (instantiate 0)) (instance (instantiate 0)))")
    };
    let doubling = (0..40).fold("(component)".to_owned(), |inner, _| level(inner));
    run_text("", &doubling).ends(2, &["composed of too many components"]);
}

#[test]
fn a_plugin_with_changed_bytes_loads_or_is_refused() {
    let module = std::fs::read(root().join("target/guest/c/lowpass.wasm")).unwrap();
    let component = std::fs::read(plugin("lowpass")).unwrap();
    let (mut random, mut refused) = (fastrand::Rng::with_seed(5), 0);
    let mut limits = tactus_sandbox::Limits::default();
    limits.call_time = Duration::from_millis(200);
    for round in 0..200 {
        let mut bytes = [&module, &component][round % 2].clone();
        let place = random.usize(..bytes.len());
        bytes[place] = random.u8(..);
        let entry = [Entry::Fastest, Entry::Component][round / 2 % 2];
        // A veil keeps these out of the compile cache.
        if let Err(error) = Plugin::veiled(&bytes, &limits, entry, Veil::default()) {
            assert!(!error.message().contains("gave up"), "round {round}: {error}");
            refused += 1;
        }
    }
    assert!(refused > 50, "{refused}");
}

#[test]
fn a_thread_that_cannot_hold_the_stack_gets_an_error() {
    // glibc may give a thread the larger stack of one that has ended, so this needs a new process.
    const ALONE: &str = "TACTUS_TEST_ALONE";
    if std::env::var_os(ALONE).is_none() {
        let mut copy = std::process::Command::new(std::env::current_exe().unwrap());
        copy.args(["--exact", "limits::a_thread_that_cannot_hold_the_stack_gets_an_error"]);
        let printed = Running::start(copy.env(ALONE, "1")).finish().ok().stdout;
        return assert!(printed.contains("1 passed"), "{printed}");
    }
    let thread = std::thread::Builder::new().stack_size(600 << 10);
    let build = || System::open(plugin("counter")).unwrap().build().err().unwrap();
    let error = thread.spawn(build).unwrap().join().unwrap();
    assert!(error.message().contains("512 KiB of stack"), "{error}");
}

#[test]
fn a_log_flood_is_cut_to_its_rate_with_a_warning() {
    let outcome = run(&Folder::new(), "log_rate = 250", &misbehaving("bad", "chatter")).ok();
    // The run reaches into a second second.
    assert_eq!(outcome.stderr.matches("info: bad.act: line").count(), 2 * 250);
    assert_eq!(outcome.stderr.matches("raise `log_rate`").count(), 2);
    assert!(outcome.stderr.contains("[5ms] warning: bad.act: it logs over 250 lines"));

    let outcome = run(&Folder::new(), "fuel = 50_000_000", &misbehaving("bad", "count"));
    assert_eq!(outcome.ends(1, &["over 10000 lines"]).stderr.matches("turn ").count(), 10_000);

    let folder = Folder::new();
    let arguments = "run {} --start-value how=long --stop-time 3ms";
    assert!(folder.host(arguments, &test_plugin("misbehaving")).ok().stderr.len() < 3_000);
}

#[test]
fn escapes_reach_no_terminal_and_forge_no_line() {
    for limits in ["", "on_fault = 'continue'"] {
        let Outcome { stderr, .. } = run(&Folder::new(), limits, &misbehaving("bad", "escapes"));
        assert!(stderr.contains(r"\u{1b}[2J") && stderr.contains(r"\u{1b}[31mred"), "{stderr}");
        assert!(
            stderr.chars().all(|c| c == '\n' || c.is_ascii_graphic() || c == ' '),
            "{stderr:?}"
        );
        assert!(!stderr.contains("\nerror: forged") && !stderr.contains("\nhelp: forged"));
    }
}

#[test]
fn with_continue_a_failed_sandbox_is_frozen_and_the_rest_runs_on() {
    let limits = "on_fault = 'Continue'\nfuel = 100_000_000\nmemory = '16MiB'\ndeltas = 1000";
    for how in ["panic", "loop", "memory", "recursion", "deltas"] {
        let folder = Folder::new();
        let good = misbehaving("good", "well") + "isolate = true\n";
        let models = [misbehaving("bad", how), misbehaving("neighbour", "well"), good].concat();
        let parts =
            ["[3ms] error: bad", "is frozen", "went on without `bad`, `neighbour`", "isolate"];
        run(&folder, limits, &models).ends(0, &parts);
        let last = folder.read("out.csv").lines().last().unwrap().replace(",3,", ",2,");
        assert_eq!(last, "1.002,2,2,1002", "{how}");
        let frozen = &folder.json("summary.json")["frozen"][0];
        assert_eq!(frozen["instances"], serde_json::json!(["bad", "neighbour"]));
        assert_eq!(frozen["time_s"], 0.003);
    }
}

#[test]
fn a_program_sees_what_is_frozen() {
    let mut system = System::new();
    system.limits.kernel.on_fault = OnFault::Continue;
    system.add_model("bad", test_plugin("forger")).param("count", 1).param("op", 99);
    system.add_model("good", plugin("counter"));
    let mut simulation = system.build().unwrap();
    simulation.run_until(Duration::from_secs(1)).unwrap();
    assert_eq!(simulation.get::<u64>("good.count").unwrap(), 10);
    let [frozen] = &simulation.frozen()[..] else { panic!("{:?}", simulation.frozen()) };
    assert!(frozen.instances == ["bad"] && frozen.error.contains("unknown operation 99"));
}

#[test]
fn a_wrong_limit_is_pointed_at() {
    let counter = model("count", &plugin("counter"), "");
    for (line, help) in [
        ("on_fault = 'ignore'", "give \"stop\" or \"continue\""),
        ("fuel = 0", "it cannot be 0"),
        ("log_rate = -1", "`log_rate`"),
        ("stack = 'lots'", "write it like 4096"),
        ("value_size = '2GiB'", "give 1GiB or less"),
        ("pending = 5", "unknown key `pending`"),
    ] {
        run(&Folder::new(), line, &counter).ends(2, &["system.toml:2:", help]);
    }
}
