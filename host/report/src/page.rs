//! Puts the page together from its markup, styles, scripts and data.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use flate2::{Compression, write::GzEncoder};
use serde_json::json;
use sha2::{Digest, Sha256};
use std::io::Write;

const PLOTLY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.gz"));
const PLOTLY_LICENCE: &str = include_str!(concat!(env!("OUT_DIR"), "/plotly.txt"));
const BODY: &str = include_str!("../page/body.html");
const STYLE: &str = concat!(include_str!("../page/page.css"), include_str!("../page/views.css"));
const BOOT: &str = include_str!("../page/boot.js");

macro_rules! modules {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../page/", $name)))),*] };
}

/// Each comes after those that it imports.
const MODULES: &[(&str, &str)] = &modules![
    "dom.js",
    "format.js",
    "address.js",
    "series.js",
    "lanes.js",
    "shapes.js",
    "scale.js",
    "figure.js",
    "cursor.js",
    "names.js",
    "timeline.js",
    "layers.js",
    "wiring.js",
    "connections.js",
    "provenance.js",
    "histogram.js",
    "status.js",
    "live.js",
    "main.js"
];

/// The live page, whole. It runs `script` as a module once `<section id="controls">` exists.
pub fn live_page(script: &str, style: &str) -> String {
    page("'self'", script, style, "")
}

/// The page that shows `view`, which is JSON.
pub(crate) fn report(view: &[u8]) -> String {
    let mut packed = GzEncoder::new(Vec::new(), Compression::new(2));
    let packed = packed.write_all(view).and_then(|()| packed.finish());
    page("'none'", "", "", &BASE64.encode(packed.expect("writing to memory cannot fail")))
}

/// Only base64 holds text from a run, so none can end an element.
fn page(connect: &str, script: &str, style: &str, view: &str) -> String {
    let sources = json!({ "modules": MODULES, "controls": script }).to_string();
    let (sources, plotly) = (sources.replace('<', "\\u003c"), BASE64.encode(PLOTLY));
    // A browser hashes a script after it has made each line end in a line feed.
    let boot = BOOT.replace('\r', "");
    let policy = format!(
        "default-src 'none'; script-src 'sha256-{}' blob:; style-src 'unsafe-inline'; \
         img-src data:; connect-src {connect}; worker-src {connect}; base-uri 'none'; form-action 'none'",
        BASE64.encode(Sha256::digest(&boot))
    );
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<meta name="generator" content="Tactus {version}">
<link rel="icon" href="data:,">
<title>Tactus</title>
<style>{STYLE}{style}</style>
{BODY}
<!--{PLOTLY_LICENCE}-->
<script type="text/plain" id="packed-plotly">{plotly}</script>
<script type="text/plain" id="packed-view">{view}</script>
<script type="application/json" id="sources">{sources}</script>
<script type="module">{boot}</script>
</html>
"#,
        version = env!("CARGO_PKG_VERSION"),
    )
}
