//! Sealed models, from `host keygen` to a partner's run.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use tactus::{Entry, System};
use tactus_tests::{Folder, Outcome, Running, host, plugin, root, test_plugin};

const KEYS: &str = "--identity partner.key --trust acme.pub";
const RUN: &str = "--model Pump --stop-time 30ms --speed max";
const FIXED: &str = "--fix hush_factor=731.25 --fix Pump.hush_recipe";

/// A user's home folder, with three pairs of keys, `pump.wasm`, and that as `pump.sealed`.
struct Home(Folder);

impl Home {
    fn new() -> Self {
        let home = Self(Folder::new());
        fs::copy(test_plugin("secretive"), home.0.path("pump.wasm")).unwrap();
        for name in ["acme", "partner", "stranger"] {
            home.host(&format!("keygen {name}")).ok();
        }
        home.seal(&format!("-o pump.sealed --licensee Partner --expires 9999-12-31 {FIXED}")).ok();
        home
    }

    fn command(&self, arguments: &str) -> Command {
        let (mut command, folder) = (host(), self.0.path(""));
        command.env_clear().env("HOME", &folder).env("TMPDIR", &folder).current_dir(folder);
        command.args(arguments.split_whitespace());
        command
    }

    fn host(&self, arguments: &str) -> Outcome {
        Running::start(&mut self.command(arguments)).finish()
    }

    fn seal(&self, flags: &str) -> Outcome {
        self.host(&format!("seal pump.wasm --sign acme.key --to partner.pub {flags}"))
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path(name)).unwrap()
    }

    fn inspect(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.host(&format!("inspect --json {arguments}")).ok().stdout)
            .unwrap()
    }

    /// What the Go implementation of age makes of a sealed file, by the manual's command.
    fn decrypt(&self, file: &str, key: &str) -> Outcome {
        let script = format!("tail -n +5 {file} | head -c -64 | age -d -i {key} -o opened.wasm");
        Running::start(Command::new("sh").args(["-c", &script]).current_dir(self.0.path("")))
            .finish()
    }
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

fn count_files(folder: &Path) -> usize {
    let count = |path: &Path| if path.is_dir() { count_files(path) } else { 1 };
    folder.read_dir().unwrap().map(|entry| count(&entry.unwrap().path())).sum()
}

fn names(list: &serde_json::Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()).collect()
}

#[test]
fn a_sealed_model_gives_the_plain_ones_trace_with_its_fixed_values() {
    let home = Home::new();
    let run = format!("{RUN} --start-value gain=2 --output-file");
    home.host(&format!("run pump.wasm {run} plain.csv --start-value hush_factor=731.25")).ok();
    home.host(&format!("run pump.sealed {run} sealed.csv {KEYS}")).ok();
    assert_eq!(home.0.read("sealed.csv"), home.0.read("plain.csv"));
    assert!(home.0.read("sealed.csv").contains(",1462.5,12\n"));
    home.host(&format!("run pump.sealed {RUN} {KEYS} --start-value hush_factor=1"))
        .ends(2, &["has no parameter or input `hush_factor`"]);

    let mut system = System::open(home.0.path("pump.sealed")).unwrap();
    system.keys.identities.push(home.0.path("partner.key"));
    system.keys.trust.push(home.0.path("acme.pub"));
    system.settings.entry = Entry::Component;
    system.select_model("Pump").unwrap();
    let mut simulation = system.build().unwrap();
    simulation.step().unwrap();
    assert_eq!(simulation.get::<f64>("flow").unwrap(), 731.25);
    assert!(simulation.value("hush_level").is_err() && simulation.watch("_sealed[0]").is_err());
}

#[test]
fn every_stock_plugin_seals_to_the_same_interface() {
    let home = Home::new();
    for entry in root().join("plugins").read_dir().unwrap() {
        let plain = plugin(entry.unwrap().path().file_stem().unwrap().to_str().unwrap());
        fs::copy(&plain, home.0.path("pump.wasm")).unwrap();
        home.seal("-o stock.sealed").ok();
        let [open, sealed] = ["pump.wasm", "stock.sealed"].map(|file| home.inspect(file));
        for (open, sealed) in
            open["models"].as_array().unwrap().iter().zip(sealed["models"].as_array().unwrap())
        {
            assert_eq!(open["parameters"], sealed["parameters"], "{plain}");
            assert!(open["ports"].is_null() || open["ports"] == sealed["ports"], "{plain}");
        }
    }
}

