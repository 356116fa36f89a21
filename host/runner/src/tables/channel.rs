//! Reads a table `[channel.NAME]`.

use crate::channels::ChannelSpec;
use std::sync::Arc;
use tactus_abi::{FromText, Problem, parse_time, problem};
use tactus_channels::{Adaptive, Channel, InputMode};
use tactus_devices::{DeviceConfig, Direction};
use tactus_error::find_name;
use tactus_error::{Error, Result, suggest};
use tactus_spec::values::value;
use tactus_spec::{Field, Table, plain_key};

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

pub(super) fn channel(field: &Field) -> Result<ChannelSpec> {
    let (table, own) = field.partition(SHARED)?;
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
    let config = device(field, kind, own.clone())?;
    let name = field.key.clone();
    let within = |error: Error| name.locate(error.within(format!("channel `{}`", name.text)));

    let mut channel = Channel::new(&name.text, config.ports().map_err(within)?);
    channel.input = input(&table)?;
    channel.output = table.parse("output", FromText::from_text)?;
    channel.order = table.parse("order", value)?;
    table.set("hold", &mut channel.hold, FromText::from_text)?;
    channel.queue = table.parse("queue", value::<u32>)?.map(|queue| queue as usize);
    for setting in table.fields("safe")? {
        safe_value(&mut channel, &setting)?;
    }
    let spec = ChannelSpec {
        is_harmless: is_harmless(kind, &own),
        open: Arc::new(move |is_interrupted| config.open_unless(is_interrupted)),
        pcap: table.path("pcap")?,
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

/// Reads the keys `own` of a channel, which are those of its kind of device.
pub(super) fn device(channel: &Field, kind: &str, own: Vec<Field>) -> Result<DeviceConfig> {
    let keys = channel.with_fields(own);
    DeviceConfig::deserialize_kind(kind, &keys, channel.folder()).map_err(|error| {
        let owner = format!("channel `{}`", channel.key.text);
        error.explain(&owner, SHARED, &format!("docs/devices.md lists the keys of `{kind}`"))
    })
}

/// Whether `host check` may try to open the device. Opening a line, a pin or a connection can
/// have an effect, so those are tried only if their path is missing, which gives the error.
fn is_harmless(kind: &str, own: &[Field]) -> bool {
    let key = |name| own.iter().find(|field| plain_key(&field.key.text) == name);
    let is_missing = |field: &Field| field.path().is_ok_and(|path| !path.exists());
    match kind {
        "udp" | "ethernet" | "can" => true,
        "tcp" => key("peer").is_none(),
        _ => key("create").is_none() && key("path").is_some_and(is_missing),
    }
}

/// If `input` is left out, `poll_period` selects polling, and any key of the adaptive mode selects that.
fn input(table: &Table) -> Result<Option<InputMode>> {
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
    given.try_fold(chosen, |chosen, (field, mode, name)| match chosen {
        Some(other) if std::mem::discriminant(&other) != std::mem::discriminant(&mode) => {
            let message = format!("`{}` applies only to `input = \"{name}\"`", field.key.text);
            Err(field.key.error(message).help("set that, or remove this line"))
        }
        _ => Ok(Some(mode)),
    })
}

fn safe_value(channel: &mut Channel, setting: &Field) -> Result<()> {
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
