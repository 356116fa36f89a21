//! A file that is written whole appears only when it is complete, and a streamed one has one writer.

use nix::sys::signal::Signal;
use std::fs;
use std::os::unix::fs::symlink;
use std::time::Instant;
use tactus_lab::{in_namespace, sh};
use tactus_tests::{Folder, plugin};

/// Commands that each write the file that ends them.
const WRITERS: [&str; 4] = [
    "export {} -o out.fmu",
    "seal {} --sign own.key --to own.pub -o out.sealed",
    "build {} -o out.wasm",
    "run {} --speed max --stop-time 1000s --report out.html",
];

fn names(folder: &Folder, inside: &str) -> Vec<String> {
    let entries = folder.path(inside).read_dir().unwrap();
    let mut names =
        Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn a_kill_at_any_moment_leaves_a_whole_file_or_none() {
    let (folder, counter, mut random) =
        (Folder::new(), plugin("counter"), fastrand::Rng::with_seed(12));
    folder.host("keygen own", "").ok();
    for command in WRITERS {
        let name = command.rsplit(' ').next().unwrap();
        folder.host(command, &counter).ok();
        let began = Instant::now();
        folder.host(command, &counter).ok();
        let (took, size) = (began.elapsed(), folder.path(name).metadata().unwrap().len());
        for _ in 0..25 {
            let run = folder.start(command, &counter);
            std::thread::sleep(took.mul_f64(random.f64() * 1.1));
            run.signal(Signal::SIGKILL);
            run.finish();
            match fs::read(folder.path(name)) {
                // A run removes the report of the one before.
                Err(_) => assert_eq!(name, "out.html"),
                Ok(page) if name == "out.html" => assert!(page.ends_with(b"</html>\n")),
                // Each sealed file has a header of its own length, so only opening it shows that it is whole.
                Ok(_) if name == "out.sealed" => drop(
                    folder.host("check out.sealed --identity own.key --trust own.pub", "").ok(),
                ),
                Ok(bytes) => assert_eq!(bytes.len() as u64, size, "{name}"),
            }
        }
    }
}

#[test]
fn a_full_disk_leaves_the_earlier_file_and_no_stump() {
    in_namespace(|| {
        let (folder, counter) = (Folder::new(), plugin("counter"));
        folder.host("keygen own", "").ok();
        fs::create_dir(folder.path("small")).unwrap();
        let small = folder.path("small").display().to_string();
        sh(&format!("mount -t tmpfs -o size=64m small '{small}'"));
        let commands = WRITERS.map(|command| command.replace(" out.", " small/out."));
        commands[..3].iter().for_each(|command| drop(folder.host(command, &counter).ok()));
        let contents = || {
            ["fmu", "sealed", "wasm"]
                .map(|end| fs::read(folder.path(format!("small/out.{end}"))).unwrap())
        };
        let before = contents();
        sh(&format!("cat /dev/zero >'{small}/filler' || true"));
        for command in &commands {
            folder.host(command, &counter).ends(2, &["small/out."]);
        }
        assert!(contents() == before);
        assert_eq!(names(&folder, "small"), ["filler", "out.fmu", "out.sealed", "out.wasm"]);

        // A summary that can be written tells of the report that could not.
        folder.host(&format!("{} --summary s.json", commands[3]), &counter).ends(2, &["out.html"]);
        assert_eq!(folder.json("s.json")["outcome"], "failed");
        sh(&format!("umount '{small}'"));
    });
}

#[test]
fn a_second_writer_is_refused_and_the_first_goes_on() {
    let (folder, counter) = (Folder::new(), plugin("counter"));
    let mut first = folder.start("run {} -o o.csv --jobs-file jobs.csv --record r.rec", &counter);
    first.wait_until(|_| {
        fs::read_to_string(folder.path("o.csv")).is_ok_and(|it| it.contains("0.1,1"))
    });
    for flag in ["-o o.csv", "--jobs-file jobs.csv", "--record r.rec", "--summary o.csv"] {
        folder
            .host(&format!("run {{}} --stop-time 1s --speed max {flag}"), &counter)
            .ends(2, &["another run is writing"]);
    }
    first.signal(Signal::SIGINT);
    first.finish().ok();
    let trace = folder.read("o.csv");
    assert!(trace.starts_with("time,count\n0,0\n0.1,1\n") && !trace.contains('\0'), "{trace}");
}

#[test]
fn links_pipes_and_devices_stay_what_they_are() {
    let (folder, counter) = (Folder::new(), plugin("counter"));
    fs::create_dir(folder.path("kept")).unwrap();
    folder.write("kept/s.json", "old");
    symlink("kept/s.json", folder.path("s.json")).unwrap();
    sh(&format!("mkfifo '{}'", folder.path("j.xml").display()));
    let run = folder.start(
        "run {} --stop-time 1s --speed max --summary s.json --junit j.xml --report /dev/null",
        &counter,
    );
    assert!(folder.read("j.xml").contains("</testsuites>"));
    run.finish().ok();
    assert!(folder.path("s.json").is_symlink());
    assert_eq!(folder.json("kept/s.json")["outcome"], "passed");
    let printed = folder
        .host("run {} --stop-time 1s --speed max -q --summary /dev/stdout", &counter)
        .ok()
        .stdout;
    assert!(printed.contains("\"outcome\": \"passed\""), "{printed}");
}
