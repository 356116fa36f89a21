//! Reads the tables `[channel.NAME]` and `[subset.NAME]`.

use super::{Entry, Table, value};
use crate::channels::{ChannelSpec, SubsetSpec};
use crate::given::Given;
use std::path::Path;
use std::sync::Arc;
use tactus_abi::{FromText, Problem, parse_time, problem};
use tactus_channels::{Adaptive, Channel, InputMode};
use tactus_devices::{DeviceConfig, Direction};
use tactus_error::find_name;
use tactus_error::{Error, Result, suggest};
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

/// The keys of every kind. The device reads the rest.
pub(super) const SHARED: &[&str] = &[
    "kind",
    "input",
    "poll_period",
    "poll_min",
    "poll_max",
    "kp",
    "ki",
    "kd",
    "output",
    "order",
    "hold",
    "queue",
    "safe",
    "pcap",
];

const ADAPTIVE: [&str; 5] = ["poll_min", "poll_max", "kp", "ki", "kd"];

pub(super) fn channel(entry: &Entry<'_>, folder: &Path) -> Result<ChannelSpec> {
    let (table, own) = entry.partition(SHARED)?;
    let kind = table.require("kind", "\"udp\"")?.parse(|text| {
        let kinds = DeviceConfig::KINDS;
        let found = find_name(text, kinds.iter().copied()).map(|index| kinds[index]);
        found.ok_or_else(|| {
            let kinds = kinds.iter().chain([&super::board::KIND]);
            Problem::new(
                format!("`{text}` is not a kind of channel"),
                suggest(text, "kinds", kinds),
            )
        })
    })?;
    let config = device(entry, kind, &own, folder)?;
    let name = entry.key.clone();
    let within = |error: Error| name.blame(error.within(format!("channel `{}`", name.text)));

    let mut channel = Channel::new(&name.text, config.ports().map_err(within)?);
    channel.input = input(&table)?;
    channel.output = table.parse("output", FromText::from_text)?;
    channel.order = table.parse("order", value)?;
    table.set("hold", &mut channel.hold, FromText::from_text)?;
    channel.queue = table.parse("queue", value::<u32>)?.map(|queue| queue as usize);
    for setting in table.entries("safe")? {
        safe_value(&mut channel, &setting)?;
    }
    let spec = ChannelSpec {
        is_harmless: is_harmless(kind, &own),
        open: Arc::new(move || config.open()),
        pcap: table.get("pcap").map(Entry::path).transpose()?,
        name,
        channel,
    };
    match table.get("pcap") {
        Some(key) if !spec.has_frames() => Err(key
            .error(format!("a `{kind}` channel has no Ethernet frames to save"))
            .help("remove the line; `--record` keeps any channel's input")),
        _ => Ok(spec),
    }
}

pub(super) fn subset(entry: &Entry<'_>) -> Result<SubsetSpec> {
    let table = entry.table(&["channels", "window"])?;
    let channels = table.require("channels", "[\"a\", \"b\"]")?.list();
    Ok(SubsetSpec {
        name: entry.key.clone(),
        channels: channels.iter().map(Entry::given).collect::<Result<_>>()?,
        window: table.require("window", "\"10us\"")?.parse(parse_time)?,
    })
}

