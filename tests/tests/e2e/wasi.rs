//! Plugins that import WASI, from Rust and from C, and the folders that they are granted.

use nix::sys::stat::Mode;
use std::fs;
use std::os::unix::fs::symlink;
use std::time::Duration;
use tactus::{Entry, System};
use tactus_tests::{Folder, Outcome, plugin, root, test_plugin};

const READ: &str = "folders.data = 'tables'";
const WRITE: &str = "folders.data = { path = 'tables', write = true }";

/// `tables` holds two files, and `secret` lies beside it.
fn folder() -> Folder {
    let folder = Folder::new();
    fs::create_dir_all(folder.path("tables/sub")).unwrap();
    folder.write("tables/b", "42").write("tables/a", "gain").write("secret", "hidden text");
    folder
}

fn probe(name: &str, steps: &str, keys: &str) -> String {
    let source = test_plugin("wasi-probe");
    format!("[model.{name}]\nsource = {source:?}\nparams.steps = {steps:?}\n{keys}\n")
}

fn run(folder: &Folder, system: &str) -> Outcome {
    folder.write("system.toml", system).host("run {} --speed max --stop-time 3", "system.toml")
}

/// What each step gave.
fn results(outcome: &Outcome) -> Vec<&str> {
    outcome.stderr.lines().filter_map(|line| Some(line.split_once(" -> ")?.1)).collect()
}

/// Runs steps, and checks what each gives.
#[track_caller]
fn steps(folder: &Folder, keys: &str, steps: &[(&str, &str)]) -> Outcome {
    let (steps, expected): (Vec<_>, Vec<_>) = steps.iter().copied().unzip();
    let outcome = run(folder, &probe("p", &steps.join(";"), keys)).ok();
    assert_eq!(results(&outcome), expected, "{}", outcome.stderr);
    outcome
}

/// The line that a denial offers.
fn offered(outcome: &Outcome) -> &str {
    let denial = outcome.stderr.lines().find_map(|line| line.split_once("table: "));
    denial.unwrap_or_else(|| panic!("{}", outcome.stderr)).1
}

