//! The examples give the traces and schedules of the release, to the bit.

use sha2::{Digest, Sha256};
use std::fs;
use std::path::Path;
use tactus_lab::in_namespace;
use tactus_tests::{Folder, Running, plugin, root};

const FILES: [&str; 4] = ["trace.csv", "trace.vcd", "jobs.csv", "schedule.json"];
const FLAGS: &str = "--speed max --no-expect -o trace.csv -o trace.vcd --jobs-file jobs.csv \
                     --schedule-file schedule.json";

/// Runs an example, with nothing but what the checkout holds.
fn run(folder: &Folder, name: &str, file: &Path) {
    let path = file.to_str().unwrap();
    let copy = || {
        let text = fs::read_to_string(file).unwrap();
        let text = text.replace("../../target/plugins", "PLUGINS").replace("../../target/", "");
        let text = text.replace("PLUGINS", root().join("target/plugins").to_str().unwrap());
        folder.write("s.toml", text.replace("/dev/shm/", ""));
    };
    let outcome = match name {
        "mirror/system.toml" => {
            let example = file.parent().unwrap().to_str().unwrap();
            folder.host(&format!("run {{}}/system.toml --replay {{}}/hello.rec {FLAGS}"), example)
        }
        "bacnet/system.toml" => folder.host(&format!("run {{}} --stop-time 3s {FLAGS}"), path),
        "pwm/system.toml" | "pwm/seven-pins.toml" => {
            copy();
            folder.host(&format!("run s.toml --stop-time 50ms {FLAGS}"), "")
        }
        "delta-sigma/fmus.toml" => {
            for model in ["sine", "modulator"] {
                let export = format!("export {{}} --model {model} -o {model}.fmu");
                folder.host(&export, &plugin("delta-sigma")).ok();
            }
            copy();
            folder.host(&format!("run s.toml --allow-native {FLAGS}"), "")
        }
        "speed-limiter/board.toml" => {
            let mut script = std::process::Command::new(file.with_file_name("board.sh"));
            script.env("XDG_CACHE_HOME", root().join("target/cache")).current_dir(folder.path(""));
            Running::start(script.args(FLAGS.split_whitespace())).finish()
        }
        _ => folder.host(&format!("run {{}} {FLAGS}"), path),
    };
    outcome.ok();
}

/// Each line of the sample has a system file, and the start of the SHA-256 of each of [`FILES`].
#[test]
fn every_example_gives_the_traces_of_the_release() {
    in_namespace(|| {
        let sample = crate::sample("traces-1.txt");
        let mut found = String::new();
        for name in sample.lines().filter_map(|line| line.split(' ').next()) {
            let folder = Folder::new();
            run(&folder, name, &root().join("examples").join(name));
            let digest = |file| Sha256::digest(fs::read(folder.path(file)).unwrap());
            let digests = FILES.map(|file| format!("{:x}", digest(file))[..16].to_owned());
            found += &format!("{name} {}\n", digests.join(" "));
        }
        assert!(found == sample, "the examples now give\n{found}");
    });
}
