//! Finds a Rust toolchain that compiles to wasm.
//!
//! scripts/guest-cargo.sh prefers toolchains in the same order, so the two share compiled files.

use nix::unistd::{AccessFlags, Uid, User, access};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, path};
use tactus_error::Error;

/// The target that models are compiled for.
pub const TARGET: &str = "wasm32-unknown-unknown";

/// The variable that names a toolchain's folder and so ends the search.
const OVERRIDE: &str = "TACTUS_WASM_TOOLCHAIN";

/// Flags meant for native code, such as `-C target-cpu=native`, break a wasm build.
const NATIVE_FLAGS: [&str; 3] = ["RUSTFLAGS", "CARGO_ENCODED_RUSTFLAGS", "CARGO_BUILD_RUSTFLAGS"];

const RUN_SETUP: &str = "host doctor --setup-script | sh";

/// A cargo and a rustc that work.
#[derive(Debug)]
pub struct Toolchain {
    pub rustc: PathBuf,
    /// Such as `1.95.0`.
    pub version: String,
    cargo: PathBuf,
    /// Where the programs run, which decides what rustup picks and which settings cargo reads.
    dir: PathBuf,
    env: Vec<(&'static str, PathBuf)>,
}

/// Why there is no toolchain, and how to get one.
#[derive(Debug)]
pub struct Missing {
    pub cause: String,
    pub fix: String,
}

impl From<Missing> for Error {
    fn from(missing: Missing) -> Self {
        Error::input(missing.cause).help(missing.fix)
    }
}

impl Toolchain {
    /// The toolchain for a crate in the folder `dir`.
    pub fn find(dir: &Path) -> Result<Self, Missing> {
        let account = User::from_uid(Uid::effective()).ok().flatten();
        Places::new(|name| env::var_os(name), account.map(|account| account.dir)).search(dir)
    }

    pub fn cargo(&self) -> Command {
        let mut command = self.command(&self.cargo);
        command.env("RUSTC", &self.rustc);
        command
    }

    pub fn rustc(&self) -> Command {
        self.command(&self.rustc)
    }

    fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.dir).stdin(Stdio::null()).envs(self.env.iter().cloned());
        // Else a rust-toolchain.toml would have rustup download a compiler.
        command.env("RUSTUP_AUTO_INSTALL", "0");
        for name in NATIVE_FLAGS {
            command.env_remove(name);
        }
        command
    }

    fn has_target(&self) -> bool {
        first_line(self.rustc().args(["--print", "target-libdir", "--target", TARGET])).is_ok_and(
            |dir| entries(Path::new(&dir)).any(|file| file_name(&file).starts_with("libstd-")),
        )
    }
}

/// Where toolchains may be.
///
/// `sudo`, service managers and test harnesses change `HOME` and `XDG_CACHE_HOME`, so the account's
/// own home and the home of the cargo on `PATH` are searched as well.
struct Places {
    chosen: Option<PathBuf>,
    bins: Vec<PathBuf>,
    caches: Vec<PathBuf>,
    env: Vec<(&'static str, PathBuf)>,
}

impl Places {
    fn new(var: impl Fn(&str) -> Option<OsString>, account_home: Option<PathBuf>) -> Self {
        let folder = |name| path::absolute(var(name)?).ok();
        let path = var("PATH").unwrap_or_default();
        let mut bins: Vec<_> = env::split_paths(&path).flat_map(path::absolute).collect();

        let mut homes: Vec<_> = folder("HOME").into_iter().chain(account_home).collect();
        let installed = bins.iter().filter(|bin| bin.ends_with(".cargo/bin"));
        homes.extend(installed.filter_map(|bin| Some(bin.parent()?.parent()?.to_owned())));
        let in_homes = |name: &'static str| homes.iter().map(move |home| home.join(name));

        let rustup_home = folder("RUSTUP_HOME")
            .or_else(|| in_homes(".rustup").find(|dir| dir.join("toolchains").is_dir()));
        let cargo_home = folder("CARGO_HOME")
            .or_else(|| in_homes(".cargo").find(|dir| access(dir, AccessFlags::W_OK).is_ok()));
        bins.extend(cargo_home.iter().map(|home| home.join("bin")).chain(in_homes(".cargo/bin")));

        // These are made absolute because cargo runs in the crate's folder, not in ours.
        let env = [
            ("RUSTUP_HOME", rustup_home),
            ("CARGO_HOME", cargo_home),
            ("CARGO_TARGET_DIR", folder("CARGO_TARGET_DIR")),
        ];
        Self {
            chosen: folder(OVERRIDE),
            bins,
            caches: folder("XDG_CACHE_HOME").into_iter().chain(in_homes(".cache")).collect(),
            env: env.into_iter().filter_map(|(name, value)| Some((name, value?))).collect(),
        }
    }