#[test]
fn the_clock_is_simulated_output_is_logged_and_there_is_no_environment_or_network() {
    let all = [
        ("clock", "2.5s Ok(2.5s)"),
        ("environment", "0 0"),
        ("connect localhost:0", "PermissionDenied"),
        ("input", "\"\""),
        ("complain", "done"),
        ("bind 127.0.0.1:0", "PermissionDenied"),
    ];
    let lines =
        ["[2.5s] info: p.probe: clock", r"warning: p.probe: \u{1b}[2Jno line end", "network"];
    assert_eq!(steps(&folder(), "", &all).ends(0, &lines).stdout.matches("->").count(), 0);

    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let connect = format!("connect {}", listener.local_addr().unwrap());
    steps(&folder(), "", &[(&connect, "PermissionDenied")]);
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn randomness_follows_the_seed() {
    let number = |seed: u32| {
        let system = format!("run.seed = {seed}\n{}", probe("p", "random", ""));
        results(&run(&folder(), &system).ok())[0].to_owned()
    };
    assert_eq!(number(1), number(1));
    assert_ne!(number(1), number(2));
}

#[test]
fn a_granted_folder_can_be_read_and_not_changed() {
    let folder = folder();
    folder.write("tables/big", vec![7; 200_000]);
    let refused = "PermissionDenied";
    let all = [
        ("read data/a", "gain"),
        ("read /data/sub/../b", "42"),
        ("size data/big", "200000"),
        ("seek data/a", "in"),
        ("sync data/a", "done"),
        ("touch data/a", "Unsupported"),
        ("stat data/a", "false 4"),
        ("stat data/sub", "true 0"),
        ("list data", r#"["a", "b", "big", "sub"]"#),
        ("read data/missing", "NotFound"),
        ("list data/a", "NotADirectory"),
        ("write data/a x", refused),
        ("write data/new x", refused),
        ("append data/a x", refused),
        ("remove data/a", refused),
        ("rename data/a data/c", refused),
        ("mkdir data/new", refused),
        ("rmdir data/sub", refused),
    ];
    steps(&folder, READ, &all);
    assert_eq!(folder.read("tables/a"), "gain");
    assert_eq!(folder.path("tables").read_dir().unwrap().count(), 4);
}

#[test]
fn a_writable_folder_can_be_changed() {
    let folder = folder();
    let all = ["write data/a x", "append data/a y", "mkdir data/new", "rename data/a data/new/c"];
    let all = [&all[..], &["remove data/b", "rmdir data/sub"]].concat();
    steps(&folder, WRITE, &all.iter().map(|step| (*step, "done")).collect::<Vec<_>>());
    assert_eq!(folder.read("tables/new/c"), "xy");
    assert_eq!(folder.path("tables").read_dir().unwrap().count(), 1);
}

#[test]
fn no_path_or_link_leads_out_and_no_pipe_blocks() {
    let folder = folder();
    symlink("../secret", folder.path("tables/up")).unwrap();
    symlink(folder.path("secret"), folder.path("tables/absolute")).unwrap();
    symlink("..", folder.path("tables/parent")).unwrap();
    symlink("../planted", folder.path("tables/dangling")).unwrap();
    symlink("sub/../a", folder.path("tables/inside")).unwrap();
    nix::unistd::mkfifo(&folder.path("tables/pipe"), Mode::S_IRWXU).unwrap();
    let absolute = format!("read {}", folder.path("secret").display());
    let refused = [
        "read data/../secret",
        "read data/sub/../../secret",
        "read secret",
        "read ../secret",
        &absolute,
        "read data/up",
        "read data/absolute",
        "read data/parent/secret",
        "stat data/up",
        "list data/parent",
        "write data/up x",
        "write data/dangling x",
        "mkdir data/../planted",
        "remove data/parent/secret",
        "rename data/a data/../planted",
        "rename data/../secret data/stolen",
        "link data/a data/twin",
        "read data/pipe",
        "write data/pipe x",
    ];
    let mut all = refused.map(|step| (step, "PermissionDenied")).to_vec();
    all.push(("read data/inside", "gain"));
    let denials = ["`/data/up`, which leads out of `/data`", "`/data/pipe`, which is no regular"];
    steps(&folder, WRITE, &all).ends(0, &denials);
    assert_eq!(folder.read("secret"), "hidden text");
    assert!(!folder.path("planted").exists());
}

#[test]
fn the_line_in_a_denial_allows_what_was_denied() {
    let folder = folder();
    let denied = steps(&folder, "", &[("read tables/a", "PermissionDenied")]);
    assert_eq!(offered(&denied), "folders.tables = \"tables\"");
    steps(&folder, offered(&denied), &[("read tables/a", "gain")]);

    for (keys, step) in [(READ, "write data/c x"), ("", "write /tables/sub/c x")] {
        let denied = steps(&folder, keys, &[(step, "PermissionDenied")]);
        steps(&folder, offered(&denied), &[(step, "done")]);
    }
    steps(&folder, "folders.'/' = 'tables'", &[("read a", "gain")]);
}

#[test]
fn no_call_of_wasi_outlasts_or_outgrows_the_limits() {
    for (step, limit, cause) in [
        ("sleep", "", "it sleeps, but simulated time stands still"),
        ("exit", "", "it called `exit` with an error"),
        ("babble", "call_time = '1s'", "ran for over 1s"),
        ("hoard data/a", "", "over 256 files and streams"),
        ("fill data/a", "disk = '1MiB'", "more than its 1 MiB to files"),
        ("grow data/a", "", "more than its 1 GiB to files"),
    ] {
        let (folder, place) = (folder(), "`p` failed in process `probe` at 2.5s");
        run(&folder, &format!("{}[limits]\n{limit}", probe("p", step, WRITE)))
            .ends(1, &[place, cause]);
        assert!(folder.path("tables/a").metadata().unwrap().len() <= 1 << 20);
    }
}

#[test]
fn instances_share_a_sandbox_only_when_their_grants_are_equal() {
    let same = "folders.'/data/' = { path = 'tables/sub/..', write = false }";
    let grants = [("a", READ), ("b", same), ("c", WRITE), ("d", "")];
    let system = grants.map(|(name, keys)| probe(name, "runs; read data/b", keys)).concat();
    let outcome = run(&folder(), &system).ends(0, &["a (or another in its sandbox): runs -> 2"]);
    assert_eq!(results(&outcome), ["1", "42", "2", "42", "1", "42", "1", "PermissionDenied"]);
}

#[test]
fn check_lists_every_grant() {
    let folder = folder();
    let channel = "[channel.net]\nkind = 'udp'\nbind = '127.0.0.1:0'\ninput = 'event'";
    let models = probe("a", "", READ) + &probe("b", "", WRITE);
    folder.write("system.toml", format!("run.output_file = 'out.csv'\n{models}{channel}"));
    let tables = folder.path("tables").canonicalize().unwrap().display().to_string();
    let expected = format!(
        "model `a` may read the folder `{tables}`, as `/data`\n\
         model `b` may read and write the folder `{tables}`, as `/data`\n\
         channel `net` opens a device: kind = \"udp\", bind = \"127.0.0.1:0\"\n\
         the run writes `out.csv`\n\
         system.toml is ready to run\n"
    );
    assert_eq!(folder.host("check {}", "system.toml").ok().stdout, expected);
}

#[test]
fn a_wrong_grant_is_pointed_at() {
    for (keys, cause) in [
        ("folders.data = 'tabels'", "did you mean `tables`?"),
        ("folders.data = 'secret'", "is not a folder"),
        ("folders.'../up' = 'tables'", "give a name without `..`"),
        ("folders = 'tables'", "folders.data = \"tables\""),
        ("folders = { data = 'tables', '/data' = '.' }", "two folders are granted as `/data`"),
        ("folders.data = { path = 'tables', writes = true }", "did you mean `write`?"),
    ] {
        run(&folder(), &probe("p", "", keys)).ends(2, &["system.toml:4:", cause]);
    }
}

#[test]
fn a_c_module_runs_as_it_is_and_as_a_component() {
    let module = root().join("target/guest/c/c-probe.wasm").display().to_string();
    let logs = [module, test_plugin("c-probe")].map(|source| {
        let folder = folder();
        let system = |path| format!("[model.c]\nsource = {source:?}\nparams.path = {path:?}\n");
        let outcome = run(&folder, &(system("data/b") + READ));
        let lines = ["[1.5s] info: c.probe: clock 1.500000000, time 1", "home unset"];
        let outcome = outcome.ends(0, &lines);
        assert!(outcome.stdout.contains("c.out = 42"), "{}", outcome.stdout);

        let assertion = "it aborted, after it wrote: Assertion failed: file != NULL";
        run(&folder, &system("data/b")).ends(1, &[assertion, "help: it may not read `/data/b`"]);
        run(&folder, &system("sleep")).ends(1, &["it sleeps"]);
        outcome.stderr.lines().filter(|line| line.contains("random")).collect::<String>()
    });
    let inspection = folder().host("inspect {} --start-value path=x", &test_plugin("c-probe")).ok();
    for declared in ["every 1.5s", "priority 7"] {
        assert!(inspection.stdout.contains(declared), "{}", inspection.stdout);
    }
    assert!(logs[0] == logs[1] && logs[0].contains("[3s]"), "{logs:?}");
}

#[test]
fn the_stock_c_model_follows_the_closed_form_through_both_entries() {
    for entry in [Entry::Fastest, Entry::Component] {
        let mut system = System::new();
        system.settings.entry = entry;
        system.add_model("f", plugin("lowpass")).param("x", 2).param("time_constant", "250ms");
        system.add_model("own", plugin("lowpass"));
        system.connect("own.x", "own.y");
        let mut simulation = system.build().unwrap();
        for millis in [10, 250, 1_000] {
            simulation.run_until(Duration::from_millis(millis)).unwrap();
            let expected = 2.0 * (1.0 - (millis as f64 / -250.0).exp());
            assert!((simulation.get::<f64>("f.y").unwrap() - expected).abs() < 1e-12);
        }
        assert_eq!(simulation.get::<f64>("own.y").unwrap(), 0.0);
    }
}
