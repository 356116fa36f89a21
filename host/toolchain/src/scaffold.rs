//! Writes a new model crate.

use crate::manifest::Manifest;
use crate::sdk;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, path};
use tactus_error::{Error, Result};

/// Where in a crate its copy of the SDK goes.
const VENDOR: &str = "vendor/tactus";

/// The longest name that a published crate can have.
const MAX_NAME: usize = 64;

/// Rust's keywords and the crates that come with it.
const RESERVED: &str = "Self _ abstract alloc as async await become box break const continue core \
    crate do dyn else enum extern false final fn for gen if impl in let loop macro match mod move \
    mut override priv proc_macro pub ref return self static std struct super test trait true try \
    type typeof unsafe unsized use virtual where while yield";

/// What a crate needs to stand alone, whatever workspace lies around it.
const OWN_WORKSPACE: &str = r#"
# This crate is a workspace of its own, even inside another one's folder.
[workspace]
exclude = ["vendor"]

[profile.release]
lto = true
codegen-units = 1
panic = "abort"
"#;

/// Makes a model crate with a passing test in the folder `path`, which must be new or empty.
///
/// The crate takes the folder's name and holds its own copy of the SDK. If a workspace's `members`
/// already cover the folder, the crate joins that workspace and uses the SDK that it has, if any.
pub fn new_crate(path: &Path) -> Result<()> {
    let folder = resolve(path)?;
    let existed = require_empty(path)?;
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    check_name(&name)?;

    let files = contents(&name, &folder);
    let mut written = Vec::new();
    let outcome = files.iter().try_for_each(|(file, text)| {
        let file = path.join(file);
        write_new(&file, text, &mut written).map_err(|cause| Error::file("write", &file, &cause))
    });
    if outcome.is_err() {
        // Half a crate would make the next attempt refuse the folder.
        for file in written {
            let _ = fs::remove_file(&file);
            for dir in file.ancestors().skip(1).take_while(|dir| *dir != path) {
                let _ = fs::remove_dir(dir);
            }
        }
        if !existed {
            let _ = fs::remove_dir(path);
        }
    }
    outcome
}

/// The absolute form of a path that need not exist, with links and `..` resolved as far as it does.
fn resolve(path: &Path) -> Result<PathBuf> {
    if path.as_os_str().is_empty() {
        return Err(Error::input("the crate's name is empty").help("try `host new blinker`"));
    }
    let path = path::absolute(path).map_err(|cause| Error::file("find", path, &cause))?;
    let resolved = path.ancestors().find_map(|known| {
        Some(known.canonicalize().ok()?.join(path.strip_prefix(known).ok()?).components().collect())
    });
    Ok(resolved.unwrap_or(path))
}

/// Whether the folder exists. It is an error if anything is in it.
fn require_empty(path: &Path) -> Result<bool> {
    let taken = |what| {
        Error::input(format!("`{}` already exists and {what}", path.display()))
            .help("choose another name; `host new` never overwrites anything")
    };
    match fs::read_dir(path).map(|mut entries| entries.next()) {
        Ok(None) => Ok(true),
        Ok(Some(_)) => Err(taken("is not empty")),
        Err(_) if path.symlink_metadata().is_ok() && !path.is_dir() => {
            Err(taken("is not a folder"))
        }
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(cause) => Err(Error::file("create", path, &cause)),
    }
}

fn check_name(name: &str) -> Result<()> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let identifier = name.replace('-', "_");
    let reason = if let Some(bad) = name.chars().find(|&c| !allowed(c)) {
        format!("it contains {bad:?}")
    } else if !name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
        "it does not start with a letter".into()
    } else if name.len() > MAX_NAME {
        format!("it is longer than {MAX_NAME} characters")
    } else if RESERVED.split(' ').any(|word| word == identifier) {
        "Rust reserves that word".into()
    } else if sdk::package_names().any(|taken| taken.replace('-', "_") == identifier) {
        "a part of the SDK has that name".into()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("`{name}` cannot name a crate: {reason}"))
        .help("use ASCII letters, digits, `-` and `_`, as in `motor-2`"))
}

/// Each file of the crate: its path in `folder`, and its text.
fn contents(name: &str, folder: &Path) -> Vec<(String, Cow<'static, str>)> {
    let workspace = claiming_workspace(folder);
    let shared_sdk = workspace.as_ref().and_then(|workspace| shared_sdk(workspace, folder));
    let own_sdk = format!("{{ path = \"{VENDOR}/guest-sdk\" }}");
    let mut manifest = format!(
        "[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2024\"\n\n\
         [lib]\ncrate-type = [\"cdylib\"]\n\n\
         [dependencies]\n{} = {}\n",
        sdk::NAME,
        shared_sdk.as_ref().unwrap_or(&own_sdk),
    );

    let mut files = vec![("src/lib.rs".into(), include_str!("../template/lib.rs").into())];
    if shared_sdk.is_none() {
        files.extend(sdk::files().map(|(path, text)| (format!("{VENDOR}/{path}"), text)));
    }
    if workspace.is_none() {
        manifest += OWN_WORKSPACE;
        files.push(("Cargo.lock".into(), sdk::lock_file().into()));
        files.push((".gitignore".into(), "/target\n".into()));
    }
    files.push(("Cargo.toml".into(), manifest.into()));
    files
}

/// The workspace whose `members` cover `folder`. A second workspace there would break it.
fn claiming_workspace(folder: &Path) -> Option<Manifest> {
    let options = glob::MatchOptions { require_literal_separator: true, ..Default::default() };
    folder.ancestors().skip(1).find_map(|root| {
        let manifest = Manifest::read(root).ok()?;
        let inside = folder.strip_prefix(root).ok()?;
        let paths = |key| {
            let paths = manifest.strings(&["workspace", key]);
            paths.map(|path| path.trim_start_matches("./").trim_end_matches('/'))
        };
        let named = paths("members").any(|member| inside == Path::new(member));
        let matched = paths("members")
            .flat_map(glob::Pattern::new)
            .any(|pattern| pattern.matches_path_with(inside, options));
        let excluded = paths("exclude").any(|excluded| inside.starts_with(excluded));
        (named || matched && !excluded).then_some(manifest)
    })
}

/// The dependency on an SDK that the workspace has already: its lock file cannot hold two copies.
fn shared_sdk(workspace: &Manifest, folder: &Path) -> Option<String> {
    if workspace.get(&["workspace", "dependencies", sdk::NAME]).is_some() {
        return Some("{ workspace = true }".into());
    }
    let root = workspace.path.parent()?;
    let escaped_root = glob::Pattern::escape(root.to_str()?);
    let copy = workspace.strings(&["workspace", "members"]).find_map(|member| {
        glob::glob(&format!("{escaped_root}/{member}/{VENDOR}/guest-sdk")).ok()?.flatten().next()
    })?;
    let up = "../".repeat(folder.strip_prefix(root).ok()?.components().count());
    let path = toml::Value::from(up + copy.strip_prefix(root).ok()?.to_str()?);
    Some(format!("{{ path = {path} }}"))
}

fn write_new(path: &Path, text: &str, written: &mut Vec<PathBuf>) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut file = fs::File::create_new(path)?;
    written.push(path.into());
    file.write_all(text.as_bytes())
}