#[test]
fn each_refusal_has_its_own_message() {
    let home = Home::new();
    home.seal("-o old.sealed --expires 2001-02-03")
        .ends(0, &["warning: the expiry date has passed"]);
    let whole = home.bytes("pump.sealed");
    home.0.write("cut.sealed", &whole[..whole.len() - 1]);
    for (name, at) in [("first", 0), ("middle", whole.len() / 2), ("last", whole.len() - 1)] {
        home.0.write(name, [&whole[..at], &[whole[at] ^ 1], &whole[at + 1..]].concat());
    }
    let cases = [
        ("pump.sealed --identity stranger.key --trust acme.pub".into(), "wrong key"),
        ("pump.sealed --identity acme.key --trust acme.pub".into(), "wrong key"),
        ("pump.sealed --trust acme.pub".into(), "no key was given"),
        ("pump.sealed --identity partner.key".into(), "publisher is unknown"),
        ("pump.sealed --identity partner.key --trust stranger.pub".into(), "publisher is unknown"),
        (format!("old.sealed {KEYS}"), "its last day was 2001-02-03"),
        (format!("cut.sealed {KEYS}"), "cut off"),
        (format!("first {KEYS}"), "was changed"),
        (format!("middle {KEYS}"), "was changed"),
        ("last".into(), "was changed"),
    ];
    for (arguments, message) in &cases {
        for command in ["run", "check"] {
            let refused =
                home.host(&format!("{command} {arguments} {RUN}")).ends(2, &[message, "help:"]);
            assert!(
                cases.iter().all(|(_, other)| other == message || !refused.stderr.contains(other))
            );
        }
    }
    home.host("inspect middle").ends(2, &["was changed"]);
    assert_eq!(home.inspect("old.sealed")["terms"]["expired"], true);
}

#[test]
fn inspecting_needs_no_key_and_says_who_is_trusted() {
    let home = Home::new();
    let json = home.inspect("pump.sealed");
    let (publisher, [pump, manifold]) = (&json["publisher"], [0, 1].map(|it| &json["models"][it]));
    assert!(publisher["name"] == "acme" && publisher["trusted"] == false);
    assert!(home.0.read("acme.pub").contains(publisher["key"].as_str().unwrap()));
    assert!(json["terms"]["licensee"] == "Partner" && json["terms"]["expires"] == "9999-12-31");
    assert_eq!(names(&pump["parameters"]), ["gain", "fault"]);
    assert_eq!(names(&pump["ports"]), ["demand", "flow", "strokes"]);
    assert_eq!(names(&manifold["ports"]), ["tap[0]", "tap[1]"]);
    assert_eq!(names(&home.inspect("pump.sealed --model manifold")["models"]), ["Manifold"]);
    let shaped =
        home.inspect(&format!("pump.sealed --model Manifold --start-value count=3 {KEYS}"));
    assert_eq!(names(&shaped["models"][0]["ports"]).len(), 3);

    assert!(home.host("inspect pump.sealed").ok().stdout.contains("not trusted"));
    home.seal("-o odd.sealed --licensee \u{1b}[2J").ok();
    let text = home.host("inspect odd.sealed --trust acme.pub").ok().stdout;
    assert!(text.contains("trusted, by acme.pub") && !text.contains('\u{1b}'), "{text}");
}

