//! The program away from its checkout: from the package, from `cargo install`, under other names.

mod naming;
mod user;

use std::fs;
use std::path::Path;
use std::process::Command;
use tactus_tests::{Folder, Running, python, root};
use user::{User, cargo_home, shell};

/// Runs the FMU of the help's example in FMPy, and gives the licences that it carries.
fn import_the_lamp(user: &User) -> String {
    let script = "import fmpy, zipfile\n\
                  lamp = fmpy.simulate_fmu('lamp.fmu', stop_time=1, output_interval=0.5)['lamp']\n\
                  assert list(lamp) == [False, True, False], lamp\n\
                  print(zipfile.ZipFile('lamp.fmu').read('documentation/licenses/license.txt').decode())";
    let mut python = python();
    python.args(["-c", script]).current_dir(user.folder.path("work")).env("PYTHONUTF8", "1");
    Running::start(python.env("XDG_CACHE_HOME", user.folder.path("cache"))).finish().ok().stdout
}

fn open_the_sealed_lamp(user: &User) {
    let keys = "--identity partner.key --trust acme.pub";
    let flags = "--stop-time 60s --speed max --output-file sealed.csv";
    user.run(&format!("tactus run lamp.sealed {keys} {flags}")).ok();
    let trace = user.folder.read("work/sealed.csv");
    assert!(trace.lines().count() == 122 && trace == user.folder.read("work/run.csv"), "{trace}");
}

/// Makes the package and unpacks it, then moves it to `opt/my tools`, with a link on `PATH`.
fn unpack() -> User {
    let user = User::new();
    let script = r#"tar -xzf "$("$1/scripts/dist.sh" out)"
        mkdir opt && mv tactus-* 'opt/my tools' && ln -s '../opt/my tools/bin/host' bin/tactus"#;
    Running::start(shell(&user.folder, script).arg(root())).finish().ok();
    user
}

#[test]
fn the_package_needs_no_checkout() {
    let user = unpack();
    let subcommands = user.subcommands();
    assert!(subcommands.len() >= 12, "{subcommands:?}");
    subcommands.iter().for_each(|subcommand| user.try_examples(subcommand, |_| true));
    open_the_sealed_lamp(&user);
    let licences = import_the_lamp(&user);
    assert!(licences.contains("The Tactus developers") && licences.contains("wasmtime"));

    let top = user.folder.path("opt/my tools");
    for (file, part) in [
        ("LICENSE-MIT", "The Tactus developers"),
        ("LICENSE-APACHE", "Version 2.0"),
        ("licenses/program-and-library.txt", "Plotly, Inc."),
        ("licenses/program-and-library.txt", "tokio"),
        ("licenses/plugins.txt", "wit-bindgen"),
        ("lib/libtactus_fmu.so", "fmi3DoStep"),
        ("completions/host.bash", "--stop-time"),
        ("completions/_host", "#compdef host"),
        ("completions/host.fish", "complete -c host"),
        ("docs/install.md", "cargo install"),
    ] {
        let text = fs::read(top.join(file)).expect(file);
        assert!(String::from_utf8_lossy(&text).contains(part), "no {part} in {file}");
    }
    assert!(top.join("python").is_dir());
    run_the_examples(&user, &top);
}

