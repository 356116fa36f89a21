//! Reads a table `[channel.NAME]` of kind `board`.

use super::channel;
use crate::boards::BoardSpec;
use std::time::Duration;
use tactus_abi::{FromText, Problem};
use tactus_board::{Carries, Config, MAX_PORTS, Port};
use tactus_error::Result;
use tactus_spec::Field;
use tactus_spec::values::positive;

pub(super) const KIND: &str = "board";

const TIMEOUT: Duration = Duration::from_secs(5);

const OWN: [&str; 4] = ["kind", "timeout", "to_board", "from_board"];

/// The keys that say where the board is, and those that only a serial line has.
const PLACES: [&str; 3] = ["path", "peer", "bind"];
const LINE: [&str; 4] = ["baud", "parity", "stop_bits", "flow_control"];

pub(super) fn is_board(field: &Field) -> Result<bool> {
    let (table, _) = field.partition(&["kind"])?;
    let kind = table.get("kind").map(Field::text).transpose()?;
    Ok(kind.is_some_and(|kind| kind.text.trim().eq_ignore_ascii_case(KIND)))
}

pub(super) fn board(field: &Field) -> Result<BoardSpec> {
    let table = field.table(&[&OWN[..], &PLACES, &LINE].concat())?;
    let name = field.key.clone();
    if PLACES.iter().filter_map(|key| table.get(key)).count() != 1 {
        let error = name.error(format!("`{}` needs one of `path`, `peer` and `bind`", name.text));
        return Err(error.help(
            "use `path = \"/dev/ttyACM0\"` for a serial line, `peer = \"192.0.2.7:5000\"` for a \
             board that listens, or `bind = \"127.0.0.1:5000\"` for one that connects",
        ));
    }
    let is_serial = table.get("path").is_some();
    if let Some(Field { key, .. }) =
        LINE.iter().find_map(|key| table.get(key)).filter(|_| !is_serial)
    {
        let error = key.error(format!("`{}` applies only to a serial line", key.text));
        return Err(error.help("remove it, or give the line's `path`"));
    }
    let kind = if is_serial { "serial" } else { "tcp" };
    let device = channel::device(field, kind, field.partition(&OWN)?.1)?;
    device.ports().map_err(|error| name.locate(error))?;

    let mut ports: Vec<Port> = Vec::new();
    for (key, to_board) in [("to_board", true), ("from_board", false)] {
        for field in table.fields(key)? {
            if ports.len() == MAX_PORTS {
                let error = field.key.error(format!("a board has at most {MAX_PORTS} ports"));
                return Err(error.help("send related values together, as data"));
            }
            if ports.iter().any(|port| port.name == field.key.text) {
                let error = field.key.error(format!("two ports are named `{}`", field.key.text));
                return Err(error.help("rename one"));
            }
            ports.push(port(&field, to_board)?);
        }
    }
    let timeout = table.parse("timeout", positive)?.unwrap_or(TIMEOUT);
    let config = Config { device, dials: table.get("peer").is_some(), timeout, ports };
    Ok(BoardSpec { name, config })
}

/// `name = "f64"`, or `name = { type = "f64", unit = "rpm", start = 0 }`.
fn port(field: &Field, to_board: bool) -> Result<Port> {
    let name = field.key.text.clone();
    tactus_kernel::check_name(&name).map_err(|problem| field.key.locate(problem))?;
    let table = field.is_table().then(|| field.table(&["type", "unit", "start"])).transpose()?;
    let get = |key| table.as_ref().and_then(|table| table.get(key));
    let ty = table.as_ref().map_or(Ok(field), |table| table.require("type", "\"f64\""))?;
    let carries = ty.parse(FromText::from_text)?;
    let unit = get("unit").map(Field::text).transpose()?.map(|unit| unit.text).unwrap_or_default();
    let start = get("start").map(|start| {
        start.parse(|text| match carries {
            Carries::Register(ty) => ty.read(text, &unit),
            _ => Err(Problem::new("only a register has a start value", "remove it")),
        })
    });
    Ok(Port { name, to_board, carries, unit, start: start.transpose()? })
}
