//! The versions of the model interface that this host loads.
//!
//! A new version keeps every type and function of the earlier ones, and adds interfaces that a
//! plugin may leave out. So the host calls all versions with the same code, under other names.

use tactus_abi::INTERFACE_VERSION;
use tactus_error::{Error, Result};
use wit_parser::{Resolve, WorldId};

/// One version of the WIT package `tactus:sim`.
#[derive(Debug)]
pub struct Version {
    pub number: &'static str,
    wit: &'static str,
}

/// The newest comes first. To add one, keep the old text in this crate's `wit` folder and add a row for it.
pub static VERSIONS: &[Version] = &[
    Version { number: INTERFACE_VERSION, wit: include_str!("../../../wit/sim.wit") },
    Version { number: "1.0.0", wit: include_str!("../wit/sim-1.0.0.wit") },
];

impl Version {
    /// The version that a plugin states, if this host has it.
    pub fn find(number: &str) -> Result<&'static Self> {
        if let Some(version) = VERSIONS.iter().find(|version| version.number == number) {
            return Ok(version);
        }
        let parts = |text: &str| -> Vec<u64> {
            text.split('.').map(|part| part.parse().unwrap_or(0)).collect()
        };
        let help = match parts(number) > parts(INTERFACE_VERSION) {
            true => "it needs a newer Tactus; update this one, or rebuild it with this one's SDK",
            false => "no Tactus has had that version; rebuild it with this one's SDK",
        };
        let known = Vec::from_iter(VERSIONS.iter().rev().map(|version| version.number));
        Err(Error::input(format!(
            "it is built for version {number} of the model interface, and this host has {}",
            known.join(" and ")
        ))
        .help(help))
    }

    /// The full name of one of its interfaces, such as `tactus:sim/models@1.0.0`.
    pub fn interface(&self, name: &str) -> String {
        format!("tactus:sim/{name}@{}", self.number)
    }

    /// The full names of the interfaces whose functions a plugin of this version may import.
    pub fn imports(&self) -> Vec<String> {
        let offered = ["host", "ranges"]
            .into_iter()
            .filter(|name| self.wit.contains(&format!("import {name};")));
        offered.map(|name| self.interface(name)).collect()
    }

    /// Its WIT, and the world of this name in it.
    pub fn world(&self, name: &str) -> (Resolve, WorldId) {
        let mut resolve = Resolve::new();
        let package = resolve.push_str("sim.wit", self.wit).expect("the WIT is valid");
        let world = resolve.packages[package].worlds[name];
        (resolve, world)
    }
}
