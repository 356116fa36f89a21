//! Looks at a wasm file before it is compiled: is it a plugin, and how is it called?

use crate::version::Version;
use crate::wasi;
use tactus_error::{Error, Result};
use wasi_preview1_component_adapter_provider::{
    WASI_SNAPSHOT_PREVIEW1_ADAPTER_NAME as PREVIEW1,
    WASI_SNAPSHOT_PREVIEW1_REACTOR_ADAPTER as ADAPTER,
};
use wasmparser::{BinaryReaderError, ComponentInstance, Encoding, Parser, Payload};
use wit_component::{ComponentEncoder, StringEncoding, embed_component_metadata};

const MAKE_ONE: &str = "`host new NAME` makes a model crate, and `host build NAME` its plugin";

/// Components that instantiate others multiply the compiler's work, so a small file could fill the
/// machine's memory. These bound the instances in the outermost component, and in all the others.
const MAX_INSTANCES: [u32; 2] = [64, 8];

/// What a plugin's file holds.
pub struct Binary<'a> {
    pub is_component: bool,
    /// The version of the model interface that it exports.
    pub version: &'static Version,
    /// The core module that offers the direct entry, if one holds the whole plugin.
    pub direct: Option<&'a [u8]>,
    pub imports_wasi: bool,
    /// Whether a module says which WIT world it is for.
    names_world: bool,
}

/// The names at the boundary of a module or a component.
#[derive(Default)]
struct Boundary<'a> {
    bytes: &'a [u8],
    is_component: bool,
    /// For a module, the module name and the item's.
    imports: Vec<(&'a str, &'a str)>,
    exports: Vec<&'a str>,
    names_world: bool,
    /// As [`MAX_INSTANCES`] counts them, in the outermost boundary alone.
    instances: [u32; 2],
}

impl<'a> Binary<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        if !bytes.starts_with(b"\0asm") {
            return Err(foreign(bytes));
        }
        let (outer, inner) = boundaries(bytes)
            .map_err(|cause| damaged(format!("{} at byte {}", cause.message(), cause.offset())))?;
        if outer.instances.iter().zip(MAX_INSTANCES).any(|(count, most)| *count > most) {
            return Err(Error::input("it is composed of too many components")
                .help("build it from fewer, or make them plugins of their own"));
        }
        let version = outer.version()?;
        outer.check_imports(version)?;
        let own = version.imports();
        let modules = if outer.is_component { &inner[..] } else { std::slice::from_ref(&outer) };
        let mut offers =
            modules.iter().filter(|module| module.exports.contains(&"tactus_evaluate"));
        let direct = match (offers.next(), offers.next()) {
            (Some(module), None)
                if module.imports.iter().all(|(from, _)| own.iter().any(|name| name == from)) =>
            {
                Some(module.bytes)
            }
            _ => None,
        };
        let imports_wasi =
            outer.imports.iter().any(|(from, _)| *from == PREVIEW1 || from.starts_with("wasi:"));
        Ok(Self {
            imports_wasi,
            is_component: outer.is_component,
            version,
            direct,
            names_world: outer.names_world,
        })
    }
}

/// Turns a plugin's core module into a component. A component stays as it is.
///
/// A module of WASI preview 1, as C compilers make them, gets the adapter to WASI 0.2.
pub fn to_component(bytes: &[u8]) -> Result<Vec<u8>> {
    let (binary, mut bytes) = (Binary::read(bytes)?, bytes.to_vec());
    if binary.is_component {
        return Ok(bytes);
    }
    let mut encode = || {
        if !binary.names_world {
            let (resolve, world) = binary.version.world("plugin");
            embed_component_metadata(&mut bytes, &resolve, world, StringEncoding::UTF8)?;
        }
        let encoder = ComponentEncoder::default().validate(true).module(&bytes)?;
        encoder.adapter(PREVIEW1, ADAPTER)?.encode()
    };
    encode().map_err(|cause| {
        Error::input(format!("it cannot be made a component: {}", cause.root_cause()))
            .help("build it with the SDK, with tactus.h or with wit-bindgen")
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
            Payload::CustomSection(section) => {
                current.names_world |= section.name().starts_with("component-type");
            }
            Payload::ComponentInstanceSection(section) => {
                for instance in section {
                    let is_new = matches!(instance?, ComponentInstance::Instantiate { .. });
                    open[0].instances[depth.min(1)] += u32::from(is_new);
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
    /// The version of the model interface that it exports.
    fn version(&self) -> Result<&'static Version> {
        let mut interfaces = self.exports.iter().filter_map(|name| name.split('#').next());
        match interfaces.find_map(|name| name.strip_prefix("tactus:sim/models@")) {
            Some(number) => Version::find(number),
            None => Err(Error::input("it is WebAssembly, but it exports no Tactus models")
                .help(format!("if it was copied, check that it is whole; {MAKE_ONE}"))),
        }
    }

    fn check_imports(&self, version: &Version) -> Result<()> {
        let own = [version.imports(), vec![version.interface("types")]].concat();
        let is_offered = |from: &str| {
            own.iter().any(|name| name == from)
                || from == PREVIEW1
                || wasi::interface(from).is_some()
        };
        match self.imports.iter().find(|(from, _)| !is_offered(from)) {
            None => Ok(()),
            Some((_, "tactus_exported_models")) => Err(Error::input("it lists no models")
                .help("add `export!(YourModel);` to the crate's lib.rs")),
            Some((from, name)) => {
                let import = format!("{from} {name}");
                Err(Error::input(format!("it imports `{}`, which no sandbox offers", import.trim()))
                    .help("build it for wasm32-unknown-unknown or WASI 0.2, without libraries that need threads, HTTP or a browser"))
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
