//! Lays an inspection out for a terminal.

use super::Inspection;
use serde_json::Value as Json;
use std::fmt;
use tactus_abi::Printable;

/// How many rows of one list are shown.
const MAX_ROWS: usize = 40;

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let whole = &self.0;
        if whole["standard"].is_string() {
            let title = cells(whole, &["name", " :version", ", for :standard"]).concat();
            writeln!(f, "FMU {title}, native code")?;
        } else if whole["models"].is_array() {
            let [name, version, interface] =
                ["name", "version", "interface"].map(|key| text(&whole[key]));
            let seal = super::sealed::lines(whole, text);
            let state = if seal.is_empty() { "not signed" } else { "sealed" };
            write!(f, "plugin {name} {version}, for interface {interface}, {state}\n{seal}")?;
        }
        for (kind, key) in [("model", "models"), ("instance", "instances")] {
            for part in whole[key].as_array().into_iter().flatten() {
                let title = cells(part, &["name", ", model :model", " of :source"]).concat();
                writeln!(f, "\n{kind} {title}")?;
                // A sealed plugin's list of models is its publisher's word, and has no say on trust.
                if kind == "instance" {
                    f.write_str(&super::sealed::lines(part, text))?;
                }
                for line in [&part["doc"], &part["problem"]].map(text) {
                    if !line.is_empty() {
                        writeln!(f, "  {line}")?;
                    }
                }
                rows(
                    f,
                    part,
                    "parameters",
                    &["name", "type", "= :value", "unit", "min :min", "max :max", "doc"],
                )?;
                rows(
                    f,
                    part,
                    "ports",
                    &[
                        "name",
                        "direction",
                        "kind",
                        "type",
                        "unit",
                        "min :min",
                        "max :max",
                        "<- :driver",
                        "doc",
                    ],
                )?;
                rows(
                    f,
                    part,
                    "processes",
                    &[
                        "name",
                        "kind",
                        "every :period",
                        "offset :offset",
                        "deadline :deadline",
                        "logical time :logical_time",
                        "priority :priority",
                        "on :on",
                        "after :after",
                        "locks :locks",
                    ],
                )?;
            }
        }
        Ok(())
    }
}

fn text(json: &Json) -> String {
    match json {
        Json::Null => String::new(),
        Json::String(text) => Printable(&text[..text.floor_char_boundary(500)]).to_string(),
        Json::Array(list) => list.iter().take(MAX_ROWS).map(text).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// A column is a key, or `label:key`. An empty value has no label.
fn cells(row: &Json, columns: &[&str]) -> Vec<String> {
    let cell = |column: &&str| {
        let (label, key) = column.split_once(':').unwrap_or(("", column));
        let value = text(&row[key]);
        let is_unset = value.is_empty() || key == "offset" && value == "0s";
        if is_unset { String::new() } else { format!("{label}{value}") }
    };
    columns.iter().map(cell).collect()
}

fn rows(f: &mut fmt::Formatter<'_>, part: &Json, key: &str, columns: &[&str]) -> fmt::Result {
    let Some(all @ [_, ..]) = part[key].as_array().map(Vec::as_slice) else { return Ok(()) };
    let shown: Vec<_> = all.iter().take(MAX_ROWS).map(|row| cells(row, columns)).collect();
    let width = |column: usize| shown.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..columns.len()).filter_map(width).collect();
    writeln!(f, "  {key}")?;
    for row in &shown {
        let filled = row.iter().zip(&widths).filter(|(_, width)| **width > 0);
        let padded: Vec<_> = filled.map(|(cell, &width)| format!("{cell:width$}")).collect();
        writeln!(f, "    {}", padded.join("  ").trim_end())?;
    }
    match all.len() - shown.len() {
        0 => Ok(()),
        more => writeln!(f, "    and {more} more, which --json lists"),
    }
}