pub(super) fn device(
    entry: &Entry<'_>,
    kind: &str,
    own: &[Entry<'_>],
    folder: &Path,
) -> Result<DeviceConfig> {
    let mut keys = DeTable::new();
    for Entry { key, value, .. } in own {
        let span = key.place.as_ref().map(|(_, span)| span.clone()).unwrap_or_default();
        let plain = Spanned::new(span, super::table::plain(&key.text).into());
        if keys.insert(plain, (*value).clone()).is_some() {
            return Err(key.error(format!("`{}` is given twice", key.text)).help("keep one"));
        }
    }
    let keys = ValueDeserializer::from(Spanned::new(entry.value.span(), DeValue::Table(keys)));
    DeviceConfig::deserialize_kind(kind, keys, folder).map_err(|cause| {
        let mut place = entry.key.clone();
        place.place = place.place.map(|(source, span)| (source, cause.span().unwrap_or(span)));
        let is_own =
            own.iter().any(|it| it.key.place.as_ref().map(|at| at.1.clone()) == cause.span());
        explain(&place, kind, cause.message().trim(), if is_own { SHARED } else { &[] })
    })
}

/// Puts serde's words in those of the rest of the file. `more` are further keys that are allowed.
fn explain(place: &Given, kind: &str, message: &str, more: &[&str]) -> Error {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let first = quoted.next().unwrap_or_default();
    let manual = format!("docs/devices.md lists the keys of `{kind}`");
    if message.starts_with("unknown field") {
        let help = suggest(first, "keys here", quoted.chain(more.iter().copied()));
        place.error(format!("unknown key `{first}`")).help(help)
    } else if message.starts_with("unknown variant") {
        place
            .error(format!("`{first}` is not a choice here"))
            .help(suggest(first, "choices", quoted))
    } else if message.starts_with("missing field") {
        place.error(format!("channel `{}` needs the key `{first}`", place.text)).help(manual)
    } else {
        place.error(message).help(manual)
    }
}

/// Opening a line, a pin or a connection can have an effect. Failing to find one cannot.
fn is_harmless(kind: &str, own: &[Entry<'_>]) -> bool {
    let key = |name| own.iter().find(|entry| super::table::plain(&entry.key.text) == name);
    let is_missing = |entry: &Entry<'_>| entry.path().is_ok_and(|path| !path.exists());
    match kind {
        "udp" | "ethernet" | "can" => true,
        "tcp" => key("peer").is_none(),
        _ => key("create").is_none() && key("path").is_some_and(is_missing),
    }
}

/// With no `input`, a key of one way of polling picks that way.
fn input(table: &Table<'_>) -> Result<Option<InputMode>> {
    let period = table.parse("poll_period", parse_time)?;
    let mut adaptive = Adaptive::default();
    table.set("poll_min", &mut adaptive.shortest, parse_time)?;
    table.set("poll_max", &mut adaptive.longest, parse_time)?;
    table.set("kp", &mut adaptive.kp, value)?;
    table.set("ki", &mut adaptive.ki, value)?;
    table.set("kd", &mut adaptive.kd, value)?;
    let polling = InputMode::Polling(period.unwrap_or(InputMode::DEFAULT_PERIOD));
    let adaptive = InputMode::Adaptive(adaptive);
    let chosen = table.parse("input", |text| match text.trim().to_lowercase().as_str() {
        "event" => Ok(InputMode::Event),
        "polling" | "fixed" => Ok(polling),
        "adaptive" => Ok(adaptive),
        _ => {
            let help = suggest(text, "choices", ["event", "polling", "adaptive"]);
            Err(problem!("`{text}` is not a way to read input", "{help}"))
        }
    })?;
    let keys = ADAPTIVE.map(|key| (key, adaptive, "adaptive"));
    let keys = [("poll_period", polling, "polling")].into_iter().chain(keys);
    let mut given = keys.filter_map(|(key, mode, name)| Some((table.get(key)?, mode, name)));
    given.try_fold(chosen, |chosen, (entry, mode, name)| match chosen {
        Some(other) if std::mem::discriminant(&other) != std::mem::discriminant(&mode) => {
            let message = format!("`{}` applies only to `input = \"{name}\"`", entry.key.text);
            Err(entry.key.error(message).help("set that, or remove this line"))
        }
        _ => Ok(Some(mode)),
    })
}

fn safe_value(channel: &mut Channel, setting: &Entry<'_>) -> Result<()> {
    let ports = channel.ports().iter().enumerate();
    let outputs = ports.filter(|(_, port)| port.direction == Direction::Output && !port.fifo);
    let (names, name) = (outputs.clone().map(|(_, port)| &*port.name), &setting.key.text);
    let found = find_name(name, names.clone()).and_then(|index| outputs.clone().nth(index));
    let Some((index, port)) = found else {
        let message = format!("`{}` has no output signal `{name}`", channel.name);
        return Err(setting.key.error(message).help(suggest(name, "output signals", names)));
    };
    let value = setting.parse(|text| port.ty.read(text, &port.unit))?;
    channel.safe.push((index, value));
    Ok(())
}