fn run_the_examples(user: &User, top: &Path) {
    let inside = |script: &str| user.run_offline(&format!("cd '{}'; {script}", top.display()));
    assert_eq!(inside("grep -rnE 'target/|make (build|demo)' examples").ends(1, &[]).stdout, "");
    let names = |top: &Path| {
        let entries = top.join("examples").read_dir().unwrap().map(Result::unwrap);
        let folders = entries.filter(|entry| entry.path().is_dir());
        folders.map(|entry| entry.file_name()).collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(names(top), names(root()));
    for name in names(top) {
        let flags = "--speed max --stop-time 20ms --no-expect";
        inside(&format!("tactus run examples/{} {flags}", name.display())).ok();
    }
    inside("tactus run examples/alu --speed max --output-file out.csv").ok();
    inside("cmp out.csv examples/alu/expected.csv").ok();
    inside("examples/speed-limiter/board.sh --speed max --stop-time 1s --no-expect").ok();
    inside("scripts/cc.sh plugins/lowpass.c -o own.wasm && tactus check own.wasm").ok();
}

/// Commits the working tree to a repository of its own, and installs from that.
///
/// A copy of the compiled dependencies saves building wasmtime again, and leaves `target` alone.
/// Cargo's clone goes into a mount that ends with this script.
const INSTALL: &str = r#"checkout=$1; shift
    mkdir -p repository build/release "$CARGO_HOME/git"
    mount -t tmpfs clones "$CARGO_HOME/git"
    git -C "$checkout" ls-files -z --cached --others --exclude-standard |
        tar -c -C "$checkout" --null --ignore-failed-read -T - | tar -x --no-same-owner -C repository
    git -C repository init -q
    git -C repository add .
    git -C repository -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false commit -qm All
    tar -c -C "$checkout/target/release" --format=posix --exclude='*tactus*' --exclude='deps/e2e-*' \
        --exclude='deps/host-*' --exclude='deps/bench-*' .fingerprint build deps |
        tar -x --no-same-owner -C build/release
    mount -t tmpfs hidden "$checkout"
    cargo install --locked --git "file://$PWD/repository" tactus-cli --root . --target-dir build "$@"
    rm -rf repository build
    mv bin/host bin/tactus"#;

/// Flags that leave our own crates unoptimised, which compiles them in a third of the time.
fn unoptimised() -> Vec<String> {
    let lock = fs::read_to_string(root().join("Cargo.lock")).unwrap();
    let ours = lock.lines().filter_map(|line| line.strip_prefix("name = \"tactus"));
    ours.map(|rest| format!("--config=profile.release.package.\"tactus{rest}.opt-level=0"))
        .collect()
}

#[test]
fn cargo_install_needs_no_checkout_and_no_further_command() {
    let user = User::new();
    let mut install = user::in_namespaces(&user.folder, INSTALL, &["--pid", "--kill-child"]);
    install.arg(root()).args(unoptimised()).env("CARGO_HOME", cargo_home());
    let mut installing = Running::start(install.env("CARGO_PROFILE_RELEASE_INCREMENTAL", "false"));
    installing.wait_until(|running| {
        let [_, progress] = running.printed();
        let is_cold = ["wasmtime ", "cranelift"]
            .iter()
            .any(|it| progress.contains(&format!("Compiling {it}")));
        assert!(
            !is_cold,
            "alone, the program has other features than in the workspace:\n{progress}"
        );
        progress.contains("Installed package")
    });
    installing.finish().ok();
    assert_eq!(user.folder.path("bin").read_dir().unwrap().count(), 1);

    for subcommand in ["new", "build", "run", "keygen", "seal", "export"] {
        user.try_examples(subcommand, |example| !example.contains("--ui"));
    }
    open_the_sealed_lamp(&user);
    import_the_lamp(&user);
}

#[test]
fn the_notices_in_an_fmu_are_those_of_its_crates() {
    let mut script = Command::new(root().join("scripts/notices.py"));
    let fresh = Running::start(script.args(["x86_64-unknown-linux-gnu", "tactus-fmu"])).finish();
    let kept = fs::read_to_string(root().join("host/fmi-export/notices.txt")).unwrap();
    assert!(fresh.ok().stdout == kept, "the crates have changed; run `make notices`");
}

#[test]
fn an_fmu_gets_the_library_that_was_built_with_the_program() {
    let folder = Folder::new();
    folder.host("export {} -o m.fmu --fmi 2", &tactus_tests::plugin("counter")).ok();
    let script = "import sys, zipfile\n\
                  packed = zipfile.ZipFile('m.fmu').read('binaries/linux64/m.so')\n\
                  assert packed == open(sys.argv[1], 'rb').read()";
    let mut python = python();
    python.args(["-c", script]).arg(root().join("target/release/libtactus_fmu.so"));
    Running::start(python.current_dir(folder.path(""))).finish().ok();
}
