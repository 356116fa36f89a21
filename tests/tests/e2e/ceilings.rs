//! Runs under the limits of a machine, and the vetting of a stranger's system file.

use nix::sys::signal::Signal;
use std::process::Command;
use tactus_tests::{Folder, Outcome, Running, host, plugin, root, test_plugin};

fn limited(folder: &Folder, limit: &str, arguments: &str) -> Outcome {
    let mut shell = Command::new("bash");
    shell
        .args(["-c", &format!("ulimit {limit}; exec \"$0\" {arguments}")])
        .arg(host().get_program());
    Running::start(
        shell.env("XDG_CACHE_HOME", root().join("target/cache")).current_dir(folder.path("")),
    )
    .finish()
}

#[test]
fn a_run_needs_no_more_than_2_gb_of_addresses() {
    let folder = Folder::new();
    for name in ["speed-limiter", "transmission"] {
        let run = format!("run {}/examples/{name} --speed max --strict", root().display());
        limited(&folder, "-v 2000000", &format!("{run} -o small.csv --report r.html")).ok();
        folder.host(&format!("{run} -o large.csv"), "").ok();
        assert_eq!(folder.read("small.csv"), folder.read("large.csv"));
    }
    let sweep = format!("sweep {} --stop-time 1s --seeds 1..4 -o out.csv", plugin("counter"));
    limited(&folder, "-v 2000000", &sweep).ok();
}

#[test]
fn running_out_of_addresses_or_descriptors_names_the_limit() {
    let folder = Folder::new();
    let models = |count: usize, source: &dyn Fn(usize) -> String| {
        let models = (0..count)
            .map(|n| format!("model.m{n} = {{ source = '{}', isolate = true }}\n", source(n)));
        folder.write("s.toml", String::from_iter(models));
    };
    limited(&folder, "-v 200000", &format!("run {}", plugin("counter")))
        .ends(2, &["`ulimit -v 200000`"]);
    models(3_000, &|_| plugin("counter"));
    limited(&folder, "-v 2000000", "run s.toml --stop-time 0s -q").ends(2, &["`ulimit -v`"]);
    models(60, &|n| {
        // A custom section makes each file a plugin of its own.
        let bytes =
            [std::fs::read(plugin("lowpass")).unwrap(), vec![0, 3, 1, b'n', n as u8]].concat();
        folder.write(&format!("{n}.wasm"), bytes);
        format!("{n}.wasm")
    });
    limited(&folder, "-n 40", "run s.toml --stop-time 0s -q").ends(2, &["`ulimit -n`"]);
}

/// Without an end to them, the rows of one instant would take days.
#[test]
fn sigterm_ends_a_run_that_writes_a_very_fine_grid() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/dev/null", folder.path("o.csv")).unwrap();
    let flags = "--param period=1h --stop-time 100h --speed max --output-interval 1ns -o o.csv --summary s.json";
    let mut run = folder.start(&format!("run {{}} {flags}"), &plugin("counter"));
    run.wait_until(|run| {
        let io = std::fs::read_to_string(format!("/proc/{}/io", run.id())).unwrap_or_default();
        io.lines().any(|line| line.strip_prefix("wchar: ").is_some_and(|count| count.len() > 7))
    });
    run.signal(Signal::SIGTERM);
    run.finish().ends(0, &["incomplete"]);
    assert_eq!(folder.json("s.json")["outcome"], "incomplete");
}

#[test]
fn a_check_can_list_the_grants_without_executing_anything() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("theirs/src")).unwrap();
    folder
        .write("theirs/Cargo.toml", "[package]\nname = 'theirs'\nedition = '2021'")
        .write("theirs/src/lib.rs", "");
    folder.write("theirs/build.rs", "fn main() { std::fs::write(\"../built\", \"\").unwrap() }");
    let wasm = format!(
        "model.b = {{ source = '{}', folders.all = {{ path = '/', write = true }}, folders.new = 'missing' }}",
        test_plugin("misbehaving")
    );
    folder.write("s.toml", format!("model.a.source = 'theirs'\n{wasm}\nchannel.n = {{ kind = 'udp', bind = '192.0.2.1:9' }}"));
    let listed = folder.host("check s.toml --no-execute", "").ok().stdout;
    for words in
        ["theirs", "build scripts", "missing", "may read and write the folder `/`", "192.0.2.1:9"]
    {
        assert!(listed.contains(words), "{words}: {listed}");
    }
    assert!(!folder.path("built").exists() && !folder.path("theirs/target").exists());
}