#[test]
fn keys_come_from_the_environment_or_the_key_folder_and_serve_a_system() {
    let home = Home::new();
    let counter = plugin("counter");
    home.host(&format!(
        "seal {counter} --sign stranger.key --to acme.pub partner.pub -o count.sealed"
    ))
    .ok();
    home.0.write(
        "system.toml",
        r#"run = { stop_time = "1ms", speed = "max", output_file = "out.csv" }
        model.count.source = "count.sealed"
        model.first = { source = "pump.sealed", model = "Pump" }
        model.second = { source = "pump.sealed", model = "Pump", params.gain = 2 }
        connect."second.demand" = "first.flow""#,
    );
    home.0.write("publishers", home.0.read("acme.pub") + &home.0.read("stranger.pub"));
    let run = |identity: &str, trust: &str| {
        let mut command = home.command("run system.toml");
        Running::start(command.env("TACTUS_IDENTITY", identity).env("TACTUS_TRUST", trust)).finish()
    };
    run("", "").ends(2, &["publisher is unknown", "system.toml:2", ".config/tactus/keys/trusted"]);
    run("missing.key", "publishers").ends(2, &["TACTUS_IDENTITY: cannot read `missing.key`"]);
    run("acme.key:partner.key", "acme.pub:stranger.pub").ok();
    assert!(home.0.read("out.csv").contains(&(731.25 * 731.25 * 2.0).to_string()));
    run(&home.0.read("partner.key"), &home.0.read("publishers")).ok();

    fs::create_dir_all(home.0.path(".config/tactus/keys/trusted")).unwrap();
    for (from, to) in
        [("partner.key", "me.key"), ("publishers", "trusted/all.pub"), ("acme.pub", "a.pub")]
    {
        fs::copy(home.0.path(from), home.0.path(".config/tactus/keys").join(to)).unwrap();
    }
    run("", "").ok();
    assert_eq!(home.inspect("system.toml")["instances"][0]["publisher"]["name"], "stranger");
}

#[test]
fn nothing_private_is_in_any_output() {
    let home = Home::new();
    let files = ["out.csv", "out.vcd", "summary.json", "jobs.csv", "schedule.json", "inputs.rec"];
    let all_output = |file: &str, arguments: &str, code| {
        let model = format!("[model.pump]\nsource = {file:?}\nmodel = \"Pump\"\n");
        home.0.write("system.toml", format!("limits.deltas = 100\n{model}"));
        for name in files {
            home.0.write(name, "");
        }
        let outcome = home.host(&format!("{arguments} {KEYS}"));
        assert!(file == "pump.wasm" || outcome.code == Some(code), "{arguments}: {outcome:?}");
        let written = files.map(|name| String::from_utf8_lossy(&home.bytes(name)).into_owned());
        outcome.stdout + &outcome.stderr + &written.concat()
    };
    let run = "run system.toml --stop-time 30ms --speed max --show --log-level debug --trace * \
               --output-file out.csv --output-file out.vcd --summary summary.json \
               --jobs-file jobs.csv --schedule-file schedule.json --record inputs.rec";
    let mut cases = vec![
        (run.to_owned(), 0),
        ("inspect system.toml".into(), 0),
        ("inspect system.toml --json".into(), 0),
        ("run system.toml --trace pump.hus*_leve".into(), 2),
        ("run system.toml --start-value pump.husk_factor=1".into(), 2),
    ];
    let faults = ["create", "panic", "fail", "drivers", "loop"];
    cases.extend(faults.map(|fault| (format!("{run} --start-value pump.fault={fault}"), 1)));
    for (arguments, code) in cases {
        // The plain model shows that each case would give something away.
        assert!(all_output("pump.wasm", &arguments, code).contains("hush"), "{arguments}");
        let output = all_output("pump.sealed", &arguments, code);
        assert!(!output.contains("hush") && !output.contains(".rs"), "{arguments}:\n{output}");
    }
    assert!(!all_output("pump.sealed", run, 0).contains("_sealed"));
    assert!(home.0.read("jobs.csv").contains("\npump,task2,0.001,0.001,0.003,"));
    for name in ["pump._sealed[0]", "pump._sealed*", "pump.hush_level"] {
        home.host(&format!("run system.toml {KEYS} --trace {name}")).ends(2, &["cannot trace"]);
    }
    let file = home.bytes("pump.sealed");
    assert!(!contains(&file, "hush") && !contains(&file, "731.25") && !contains(&file, "\0asm"));
}

