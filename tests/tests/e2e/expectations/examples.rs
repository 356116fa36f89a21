//! Every example checks itself.

use super::junit;
use nix::sys::signal::Signal;
use std::fs;
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::Command;
use tactus_lab::{PATIENCE, in_namespace, sh};
use tactus_tests::{Folder, Outcome, Running, plugin, root};

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path())
}

/// Runs a system that waits for a peer, until that has had its answer.
fn exchange(folder: &Folder, file: &str, address: &str, question: &[u8]) -> Outcome {
    let mut run = folder.start("run {} --strict --junit j.xml", file);
    run.wait_until(|_| sh("ss -Hlnu").contains(address));
    let peer = UdpSocket::bind("127.0.0.1:0").unwrap();
    peer.set_read_timeout(Some(PATIENCE)).unwrap();
    peer.send_to(question, address).unwrap();
    peer.recv(&mut [0; 64]).unwrap();
    run.signal(Signal::SIGINT);
    run.finish()
}

/// Runs one system file as its README says, with its verdicts in `j.xml`.
fn run(folder: &Folder, file: &Path) -> Outcome {
    let script = |name: &str, flags: &[&str]| {
        let mut script = Command::new(file.with_file_name(name));
        script.env("XDG_CACHE_HOME", root().join("target/cache")).current_dir(folder.path(""));
        Running::start(script.args(["--strict", "--junit", "j.xml"]).args(flags)).finish()
    };
    // A copy keeps the pins and the FMUs in this test's folder.
    let copy = |text: String, flags: &str| {
        let expected = fs::read(file.with_file_name("expected.csv")).unwrap();
        folder.write("s.toml", text).write("expected.csv", expected);
        folder.host(&format!("run s.toml --strict --junit j.xml {flags}"), "")
    };
    let (path, text) = (file.to_str().unwrap(), fs::read_to_string(file).unwrap());
    match path.rsplit_once("examples/").unwrap().1 {
        "bacnet/subnets.toml" => {
            let outcome = script("run.sh", &[]);
            let expected = fs::read_to_string(file.with_file_name("expected.txt")).unwrap();
            assert_eq!(outcome.stdout, expected, "{}", outcome.stderr);
            outcome
        }
        "bacnet/system.toml" => exchange(folder, path, "127.0.0.1:47808", &[0x81, 5, 0, 6, 0, 60]),
        "mirror/system.toml" => exchange(folder, path, "127.0.0.1:9000", b"hello"),
        "speed-limiter/board.toml" => script("board.sh", &["--speed", "max"]),
        "delta-sigma/fmus.toml" => {
            for model in ["sine", "modulator"] {
                let export = format!("export {{}} --model {model} -o {model}.fmu");
                folder.host(&export, &plugin("delta-sigma")).ok();
            }
            copy(text.replace("../../target/", ""), "--speed max --allow-native")
        }
        name if name.starts_with("pwm/") => {
            let text = text.replace("../..", root().to_str().unwrap()).replace("/dev/shm/", "");
            copy(text, "--stop-time 10ms")
        }
        _ => {
            for flags in ["--stop-time 5ms", "--stop-time 31s", "--seed 1"] {
                folder.host(&format!("run {{}} --speed max -q {flags}"), path).ok();
            }
            folder.host("run {} --speed max --strict --junit j.xml", path)
        }
    }
}

#[test]
fn every_example_passes_its_own_expectations() {
    in_namespace(|| {
        for example in entries(&root().join("examples")) {
            let is_system = |path: &PathBuf| path.extension().is_some_and(|it| it == "toml");
            let files = Vec::from_iter(entries(&example).filter(is_system));
            assert!(!files.is_empty(), "{}", example.display());
            for file in files {
                let folder = Folder::new();
                run(&folder, &file).ends(0, &["expectations: "]);
                let (counts, cases) = junit(&folder);
                assert!(counts[0] > 0 && counts[1..] == [0; 3], "{}: {cases:?}", file.display());
            }
        }
    });
}

/// The systems that drive themselves with no wire and no stimulus, so that nothing can be taken away.
const SELF_CONTAINED: [&str; 2] = ["automotive/system.toml", "risc/system.toml"];

#[test]
fn every_example_fails_without_its_traffic_or_its_wires() {
    in_namespace(|| {
        sh("ip address add 192.0.2.1/24 broadcast + dev lo");
        let examples = root().join("examples");
        for file in entries(&examples).flat_map(|example| entries(&example)) {
            let name = file.strip_prefix(&examples).unwrap().to_str().unwrap();
            // These two need parts that are built for them, and share their expectations with their neighbours.
            let is_variant = ["speed-limiter/board.toml", "delta-sigma/fmus.toml"].contains(&name);
            if !name.ends_with(".toml") || SELF_CONTAINED.contains(&name) || is_variant {
                continue;
            }
            let text = fs::read_to_string(&file)
                .unwrap()
                .replace("../..", root().to_str().unwrap())
                .replace("/dev/shm/", "");
            let whole: toml::Table = text.parse().unwrap();
            let without = |table: &str, key: &str| {
                let mut system = whole.clone();
                let holder = if table.is_empty() {
                    Some(&mut system)
                } else {
                    system.get_mut(table)?.as_table_mut()
                };
                holder?.remove(key).map(|_| system)
            };
            let is_silent = text.contains("kind = \"udp\"");
            let variants = [
                without("", "connect"),
                without("run", "input_file"),
                is_silent.then(|| whole.clone()),
            ];
            assert!(variants.iter().any(Option::is_some), "{name}");
            for (index, system) in variants.into_iter().enumerate() {
                let (Some(system), folder) = (system, Folder::new()) else { continue };
                sh(&format!(
                    "cp -r '{}'/. '{}'",
                    file.parent().unwrap().display(),
                    folder.path("").display()
                ));
                folder.write("s.toml", system.to_string());
                let has_end = whole.get("run").is_some_and(|run| run.get("stop_time").is_some());
                let outcome = folder.host(
                    &format!(
                        "run s.toml -q --speed max {}",
                        if has_end { "" } else { "--stop-time 10ms" }
                    ),
                    "",
                );
                // The thermostat's own watchdog ends the run first.
                let code = if name == "thermostat/system.toml" { 1 } else { 4 };
                assert_eq!(outcome.code, Some(code), "{name}, variant {index}: {}", outcome.stderr);
            }
        }
    });
}
