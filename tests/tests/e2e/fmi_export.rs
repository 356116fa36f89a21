//! `host export`, and its FMUs under FMPy, libcosimpy and a compiled importer.

use std::fs;
use std::process::Command;
use tactus_tests::{CaseStudy, Folder, Running, plugin, python, root, test_plugin};

/// Makes a test of each function in `tests/peers/fmi_export`. No FMU may print anything.
macro_rules! peers {
    ($($module:ident: $($function:ident)*;)*) => {$($(
        #[test]
        fn $function() {
            let (folder, mut python) = (Folder::new(), python());
            python.arg("-B").arg(root().join("tests/peers/fmi_export/main.py"));
            python.args([stringify!($module), stringify!($function)]);
            python.env("XDG_CACHE_HOME", root().join("target/cache"));
            python.env("TMPDIR", folder.path("")).current_dir(folder.path(""));
            let outcome = Running::start(&mut python).finish().ok();
            assert_eq!(outcome.stdout + &outcome.stderr, "");
        }
    )*)*};
}

peers! {
    results: plugins systems tasks_clocks_and_folders sealed case_studies_with_inputs
        case_studies_on_their_own inputs_between_edges_need_no_event_mode
        shared_resources_and_links;
    timing: figure_3 early_return_only_where_allowed nack_is_an_interrupt steps_do_not_drift
        a_model_ends_the_run coupled_by_intermediate_update early_return_after_an_update;
    values: table_2 parameters_and_reset fifos_events_and_lines;
    conduct: instances_share_nothing nothing_is_left_behind failures_become_a_status bad_calls;
}

#[test]
fn a_compiled_importer_writes_the_trace_of_host_run() {
    for study in CaseStudy::ALL {
        let folder = Folder::new();
        study.export(&folder);
        for mut command in study.commands(&folder, 2_000) {
            Running::start(&mut command).finish().ok();
        }
        let trace = folder.read("fmu.csv");
        assert!(
            trace.lines().count() == 2_002 && trace == folder.read("host.csv"),
            "{}",
            study.name
        );
    }
}

#[test]
fn the_library_needs_only_what_the_docs_state() {
    let library = root().join("target/release/libtactus_fmu.so");
    let dump =
        Running::start(Command::new("objdump").arg("-pT").arg(&library)).finish().ok().stdout;
    let minor = |rest: &str| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok();
    let newest = dump.split("GLIBC_2.").filter_map(minor).max().unwrap();
    let docs = fs::read_to_string(root().join("docs/fmi-export.md")).unwrap();
    let stated = docs.split("glibc 2.").skip(1).find_map(minor).unwrap();
    assert!(newest <= stated, "it needs glibc 2.{newest}, and the docs state 2.{stated}");

    let last_words = |mark: &'static str| {
        let lines = dump.lines().filter(move |line| line.contains(mark));
        lines.filter_map(|line| line.split_whitespace().last())
    };
    let system = ["libc.so", "libm.so", "libgcc_s.so", "ld-linux"];
    assert!(last_words("NEEDED").all(|name| system.iter().any(|it| name.starts_with(it))));
    let calls = ["socket", "connect", "bind", "ioctl", "epoll_wait", "execvp", "tcsetattr"];
    assert_eq!(last_words("*UND*").find(|name| calls.contains(name)), None);
    let text = String::from_utf8_lossy(&fs::read(library).unwrap()).into_owned();
    assert!(text.contains("host/kernel/src"), "the paths of source files show what is linked");
    for part in ["tokio", "host/devices", "host/channels", "host/board", "host/realtime"] {
        assert!(!text.contains(part), "it links {part}");
    }
}

#[test]
fn equal_exports_are_equal_files_in_the_kept_format() {
    let folder = Folder::new();
    let sample = root().join("tests/samples/counter-1.0.0.wasm").display().to_string();
    let export = || {
        let flags = "export {} -o 1.fmu --interrupt count --update-interval 1/60s";
        assert_eq!(folder.host(flags, &sample).ok().stdout, "1.fmu\n");
        fs::read(folder.path("1.fmu")).unwrap()
    };
    assert!(export() == export());
    let list = "import zipfile; fmu = zipfile.ZipFile('1.fmu'); print(*fmu.namelist()); \
                print(fmu.read('resources/tactus.json').decode(), end='')";
    let listed = Running::start(python().args(["-c", list]).current_dir(folder.path(""))).finish();
    let names = format!(
        "modelDescription.xml binaries/{}-linux/fmu_1.so documentation/licenses/license.txt \
         resources/models/0.wasm \
         resources/system.toml resources/tactus.json\n",
        std::env::consts::ARCH
    );
    let kept = fs::read_to_string(root().join("tests/samples/fmu-1.json")).unwrap();
    let without_token = |text: String| -> Vec<String> {
        text.lines().filter(|line| !line.contains("\"token\"")).map(String::from).collect()
    };
    assert_eq!(without_token(listed.ok().stdout), without_token(names + &kept));
}

#[test]
fn bad_input_leaves_the_files_as_they_were() {
    let (folder, counter) = (Folder::new(), plugin("counter"));
    let model = format!("[model.a]\nsource = '{counter}'\n");
    folder
        .write("old.fmu", "old")
        .write("junk.wasm", "junk")
        .write("udp.toml", format!("{model}[channel.net]\nkind = 'udp'\nbind = '127.0.0.1:0'"))
        .write("writes.toml", format!("{model}folders.out = {{ path = '.', write = true }}"))
        .write("copy.wasm", fs::read(&counter).unwrap());
    folder.host("keygen me", "").ok();
    folder.host("export {} -o real.fmu", &counter).ok();
    let files = || {
        let entries = folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().path());
        let sized = entries.map(|path| (path.metadata().unwrap().len(), path));
        sized.collect::<std::collections::BTreeSet<_>>()
    };
    let before = files();
    for (arguments, parts) in [
        ("absent.wasm -o new.fmu", &["absent.wasm"][..]),
        ("junk.wasm -o old.fmu", &["cannot load `junk.wasm`"]),
        ("real.fmu -o old.fmu", &["is an FMU"]),
        ("udp.toml -o old.fmu", &["an FMU opens no device", "udp.toml:3"]),
        ("writes.toml -o old.fmu", &["a folder that a model writes to", "writes.toml:3"]),
        ("{} -o old.fmu --fmi 1", &["give 2 or 3"]),
        ("{} -o old.fmu --start-value perod=1ms", &["`perod`", "`period`"]),
        ("{} -o old.fmu --interrupt cont", &["no such output", "`count`"]),
        ("{} -o old.fmu --interrupt count --fmi 2", &["FMI 2.0 has no early return"]),
        ("{} -o old.fmu --step-size 0", &["cannot be 0"]),
        ("{} -o absent/new.fmu", &["cannot write"]),
        ("{} -o new.csv", &["does not end in `.fmu`", "`new.fmu`"]),
        ("{} -o old.fmu --interrupt period", &["it is a parameter"]),
        ("{} -o me.key", &["a secret key"]),
        ("copy.wasm -o copy.wasm", &["both read and written"]),
    ] {
        folder.host(&format!("export {arguments}"), &counter).ends(2, parts);
    }
    folder.host("export {} -o old.fmu", &test_plugin("parts")).ends(2, &["--model"]);
    let flags = "export {} -o old.fmu --interrupt duty";
    folder.host(flags, &plugin("pwm")).ends(2, &["it is an input"]);
    assert_eq!(files(), before);
}
