//! Files and flags that `host` must refuse.

use tactus_tests::{Folder, plugin};

#[test]
fn a_file_that_is_no_plugin_is_named_with_the_reason() {
    let folder = Folder::new();
    let whole = std::fs::read(plugin("counter")).unwrap();
    let newer = wat::parse_str(r#"(module (func (export "tactus:sim/models@1.99.0#describe")))"#);
    let cases: [(&[u8], &str); 6] = [
        (b"", "it is empty"),
        (b"time,a\n", "not WebAssembly"),
        (b"\x7fELF\x02", "native code"),
        (&whole[..whole.len() / 2], "damaged or cut off"),
        (&wat::parse_str("(module)").unwrap(), "exports no Tactus models"),
        (&newer.unwrap(), "needs a newer Tactus"),
    ];
    for (bytes, reason) in cases {
        for command in ["run", "check", "inspect"] {
            let outcome = folder.write("m.wasm", bytes).host(&format!("{command} m.wasm"), "");
            outcome.ends(2, &["`m.wasm`", reason, "help: "]);
        }
    }
    folder.host("run n.wasm", "").ends(2, &["cannot read `n.wasm`", "did you mean `m.wasm`?"]);
    folder.host("run /dev/zero", "").ends(2, &["is over 64 MiB"]);
    folder.host("run .", "").ends(2, &["no Cargo.toml or system.toml", "host new"]);
    folder.write("s.toml", "[run]").host("run .", "").ends(2, &["the folder has `./s.toml`"]);
    folder.host("build s.toml", "").ends(2, &["help: give one plugin"]);
    folder.host("new lamp", "").ok();
    folder.host("run lamp/lamp.wasm", "").ends(2, &["help: run `host build lamp`"]);
}

#[test]
fn a_plugin_that_is_cut_anywhere_is_refused() {
    let (folder, whole) = (Folder::new(), std::fs::read(plugin("counter")).unwrap());
    let mut random = fastrand::Rng::with_seed(2);
    // Only custom sections, which change nothing, come after the export of the models.
    let end = whole.windows(23).rposition(|name| name == b"tactus:sim/models@1.1.0").unwrap();
    let cuts = (0..20).chain(end - 200..end + 23).chain((0..200).map(|_| random.usize(..end)));
    for cut in cuts {
        folder.write("m.wasm", &whole[..cut]);
        let built = tactus::System::open(folder.path("m.wasm")).unwrap().build();
        assert!(built.is_err_and(|error| error.fix().is_some()), "cut at {cut}");
    }
}

#[test]
fn a_bad_flag_is_refused_before_any_file_changes() {
    let folder = Folder::new();
    folder.write("o.csv", "kept").write("i.csv", "time,nothing\n0,1\n");
    let cases = [
        ("--stop-time soon", "is not a time"),
        ("--stop-time -1s", "is negative"),
        ("--summary -", "/dev/stdout"),
        ("--speed 0", "is not a speed"),
        ("--start-value period", "NAME=VALUE"),
        ("--start-value period=0", "cannot be 0"),
        ("--start-value peroid=1", "did you mean `period`?"),
        ("--model Countr", "did you mean `Counter`?"),
        ("--trace cont", "did you mean `count`?"),
        ("--trace x*", "matches nothing"),
        ("--input-file i.csv", "nothing"),
        ("--input-file o.csv", "`o.csv` is both read and written"),
        ("--summary o.csv", "uses `o.csv` twice"),
        ("--summary {}", "both read and written"),
        ("--summary nowhere/s.json", "the folder `nowhere` does not exist"),
        ("--output-file o.txt", "end the name in .csv"),
    ];
    std::fs::copy(plugin("counter"), folder.path("m.wasm")).unwrap();
    for (flags, reason) in cases {
        let outcome = folder.host(&format!("run {{}} --output-file o.csv {flags}"), "m.wasm");
        outcome.ends(2, &[reason]);
        assert_eq!(folder.read("o.csv"), "kept", "{flags}");
    }
}

#[test]
fn a_full_disk_ends_even_an_endless_run() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/dev/full", folder.path("o.csv")).unwrap();
    for flags in ["--output-file o.csv", "--summary o.csv --stop-time 1"] {
        let outcome = folder.host(&format!("run {{}} --speed max {flags}"), &plugin("counter"));
        outcome.ends(2, &["cannot write `o.csv`: no space left", "help: free some space"]);
    }
}

#[test]
fn a_flag_that_has_no_effect_gets_a_warning() {
    let folder = Folder::new();
    folder.write("i.csv", "time,duty\n0,0.5\n");
    let cases = [
        ("run {} --record r --output-interval 1ms --output-file o.csv", ""),
        ("run {} --output-interval 1ms", "--output-interval"),
        ("check {} --output-interval 1ms --output-file o.vcd", "--output-interval"),
        ("run {} --replay r --input-file i.csv", "--input-file"),
        ("analyze {} --speed max", "--speed max"),
        ("analyze {} --on-late abort", "--on-late"),
    ];
    for (command, flag) in cases {
        let outcome = folder.host(&format!("{command} --stop-time 0"), &plugin("pwm")).ok();
        let is_warned = outcome.stderr.contains(&format!("warning: {flag}"));
        assert_eq!(is_warned, !flag.is_empty(), "{outcome:?}");
    }
}

#[test]
fn a_stimulus_that_would_do_nothing_is_pointed_out() {
    let (folder, pwm) = (Folder::new(), plugin("pwm"));
    let run = |stimulus: &str| {
        folder.write("i.csv", stimulus);
        folder.host("run {} --input-file i.csv --stop-time 2ms --speed max -q", &pwm)
    };
    run("time,period\n0,1ms\n").ends(2, &["it is a parameter", "--start-value"]);
    run("time,duty\n1,0.1\n").ends(0, &["warning: the stimulus has no effect", "at 1s"]);
    assert_eq!(run("time [ms],duty\n2,0.1\n").ok().stderr, "");
}