#[test]
fn a_c_model_keeps_its_output_assertions_and_source_paths() {
    let home = Home::new();
    fs::copy(test_plugin("c-probe"), home.0.path("pump.wasm")).unwrap();
    home.seal("-o probe.sealed").ok();
    let run = |file| {
        home.host(&format!("run {file} {KEYS} --start-value path=missing")).ends(1, &["may not"])
    };
    let [plain, sealed] = ["pump.wasm", "probe.sealed"].map(|file| run(file).stderr);
    for text in ["random", "file != NULL", "c-probe.c", "`probe`"] {
        assert!(plain.contains(text) && !sealed.contains(text), "{text}:\n{plain}{sealed}");
    }
    home.decrypt("probe.sealed", "partner.key").ok();
    assert!(!contains(&home.bytes("opened.wasm"), "c-probe.c"));
}

#[test]
fn no_code_reaches_the_disk() {
    let home = Home::new();
    home.host(&format!("run pump.sealed {RUN} {KEYS}")).ok();
    // Six keys and the two forms of the model, where a plain run adds to the cache.
    assert_eq!(count_files(&home.0.path("")), 8);

    let mut command = home.command(&format!("run pump.sealed --model Pump {KEYS}"));
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut changes = BufReader::new(child.stdout.take().unwrap());
    changes.read_line(&mut String::new()).unwrap();
    let limits = fs::read_to_string(format!("/proc/{}/limits", child.id()));
    kill(Pid::from_raw(child.id() as i32), Signal::SIGTRAP).unwrap();
    let status = child.wait().unwrap();
    assert!(status.signal() == Some(Signal::SIGTRAP as i32) && !status.core_dumped());
    let words = limits.unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("Max core file size 0 0"), "{words}");
    assert_eq!(count_files(&home.0.path("")), 8);

    home.host(&format!("run pump.wasm {RUN}")).ok();
    assert_eq!(count_files(&home.0.path("")), 9);
}

#[test]
fn another_age_decrypts_the_payload_to_a_stripped_plugin() {
    let home = Home::new();
    home.decrypt("pump.sealed", "stranger.key").ends(1, &["no identity matched"]);
    home.decrypt("pump.sealed", "partner.key").ok();
    let (plain, opened) = (home.bytes("pump.wasm"), home.bytes("opened.wasm"));
    for text in [".rs", "secretive/src", "guest-sdk/", "producers", "panic_fmt"] {
        assert!(contains(&plain, text) && !contains(&opened, text), "{text}");
    }
    let trace = |file| home.host(&format!("run {file} {RUN}")).ok().stdout;
    assert_eq!(trace("opened.wasm"), trace("pump.wasm"));

    // Its keys serve a recipient too.
    let mut keygen = Command::new("age-keygen");
    let made = Running::start(keygen.arg("-o").arg(home.0.path("age.txt"))).finish().ok();
    home.seal(&format!("-o age.sealed --to {}", made.stderr.split(' ').next_back().unwrap())).ok();
    home.host(&format!("run age.sealed {RUN} --identity age.txt --trust acme.pub")).ok();
}

#[test]
fn an_output_replaces_only_a_file_of_its_own_kind() {
    let home = Home::new();
    fs::copy(plugin("pwm"), home.0.path("pwm.wasm")).unwrap();
    let system = "[run]\nstop_time = 0\ninput_file = 'd.csv'\n[model.a]\nsource = 'pwm.wasm'";
    home.0.write("s.toml", system).write("other.toml", system).write("lib.rs", "//! Mine.");
    home.0.write("d.csv", "time,a.duty\n0,0.5\n").write("e.csv", "time,a.duty\n0,0.1\n");
    let guarded =
        ["stranger.key", "stranger.pub", "pump.wasm", "pump.sealed", "other.toml", "lib.rs"];
    let before = guarded.map(|name| home.bytes(name));
    let commands = [
        ("run s.toml --summary", ""),
        ("run s.toml --jobs-file", ""),
        ("run s.toml --schedule-file", ""),
        ("run s.toml --record", ""),
        ("build pwm.wasm -o", "pump.wasm"),
        ("seal pwm.wasm --sign acme.key --to partner.pub -o", "pump.sealed"),
        ("export s.toml -o", ""),
    ];
    for (index, (command, own_kind)) in commands.into_iter().enumerate() {
        for name in guarded.into_iter().filter(|name| *name != own_kind) {
            home.host(&format!("{command} {name}")).ends(2, &[&format!("`{name}` is a")]);
        }
        home.host(&format!("{command} pwm.wasm")).ends(2, &["both read and written"]);
        let ending = if command.starts_with("export") { ".fmu" } else { "" };
        for _ in 0..2 {
            home.host(&format!("{command} output{index}{ending}")).ok();
        }
    }
    for command in [
        "run s.toml --input-file e.csv --output-file d.csv",
        "export s.toml -o d.csv",
        &format!("run pump.sealed {RUN} {KEYS} --summary acme.pub"),
    ] {
        home.host(command).ends(2, &["both read and written"]);
    }
    assert!(guarded.map(|name| home.bytes(name)) == before);
}

