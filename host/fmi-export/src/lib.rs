//! Writes a system as a Co-Simulation FMU. `docs/fmi-export.md` describes the result.
//!
//! An FMU holds the system's plugins and one native library, the crate `tactus-fmu`, which is the
//! same in every FMU. The crate `tactus-fmi` holds what the two agree on.

#![forbid(unsafe_code)]

mod description;
mod library;
mod pack;
mod public;
mod units;

pub use tactus_fmi::Fmi;

use description::Description;
use pack::Packed;
use sha2::{Digest, Sha256};
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tactus_abi::{Period, nanos};
use tactus_error::{Error, Result, find_name, suggest};
use tactus_files::OutputFile;
use tactus_fmi::manifest::{self, Manifest};
use tactus_fmi::scalar;
use tactus_fmi::variables::{self, Causality, Variable};
use tactus_runner::System;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// How to export a system, as the flags of `host export` say it.
///
/// The default experiment takes the system's `stop_time` and `output_interval`, or 1 s and 1 ms.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// The version, 3.0 by default.
    pub fmi: Fmi,
    /// The outputs whose change ends a step early. By default, all but the floating-point signals.
    pub interrupts: Vec<String>,
    /// Offers an intermediate update at each multiple of this, besides the model's own instants.
    pub update_interval: Option<Period>,
    /// Leaves the work that is due at the end of a step until the inputs for that time are set.
    pub inputs_first: bool,
    /// The native library. By default it is looked for beside the program, and in `lib` folders.
    pub library: Option<PathBuf>,
}

impl Export {
    /// Writes the FMU, and returns warnings. After an error, `output` is as it was.
    pub fn write(&self, system: &System, output: &Path) -> Result<Vec<String>> {
        self.write_with(&[], system, output)
    }

    /// As [`write`](Self::write), for a program that has the native library built in.
    #[doc(hidden)]
    pub fn write_with(&self, own: &[u8], system: &System, output: &Path) -> Result<Vec<String>> {
        if self.fmi == Fmi::V2 && (!self.interrupts.is_empty() || self.update_interval.is_some()) {
            return Err(Error::input("FMI 2.0 has no early return and no intermediate update")
                .help("use `--fmi 3`, or leave out `--interrupt` and `--update-interval`"));
        }
        pack::check_output(system, output)?;
        let file = OutputFile::reserve(output)?;
        let library =
            if own.is_empty() { library::read(self.library.as_deref())? } else { own.into() };
        let Packed { mut files, interface, warnings } = pack::pack(system)?;
        let variables =
            variables::of(&interface.parameters, &interface.ports, &interface.ranges, self.fmi)?;
        let mut manifest = Manifest {
            version: manifest::VERSION,
            fmi: self.fmi,
            token: String::new(),
            lone: interface.name.is_some(),
            inputs_first: self.inputs_first,
            interrupts: self.chosen_interrupts(&variables)?,
            update_interval: self.update_interval.map(Period::ratio),
        };
        manifest.token = token(&files, &manifest);
        files.push((manifest::FILE.into(), manifest.to_json()));

        let stem = output.file_stem().unwrap_or_default().to_string_lossy();
        let settings = &system.settings;
        let description = Description {
            fmi: self.fmi,
            name: interface.name.as_deref().unwrap_or(&stem),
            doc: &interface.doc,
            identifier: &identifier(&stem),
            token: &manifest.token,
            stop_time: nanos(settings.stop_time.unwrap_or(Duration::from_secs(1))),
            step: settings.output_interval.map_or(1e-3, scalar::period_seconds),
            variables: &variables,
        };
        let binary = format!("binaries/{}/{}.so", self.platform(), description.identifier);
        let entries = [
            ("modelDescription.xml".into(), description.to_xml().into()),
            (binary, library),
            ("documentation/licenses/license.txt".into(), library::LICENCES.into()),
        ];
        let resources = files.into_iter().map(|(name, data)| (format!("resources/{name}"), data));
        let archive = archive(entries.into_iter().chain(resources))
            .map_err(|cause| Error::input(format!("cannot pack the FMU: {cause}")))?;
        file.write_all(&archive).map(|()| warnings)
    }

    fn platform(&self) -> String {
        match self.fmi {
            Fmi::V2 => "linux64".into(),
            _ => format!("{}-linux", std::env::consts::ARCH),
        }
    }

    fn chosen_interrupts(&self, variables: &[Variable]) -> Result<Option<Vec<String>>> {
        let outputs = variables.iter().filter(|it| it.causality == Causality::Output);
        let names = outputs.map(|output| &output.name);
        let find =
            |name: &String| {
                let index = find_name(name, names.clone().map(String::as_str));
                index.and_then(|index| names.clone().nth(index)).cloned().ok_or_else(|| {
                    let other =
                        variables.iter().find(|it| it.name.eq_ignore_ascii_case(name.trim()));
                    let reason = match other.map(|it| &it.causality) {
                        Some(Causality::Input) => "it is an input",
                        Some(Causality::Parameter) => "it is a parameter",
                        _ => "there is no such output",
                    };
                    Error::input(format!("`{name}` cannot be an interrupt: {reason}"))
                        .help(suggest(name, "outputs", names.clone()))
                })
            };
        let chosen: Vec<_> = self.interrupts.iter().map(find).collect::<Result<_>>()?;
        Ok(Some(chosen).filter(|chosen| !chosen.is_empty()))
    }
}

/// The file's name as a C identifier.
fn identifier(stem: &str) -> String {
    let name = stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("fmu_{name}") }
}

/// A fingerprint of the resources in the form of a GUID, so that equal exports are equal files.
fn token(files: &[(String, Vec<u8>)], manifest: &Manifest) -> String {
    let mut digest = Sha256::new_with_prefix(manifest.to_json());
    for (name, data) in files {
        digest.update(format!("{name}\0{}\0", data.len()));
        digest.update(data);
    }
    let hex = format!("{:x}", digest.finalize());
    format!("{{{}}}", [0..8, 8..12, 12..16, 16..20, 20..32].map(|part| &hex[part]).join("-"))
}

fn archive(entries: impl Iterator<Item = (String, Vec<u8>)>) -> zip::result::ZipResult<Vec<u8>> {
    // Nearly all of an export's time goes into compressing the library.
    let options = SimpleFileOptions::DEFAULT
        .compression_method(CompressionMethod::Deflated)
        .compression_level(Some(2));
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, data) in entries {
        if name.ends_with('/') {
            archive.add_directory(name, SimpleFileOptions::DEFAULT)?;
            continue;
        }
        let mode = if name.starts_with("binaries/") { 0o755 } else { 0o644 };
        archive.start_file(name, options.unix_permissions(mode))?;
        archive.write_all(&data)?;
    }
    Ok(archive.finish()?.into_inner())
}