    fn search(&self, dir: &Path) -> Result<Toolchain, Missing> {
        if let Some(chosen) = &self.chosen {
            return self.in_folder(chosen, dir).ok_or_else(|| Missing {
                cause: format!(
                    "{OVERRIDE} is `{}`, which has no bin/cargo and bin/rustc for {TARGET}",
                    chosen.display()
                ),
                fix: "correct the variable, or unset it".into(),
            });
        }
        self.usual(dir).or_else(|missing| self.cached(dir).ok_or(missing))
    }

    /// The Rust that a shell would run.
    fn usual(&self, dir: &Path) -> Result<Toolchain, Missing> {
        let find = |name| self.bins.iter().map(|bin| bin.join(name)).find(|file| file.is_file());
        let program = |name| {
            find(name).ok_or_else(|| Missing {
                cause: format!("models are compiled with Rust, and `{name}` is not on PATH"),
                fix: format!(
                    "install Rust from https://rustup.rs, then run\n  rustup target add {TARGET}\n\
                     or, on Debian, run\n  {RUN_SETUP}"
                ),
            })
        };
        let (cargo, rustc) = (program("cargo")?, program("rustc")?);
        let toolchain = self.start(cargo, rustc.clone(), dir).map_err(|complaint| Missing {
            cause: format!("`{}` does not run: {complaint}", rustc.display()),
            fix: format!(
                "run `rustc --version` in `{}` to see more; with rustup, the usual fix is\n  \
                 rustup toolchain install stable --target {TARGET}",
                dir.display()
            ),
        })?;
        if toolchain.has_target() {
            return Ok(toolchain);
        }
        Err(Missing {
            cause: format!("Rust {} has no standard library for {TARGET}", toolchain.version),
            fix: match find("rustup") {
                Some(_) => format!(
                    "run\n  rustup target add {TARGET}\n\
                     or, on Debian where rustup cannot download, run\n  {RUN_SETUP}"
                ),
                None => format!(
                    "install your system's package of Rust for wasm32, or, on Debian, run\n  \
                     {RUN_SETUP}"
                ),
            },
        })
    }

    /// A toolchain that scripts/setup-wasm.sh made.
    fn cached(&self, dir: &Path) -> Option<Toolchain> {
        self.caches.iter().flat_map(|cache| entries(&cache.join("tactus"))).find_map(|folder| {
            // After an upgrade of the system's compiler, the old folder's library is of no use.
            let built_by = file_name(&folder).strip_prefix("rust-")?;
            self.in_folder(&folder, dir).filter(|toolchain| toolchain.version == built_by)
        })
    }

    fn in_folder(&self, folder: &Path, dir: &Path) -> Option<Toolchain> {
        let toolchain = self.start(folder.join("bin/cargo"), folder.join("bin/rustc"), dir).ok()?;
        (toolchain.cargo.is_file() && toolchain.has_target()).then_some(toolchain)
    }

