//! Finds the native library that goes into every FMU.

use crate::manifest::STAMP;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result, one_of};

const NAME: &str = "libtactus_fmu.so";

const BUILD: &str = "in the Tactus checkout, run `cargo build --release --workspace`;\n\
                     then keep `target/release/libtactus_fmu.so` beside `host`, or in `../lib`";

pub(crate) fn read(given: Option<&Path>) -> Result<Vec<u8>> {
    let path = given.map_or_else(find, |path| Ok(path.into()))?;
    let library = std::fs::read(&path).map_err(|cause| Error::file("read", &path, &cause))?;
    if tactus_fmi_import::is_cut_off(Cursor::new(&library)) {
        return Err(Error::input(format!("`{}` is cut off", path.display())).help(BUILD));
    }
    let mut places = library.windows(STAMP.len());
    if !places.any(|place| place[0] == STAMP.as_bytes()[0] && place == STAMP.as_bytes()) {
        let path = path.display();
        return Err(
            Error::input(format!("`{path}` is not the FMU library of this version")).help(BUILD)
        );
    }
    Ok(library)
}

fn find() -> Result<PathBuf> {
    let program = std::env::current_exe().unwrap_or_default();
    let folder = program.parent().unwrap_or(Path::new("."));
    let folders = [folder.into(), folder.join("lib"), folder.with_file_name("lib")];
    folders.iter().map(|folder| folder.join(NAME)).find(|path| path.is_file()).ok_or_else(|| {
        let folders = folders.iter().map(|folder| folder.display().to_string());
        Error::input(format!("`{NAME}`, the library that goes inside an FMU, is missing"))
            .note(format!("looked in {}", one_of(folders)))
            .help(BUILD)
    })
}
