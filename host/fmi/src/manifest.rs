//! What an FMU's library must know besides the system itself.

use crate::Fmi;
use serde::{Deserialize, Serialize};
use std::path::Path;
use tactus_error::{Error, Result};

/// Its name in the FMU's resources.
pub const FILE: &str = "tactus.json";

/// The name of the system file there.
pub const SYSTEM_FILE: &str = "system.toml";

/// The version of the resources' format.
pub const VERSION: u32 = 1;

/// Text that the library holds, by which an export knows that the two belong together.
pub const STAMP: &str = concat!("@(#)tactus-fmu ", env!("CARGO_PKG_VERSION"), ", resources 1\0");

/// The contents of [`FILE`].
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// [`VERSION`].
    pub version: u32,
    /// The standard that the model description follows.
    pub fmi: Fmi,
    /// The instantiation token, which FMI 2.0 calls the GUID.
    pub token: String,
    /// The system is one plugin, so names have no instance before them.
    pub lone: bool,
    /// Work at the end of a step waits for the next, in step mode too.
    pub inputs_first: bool,
    /// The outputs that were chosen as interrupts.
    pub interrupts: Option<Vec<String>>,
    /// The grid of intermediate updates, as a ratio of nanoseconds.
    pub update_interval: Option<(u64, u64)>,
}

impl Manifest {
    /// Reads it from the resources of an unpacked FMU.
    pub fn read(resources: &Path) -> Result<Self> {
        let path = resources.join(FILE);
        let unpack = "unpack the whole FMU again, and give the path of its `resources` folder";
        let text =
            std::fs::read(&path).map_err(|it| Error::file("read", &path, &it).help(unpack))?;
        let problem = match serde_json::from_slice::<Self>(&text) {
            Ok(manifest) if manifest.version == VERSION => return Ok(manifest),
            Ok(Self { version, .. }) => format!("it has version {version}, not {VERSION}"),
            Err(cause) => cause.to_string(),
        };
        Err(Error::input(format!("`{}` is damaged: {problem}", path.display())).help(unpack))
    }

    /// The text of the file.
    pub fn to_json(&self) -> Vec<u8> {
        format!("{:#}\n", serde_json::json!(self)).into_bytes()
    }
}
