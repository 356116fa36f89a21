//! Looks at a wasm file before it is compiled: is it a plugin, and how is it called?

use crate::{HOST, MODELS};
use tactus_abi::INTERFACE_VERSION;
use tactus_error::{Error, Result};
use wasmparser::{BinaryReaderError, Encoding, Parser, Payload};
use wit_component::ComponentEncoder;

const MAKE_ONE: &str = "`host new NAME` makes a model crate, and `host build NAME` its plugin";

/// What a plugin's file holds.
pub struct Binary<'a> {
    pub is_component: bool,
    /// The core module that offers the direct entry, if one holds the whole plugin.
    pub direct: Option<&'a [u8]>,
}

/// The names at the boundary of a module or a component.
#[derive(Default)]
struct Boundary<'a> {
    bytes: &'a [u8],
    is_component: bool,
    /// For a module, the module name and the item's.
    imports: Vec<(&'a str, &'a str)>,
    exports: Vec<&'a str>,
}

impl<'a> Binary<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(b"\0asm") {
            return Err(foreign(bytes));
        }
        let (outer, inner) = boundaries(bytes)
            .map_err(|cause| damaged(format!("{} at byte {}", cause.message(), cause.offset())))?;
        outer.check_exports()?;
        outer.check_imports()?;
        let modules = if outer.is_component { &inner[..] } else { std::slice::from_ref(&outer) };
        let mut offers =
            modules.iter().filter(|module| module.exports.contains(&"tactus_evaluate"));
        let direct = match (offers.next(), offers.next()) {
            (Some(module), None) if module.imports.iter().all(|(from, _)| *from == HOST) => {
                Some(module.bytes)
            }
            _ => None,
        };
        Ok(Self { is_component: outer.is_component, direct })
    }
}

/// Turns a plugin's core module into a component. A component stays as it is.
pub fn to_component(bytes: &[u8]) -> Result<Vec<u8>> {
    if Binary::read(bytes)?.is_component {
        return Ok(bytes.to_vec());
    }
    let encoder = ComponentEncoder::default().validate(true).module(bytes);
    encoder.and_then(|mut encoder| encoder.encode()).map_err(|cause| {
        Error::input(format!("it cannot be made a component: {}", cause.root_cause()))
            .help("build it with the SDK or wit-bindgen, and do not strip its custom sections")
    })
}

/// The outermost boundary, and those of the modules that are inside it.
fn boundaries(bytes: &[u8]) -> Result<(Boundary<'_>, Vec<Boundary<'_>>), BinaryReaderError> {
    let (mut open, mut modules) = (vec![Boundary { bytes, ..Boundary::default() }], Vec::new());
    for payload in Parser::new(0).parse_all(bytes) {
        let depth = open.len() - 1;
        let current = &mut open[depth];
        match payload? {
            Payload::Version { encoding, .. } => {
                current.is_component = encoding == Encoding::Component;
            }
            Payload::ModuleSection { unchecked_range: range, .. }
            | Payload::ComponentSection { unchecked_range: range, .. } => {
                let bytes = bytes.get(range).unwrap_or_default();
                open.push(Boundary { bytes, ..Boundary::default() });
            }
            Payload::End(_) if depth > 0 => {
                modules.extend(open.pop().filter(|closed| !closed.is_component));
            }
            Payload::ImportSection(section) => {
                for import in section.into_imports() {
                    current.imports.push(import.map(|import| (import.module, import.name))?);
                }
            }
            Payload::ExportSection(section) => {
                for export in section {
                    current.exports.push(export?.name);
                }
            }
            Payload::ComponentImportSection(section) => {
                for import in section {
                    current.imports.push((import?.name.name, ""));
                }
            }
            Payload::ComponentExportSection(section) => {
                for export in section {
                    current.exports.push(export?.name.name);
                }
            }
            _ => {}
        }
    }
    Ok((open.swap_remove(0), modules))
}

impl Boundary<'_> {
    fn check_exports(&self) -> Result<()> {
        let mut interfaces = self.exports.iter().filter_map(|name| name.split('#').next());
        if interfaces.clone().any(|name| name == MODELS) {
            return Ok(());
        }
        let Some(version) = interfaces.find_map(|name| name.strip_prefix("tactus:sim/models@"))
        else {
            return Err(Error::input("it is WebAssembly, but it exports no Tactus models")
                .help(format!("if it was copied, check that it is whole; {MAKE_ONE}")));
        };
        let numbers = |text: &str| -> Vec<u64> {
            text.split('.').map(|part| part.parse().unwrap_or(0)).collect()
        };
        let help = match numbers(version) > numbers(INTERFACE_VERSION) {
            true => "it needs a newer Tactus; update this one, or rebuild it with this one's SDK",
            false => "no Tactus has had that version; rebuild it with this one's SDK",
        };
        Err(Error::input(format!(
            "it is built for version {version} of the model interface, \
             and this host has {INTERFACE_VERSION}"
        ))
        .help(help))
    }

    fn check_imports(&self) -> Result<()> {
        let is_offered = |from: &str| from == HOST || from == "tactus:sim/types@1.0.0";
        match self.imports.iter().find(|(from, _)| !is_offered(from)) {
            None => Ok(()),
            Some((_, "tactus_exported_models")) => Err(Error::input("it lists no models")
                .help("add `export!(YourModel);` to the crate's lib.rs")),
            Some((from, name)) => {
                let import = format!("{from} {name}");
                Err(Error::input(format!("it imports `{}`, which no sandbox offers", import.trim()))
                    .help("build it for wasm32-unknown-unknown, without libraries that need an operating system or a browser"))
            }
        }
    }
}

pub fn damaged(reason: String) -> Error {
    Error::input(format!("it is damaged or cut off: {reason}")).help("copy or build it again")
}

fn foreign(bytes: &[u8]) -> Error {
    let what = match bytes {
        [] => return Error::input("it is empty").help("copy or build it again"),
        _ if b"\0asm".starts_with(bytes) => return damaged("it ends within its header".into()),
        [0x7f, b'E', b'L', b'F', ..] | [b'M', b'Z', ..] => "native code, not WebAssembly",
        [b'P', b'K', ..] => "a zip archive, not WebAssembly",
        _ => "not WebAssembly",
    };
    Error::input(format!("it is {what}"))
        .help(format!("give a plugin (.wasm) or a system file (.toml); {MAKE_ONE}"))
}
