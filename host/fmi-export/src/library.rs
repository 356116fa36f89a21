//! Finds the native library that goes into every FMU.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result, one_of};
use tactus_fmi::manifest::STAMP;

const NAME: &str = "libtactus_fmu.so";

const BUILD: &str = "copy it from `lib` in the Tactus package of this version to the program's folder;\n\
                     in a checkout, `make build` leaves it in `target/release`";

/// The terms on which an FMU passes the library on.
pub(crate) const LICENCES: &str = concat!(
    "These terms cover the library in `binaries`. The models in `resources` have their owners' terms.\n\n\
     The library is part of Tactus. Use it under the MIT licence or under Apache-2.0, as you choose.\n\
     It is built from the crates that are named below, and holds only the parts of them that it calls.\n\n",
    include_str!("../../../LICENSE-MIT"),
    "\n",
    include_str!("../notices.txt"),
);

pub(crate) fn read(given: Option<&Path>) -> Result<Vec<u8>> {
    let beside = || find(&std::env::current_exe().unwrap_or_default());
    let path = given.map_or_else(beside, |path| Ok(path.into()))?;
    let library = std::fs::read(&path).map_err(|cause| Error::file("read", &path, &cause))?;
    if tactus_fmi::is_cut_off(Cursor::new(&library)) {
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

fn find(program: &Path) -> Result<PathBuf> {
    let folder = program.parent().unwrap_or(Path::new("."));
    let folders = [folder.into(), folder.join("lib"), folder.with_file_name("lib")];
    folders.iter().map(|folder| folder.join(NAME)).find(|path| path.is_file()).ok_or_else(|| {
        let folders = folders.iter().map(|folder| folder.display().to_string());
        Error::input(format!("`{NAME}`, the library that goes inside an FMU, is missing"))
            .note(format!("looked in {}", one_of(folders)))
            .help(BUILD)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn the_library_is_found_near_the_program_and_checked() {
        let folder = tempfile::tempdir().unwrap();
        let (program, path) = (folder.path().join("bin/rig"), folder.path().join("lib").join(NAME));
        let error = |result: Result<Vec<u8>>| result.unwrap_err().message().to_owned();
        assert!(find(&program).unwrap_err().message().contains("is missing"));
        fs::create_dir(folder.path().join("lib")).unwrap();
        fs::write(&path, "another").unwrap();
        assert_eq!(find(&program).unwrap(), path);
        assert!(error(read(Some(&path))).contains("not the FMU library of this version"));

        let built = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/release").join(NAME);
        let library = read(Some(&built)).unwrap();
        fs::write(&path, &library[..library.len() * 9 / 10]).unwrap();
        assert!(error(read(Some(&path))).contains("is cut off"));
    }
}