    fn start(&self, cargo: PathBuf, rustc: PathBuf, dir: &Path) -> Result<Toolchain, String> {
        let (dir, env) = (dir.into(), self.env.clone());
        let toolchain = Toolchain { rustc, version: String::new(), cargo, dir, env };
        let version =
            first_line(toolchain.rustc().arg("--version"))?.split(' ').nth(1).unwrap_or("?").into();
        Ok(Toolchain { version, ..toolchain })
    }
}

/// The first line that a command prints or, if it fails, the first line of its complaint.
pub fn first_line(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|cause| tactus_error::reason(&cause))?;
    let line = |text| String::from_utf8_lossy(text).lines().next().unwrap_or_default().to_owned();
    match output.status.success() {
        true => Ok(line(&output.stdout)),
        false => Err(line(&output.stderr).trim_start_matches("error: ").into()),
    }
}

fn entries(dir: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use tempfile::TempDir;

    /// A machine in a temporary folder, whose compilers only answer questions.
    struct Machine(TempDir);

    impl Machine {
        fn new() -> Self {
            Self(TempDir::new().unwrap())
        }

        fn install(&self, folder: &str, version: &str, wasm: bool) -> PathBuf {
            let folder = self.0.path().join(folder);
            fs::create_dir_all(folder.join("bin")).unwrap();
            let rustc = format!(
                "#!/bin/sh\n[ $1 = --version ] && echo 'rustc {version} (x)' || echo '{}'",
                folder.display()
            );
            // A file that this process wrote could still be open in another thread's child.
            let write = r#"printf %s "$0" >rustc && chmod +x rustc && touch cargo rustup"#;
            let mut shell = Command::new("sh");
            shell.args(["-c", write, &rustc]).current_dir(folder.join("bin"));
            assert!(shell.status().unwrap().success());
            if wasm {
                fs::write(folder.join("libstd-0.rlib"), "").unwrap();
            }
            folder.join("bin/rustc")
        }

        fn search(&self, vars: &[(&str, &str)]) -> Result<Toolchain, Missing> {
            let root = self.0.path();
            let var = |name: &str| Some(root.join(vars.iter().find(|v| v.0 == name)?.1).into());
            Places::new(var, Some(root.join("account"))).search(root)
        }
    }

    #[test]
    fn the_rust_on_the_path_comes_before_the_cache_and_after_the_override() {
        let machine = Machine::new();
        let usual = machine.install("usr", "1.95.0", true);
        let chosen = machine.install("chosen", "1.90.0", true);
        machine.install("account/.cache/tactus/rust-1.96.0", "1.96.0", true);
        let path = ("PATH", "usr/bin");
        assert_eq!(machine.search(&[path]).unwrap().rustc, usual);
        assert_eq!(machine.search(&[path, (OVERRIDE, "chosen")]).unwrap().rustc, chosen);
        assert!(machine.search(&[path, (OVERRIDE, "typo")]).unwrap_err().cause.contains(OVERRIDE));
    }

    #[test]
    fn the_cache_is_found_from_another_home() {
        for home in ["account", "owner"] {
            let machine = Machine::new();
            machine.install("owner/.cargo", "1.95.0", false);
            let cached =
                machine.install(&format!("{home}/.cache/tactus/rust-1.96.0"), "1.96.0", true);
            let vars = [("PATH", "owner/.cargo/bin"), ("HOME", "new"), ("XDG_CACHE_HOME", "other")];
            assert_eq!(machine.search(&vars).unwrap().rustc, cached);
        }
    }

    #[test]
    fn a_library_built_by_another_compiler_is_not_used() {
        let machine = Machine::new();
        machine.install("usr", "1.97.0", false);
        machine.install("account/.cache/tactus/rust-1.96.0", "1.97.0", true);
        let missing = machine.search(&[("PATH", "usr/bin")]).unwrap_err();
        assert_eq!(missing.cause, "Rust 1.97.0 has no standard library for wasm32-unknown-unknown");
        assert!(missing.fix.contains("rustup target add wasm32-unknown-unknown"));
        assert!(missing.fix.contains(RUN_SETUP));
    }

    #[test]
    fn a_machine_without_rust_is_told_where_to_get_it() {
        let missing = Machine::new().search(&[]).unwrap_err();
        assert!(missing.cause.contains("`cargo` is not on PATH"));
        assert!(missing.fix.contains("https://rustup.rs"));
    }
}
