//! The table of crates in docs/architecture.md is true of the manifests.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use tactus_tests::root;

/// Crates go by the last part of their folders, and those of others by their own names.
type Uses = BTreeMap<String, BTreeSet<String>>;

struct Row {
    name: String,
    may_use: Vec<String>,
    must_not_know: Vec<String>,
}

fn rows() -> Vec<Row> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page.split_once("| folder | job | may use | must not know |\n").unwrap().1;
    let code = |cell: &str| Vec::from_iter(cell.split('`').skip(1).step_by(2).map(String::from));
    let row = |line: &str| {
        let cells = Vec::from_iter(line.split('|'));
        let name = code(cells[1])[0].rsplit('/').next().unwrap().into();
        Row { name, may_use: code(cells[3]), must_not_know: code(cells[4]) }
    };
    table.lines().skip(1).take_while(|line| !line.is_empty()).map(row).collect()
}

/// What each crate depends on, on any platform and outside its tests.
fn manifests() -> Uses {
    let folders = root().join("host").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let read = |folder: &Path| {
        let manifest: toml::Value =
            toml::from_str(&fs::read_to_string(folder.join("Cargo.toml")).unwrap()).unwrap();
        let platforms =
            manifest.get("target").into_iter().flat_map(|it| it.as_table().unwrap().values());
        let tables =
            platforms.chain([&manifest]).filter_map(|it| it.get("dependencies")?.as_table());
        let name = |package: &String| match package.as_str() {
            "tactus" => Some("system".into()),
            // These two are parts of the crates in whose folders they lie.
            "tactus-fmu-embed" | "tactus-sdk-macros" => None,
            other => Some(other.trim_start_matches("tactus-").into()),
        };
        let used = tables.flat_map(|table| table.keys()).filter_map(name).collect();
        (folder.file_name().unwrap().to_str().unwrap().to_owned(), used)
    };
    folders.chain([root().join("guest-sdk")]).map(|folder| read(&folder)).collect()
}

fn reaches(uses: &Uses, from: &str, to: &str) -> bool {
    uses.get(from).is_some_and(|used| used.iter().any(|next| next == to || reaches(uses, next, to)))
}

fn breaches(rows: &[Row], uses: &Uses) -> Vec<String> {
    let mut found = Vec::new();
    for (index, Row { name, may_use, must_not_know }) in rows.iter().enumerate() {
        for used in uses[name].iter().filter(|used| uses.contains_key(*used)) {
            if !may_use.contains(used) && !matches!(used.as_str(), "abi" | "error") {
                found.push(format!("{name} uses {used}"));
            }
        }
        for allowed in may_use {
            if !rows[index + 1..].iter().any(|row| row.name == *allowed) {
                found.push(format!("{allowed} does not stand below {name}"));
            } else if !uses[name].contains(allowed) {
                found.push(format!("{name} no longer uses {allowed}"));
            }
        }
        for forbidden in must_not_know {
            if !uses.contains_key(forbidden) && !uses.values().any(|used| used.contains(forbidden))
            {
                found.push(format!("there is no crate {forbidden}"));
            } else if reaches(uses, name, forbidden) {
                found.push(format!("{name} knows {forbidden}"));
            }
        }
    }
    found
}

#[test]
fn every_crate_has_a_row_and_keeps_to_it() {
    let (rows, uses) = (rows(), manifests());
    let listed = BTreeSet::from_iter(rows.iter().map(|row| &row.name));
    assert_eq!(listed, uses.keys().collect());
    assert_eq!(breaches(&rows, &uses), [""; 0]);
}

#[test]
fn a_forbidden_import_is_found_even_through_another_crate() {
    let mut uses = manifests();
    uses.get_mut("report").unwrap().insert("kernel".into());
    uses.get_mut("seal").unwrap().insert("devices".into());
    let found = breaches(&rows(), &uses);
    for breach in ["report uses kernel", "seal uses devices", "fmu knows devices"] {
        assert!(found.iter().any(|it| it == breach), "{found:?}");
    }
}

#[test]
fn the_public_crate_holds_only_re_exports() {
    let source = root().join("host/system/src");
    assert_eq!(source.read_dir().unwrap().count(), 1);
    let text = fs::read_to_string(source.join("lib.rs")).unwrap();
    assert!(text.lines().count() < 1_500);
    for word in ["fn ", "struct ", "enum ", "impl "] {
        assert!(!text.contains(word), "it defines something with `{word}`");
    }
}
