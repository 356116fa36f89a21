//! The benchmarks. Each figure stands beside a peer's or a bare loop's from the same run.
//!
//! Arguments pick benchmarks by name. A missed target is printed as such, and is no failure.

mod bacnet;
mod cores;
mod engine;
mod fmi_export;
mod fmi_import;
mod kernel;
mod mirror;
mod pacing;
mod page;
mod pins;
mod report;
mod sandbox;
mod scaling;
mod sealing;
mod speed_limiter;
mod sweep;
mod tasks;
mod ui;

use std::process::ExitCode;

const BENCHMARKS: &[(&str, fn())] = &[
    ("kernel", kernel::run),
    ("scaling", scaling::run),
    ("pacing", pacing::run),
    ("mirror", mirror::run),
    ("pins", pins::run),
    ("tasks", tasks::run),
    ("bacnet", bacnet::run),
    ("engine", engine::run),
    ("speed-limiter", speed_limiter::run),
    ("fingerprints", speed_limiter::error_rates),
    ("sandbox", sandbox::run),
    ("sealing", sealing::run),
    ("fmi-export", fmi_export::run),
    ("fmi-import", fmi_import::run),
    ("report", page::run),
    ("ui", ui::run),
    ("sweep", sweep::run),
];

fn main() -> ExitCode {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    let names: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!(
            "error: there is no benchmark `{unknown}`\nhelp: choose from {}",
            names.join(", ")
        );
        return ExitCode::from(2);
    }
    for (name, benchmark) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            benchmark();
        }
    }
    ExitCode::SUCCESS
}
