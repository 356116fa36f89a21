//! Takes Plotly.js from its makers' crate, and packs it for the page.

use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let scripts = plotly::Plot::offline_js_sources();
    // The second script is MathJax, which no view needs.
    let first = scripts.split_once('>').and_then(|(_, rest)| rest.split_once("</script>"));
    let (library, _) = first.expect("the crate gives script elements");
    let (licence, _) = library.split_once("*/").expect("the library starts with its licence");
    assert!(licence.contains("plotly.js"), "the first script is Plotly.js");

    let mut packed = GzEncoder::new(Vec::new(), Compression::best());
    packed.write_all(library.as_bytes())?;
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets it"));
    fs::write(folder.join("plotly.txt"), licence.trim_start_matches(['/', '*']))?;
    fs::write(folder.join("plotly.js.gz"), packed.finish()?)
}
