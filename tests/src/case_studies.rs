//! The five case studies at 1 ms steps, under `host run` and as FMUs under a compiled importer.

use crate::{Folder, Running, host, python, root};
use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

/// An example, with the inputs that get a new value in each step and the outputs that are recorded.
pub struct CaseStudy {
    /// Its folder in `examples`.
    pub name: &'static str,
    /// Each with its width in bits.
    inputs: &'static [(&'static str, u32)],
    /// The first is the FMU's interrupt.
    outputs: &'static [&'static str],
}

impl CaseStudy {
    /// All five.
    pub const ALL: [Self; 5] = [
        Self {
            name: "alu",
            inputs: &[("alu.a", 4), ("alu.b", 4), ("alu.operation", 3)],
            outputs: &["alu.result"],
        },
        Self {
            name: "crc",
            inputs: &[("crc.context", 4), ("crc.command", 2), ("crc.data", 32), ("crc.wide", 1)],
            outputs: &["crc.crc"],
        },
        Self {
            name: "i2c",
            inputs: &[
                ("master.address", 7),
                ("master.read", 1),
                ("master.data", 8),
                ("master.start", 1),
            ],
            outputs: &["master.nack", "master.busy", "master.received", "slave.stored"],
        },
        Self { name: "risc", inputs: &[], outputs: &["risc.result", "risc.retired"] },
        Self { name: "delta-sigma", inputs: &[], outputs: &["modulator.bit"] },
    ];

    fn system(&self) -> String {
        root().join("examples").join(self.name).join("system.toml").display().to_string()
    }

    /// Exports it, and unpacks it as `fmu`.
    pub fn export(&self, folder: &Folder) {
        let export = format!("export {{}} -o study.fmu --interrupt {}", self.outputs[0]);
        folder.host(&export, &self.system()).ok();
        let mut unzip = python();
        unzip.args(["-m", "zipfile", "-e", "study.fmu", "fmu"]).current_dir(folder.path(""));
        Running::start(&mut unzip).finish().ok();
    }

    /// Writes a stimulus, and gives the commands that write `host.csv` and `fmu.csv` from it.
    pub fn commands(&self, folder: &Folder, steps: u64) -> [Command; 2] {
        folder.write("in.csv", self.stimulus(steps));
        let (mut run, mut import) = (host(), Command::new(importer()));
        run.args(["run", &self.system(), "--quiet", "--speed=max", "--output-interval=1ms"]);
        run.args([&format!("--stop-time={steps}ms"), "--output-file=host.csv", "--no-expect"]);
        run.args(self.outputs.iter().map(|name| format!("--trace={name}")));
        run.args(self.inputs.first().map(|_| "--input-file=in.csv"));
        import.args(["./fmu", "study", &steps.to_string(), "in.csv", "fmu.csv"]).args(self.outputs);
        import.envs(run.get_envs().filter_map(|(name, value)| Some((name, value?))));
        [run, import].map(|mut command| {
            command.current_dir(folder.path(""));
            command
        })
    }

    fn stimulus(&self, steps: u64) -> String {
        let (mut random, mut text) = (fastrand::Rng::with_seed(3), String::from("time"));
        self.inputs.iter().for_each(|(name, _)| write!(text, ",{name}").unwrap());
        for step in (0..=steps).filter(|_| !self.inputs.is_empty()) {
            write!(text, "\n{step}ms").unwrap();
            for &(name, width) in self.inputs {
                // Half of the transfers go to the slave, and the others end in a NACK.
                let is_slave = name == "master.address" && random.bool();
                write!(text, ",{}", if is_slave { 0x2a } else { random.u64(..1 << width) })
                    .unwrap();
            }
        }
        text + "\n"
    }
}

/// Compiles `tests/peers/importer.c` against the standard's headers, which FMPy has.
fn importer() -> &'static PathBuf {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    PROGRAM.get_or_init(|| {
        let find = "import importlib.util as u; print(u.find_spec('fmpy').origin)";
        let package = Running::start(python().args(["-c", find])).finish().ok().stdout;
        let program = root().join("target/peers/importer");
        std::fs::create_dir_all(root().join("target/peers")).unwrap();
        let mut compiler = Command::new("gcc");
        compiler.args(["-O2", "-Wall", "-Werror", "-I"]);
        compiler.arg(PathBuf::from(package).with_file_name("c-code"));
        compiler.arg(format!("-DMACHINE=\"{}\"", std::env::consts::ARCH));
        compiler.arg(root().join("tests/peers/importer.c")).arg("-o").arg(&program);
        Running::start(&mut compiler).finish().ok();
        program
    })
}