#[test]
fn the_plugin_to_seal_may_follow_its_recipients() {
    let home = Home::new();
    home.host("seal --sign acme.key --to stranger.pub partner.pub pump.wasm -o o").ok();
    home.host(&format!("run o {RUN} {KEYS}")).ok();
    home.host("seal --sign acme.key --to acme.pub partner.pub -o o").ends(2, &["no plugin"]);
    home.0.write("s.toml", "[run]");
    home.host("seal s.toml --sign acme.key --to acme.pub -o o").ends(2, &["give one plugin"]);
}

#[test]
fn junk_in_the_key_folder_is_passed_over_and_named_in_a_refusal() {
    let (home, run) = (Home::new(), format!("run pump.sealed {RUN} --trust acme.pub"));
    let keys = home.0.path(".config/tactus/keys");
    fs::create_dir_all(keys.join("trusted")).unwrap();
    for junk in ["old.key", "trusted/old.pub"] {
        fs::write(keys.join(junk), "junk").unwrap();
    }
    home.host(&run).ends(2, &["no key was given", "old.key` holds no secret key"]);
    fs::copy(home.0.path("partner.key"), keys.join("partner.key")).unwrap();
    home.host(&run).ok();
}

#[test]
fn a_slip_in_sealing_is_named_and_loses_nothing() {
    let home = Home::new();
    let kept = ["pump.wasm", "pump.sealed", "partner.pub", "acme.key", "stranger.key"];
    let before = kept.map(|name| home.bytes(name));
    for (flags, message) in [
        ("-o pump.wasm", "both read and written"),
        ("-o partner.pub", "both read and written"),
        ("-o acme.key", "never overwritten"),
        ("-o stranger.key", "never overwritten"),
        ("-o pump.sealed --to stranger.key", "is a secret key"),
        ("-o pump.sealed --to pump.wasm", "holds no recipient's key"),
        ("-o pump.sealed --fix gian=2", "did you mean `gain`?"),
        ("-o pump.sealed --fix hush_factor=-1", "out of range"),
        ("-o pump.sealed --fix count", "has no default"),
        ("-o pump.sealed --expires 2031-02-30", "there is no day"),
    ] {
        home.seal(flags).ends(2, &[message]);
    }
    home.host("seal pump.sealed --sign acme.key --to acme.pub -o again")
        .ends(2, &["sealed already"]);
    home.host("keygen acme").ends(2, &["never overwritten"]);
    home.host(&format!("run pump.wasm {RUN} --summary acme.key")).ends(2, &["never overwritten"]);
    assert!(kept.map(|name| home.bytes(name)) == before);
    home.seal("-o broken.sealed --fix fault=create")
        .ends(0, &["the ports of `Pump` are not listed"]);
}

#[test]
fn the_kept_samples_of_version_1_still_serve() {
    let (folder, samples) = (Folder::new(), root().join("tests/samples"));
    let samples = samples.to_str().unwrap();
    let run = "--identity {}/keys-1.key --trust {}/keys-1.pub --stop-time 1s --speed max --output-file out.csv";
    folder.host(&format!("run {{}}/counter-1.sealed {run}"), samples).ok();
    assert_eq!(folder.read("out.csv"), "time,count\n0,0\n0.5,1\n1,2\n");
    folder
        .host("seal {}/counter-1.0.0.wasm --sign {}/keys-1.key --to {}/keys-1.pub -o new", samples)
        .ok();
    folder.host(&format!("run new {run}"), samples).ok();
}
