//! Analog values as numbers in files, the way Linux shows IIO converters and PWM outputs.

mod folder;
mod setup;

use crate::config::Settings;
use crate::keys::{Short, Shorthand, Table};
use crate::signals::Reported;
use crate::sys::{lost, open_error};
use crate::{Backend, Direction, Drops, Output, Port, Sink};
use cap_std::fs::Dir;
use folder::Folder;
use serde::Deserialize;
use setup::Setting;
use std::io;
use std::path::{Component, Path, PathBuf};
use tactus_abi::Type;
use tactus_error::{Error, Result};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    path: PathBuf,
    #[serde(default)]
    setup: Table<Setting>,
    #[serde(default)]
    inputs: Table<Short<Keys>>,
    #[serde(default)]
    outputs: Table<Short<Keys>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    file: String,
    scale: Option<f64>,
    offset: Option<f64>,
    min: Option<f64>,
    max: Option<f64>,
    #[serde(default)]
    unit: String,
}

impl Shorthand for Keys {
    const KEY: &str = "file";
    const EXPECTED: &str = "a file's name, or a table like { file = \"duty_cycle\", scale = 1e-6 }";
}

impl Keys {
    fn check(&self, direction: Direction) -> Result<()> {
        check_inside(&self.file)?;
        let numbers = [self.scale, self.offset, self.min, self.max];
        let fault = match (self.min, self.max) {
            _ if numbers.iter().flatten().any(|number| !number.is_finite()) => {
                "a key is not finite"
            }
            _ if self.scale == Some(0.0) => "`scale` is 0",
            (Some(min), Some(max)) if min > max => "`min` is above `max`",
            (Some(_), _) | (_, Some(_)) if direction == Direction::Input => {
                "`min` and `max` are for outputs"
            }
            _ => return Ok(()),
        };
        Err(Error::input(fault).help("remove or correct that key"))
    }
}

fn check_inside(file: &str) -> Result<()> {
    let mut parts = Path::new(file).components();
    if file.is_empty()
        || !parts.all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
    {
        return Err(Error::input(format!("`{file}` is not a file inside the channel's folder"))
            .help("give the folder as `path`, and the file's name within it"));
    }
    Ok(())
}

/// A file, where value = (raw + offset) x scale.
struct Converter {
    file: String,
    scale: f64,
    offset: f64,
    min: f64,
    max: f64,
}

impl Folder {
    /// IIO's `scale` or `offset` for a `_raw` file: the channel's own, or else that of its type, its
    /// direction or the whole device.
    fn attribute(&self, file: &str, attribute: &str) -> Result<Option<f64>> {
        let Some(channel) = file.strip_suffix("_raw") else { return Ok(None) };
        let (folder, name) = channel.split_at(channel.rfind('/').map_or(0, |slash| slash + 1));
        let Some((direction, rest)) = name.split_once('_') else { return Ok(None) };
        let ty = rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        let ty = if rest.contains('-') { format!("{ty}-{ty}") } else { ty.into() };
        for stem in [
            format!("{name}_"),
            format!("{direction}_{ty}_"),
            format!("{direction}_"),
            String::new(),
        ] {
            let file = format!("{folder}{stem}{attribute}");
            match self.read(&file).and_then(|number| number.ok_or(io::Error::other("it is empty")))
            {
                Ok(number) => return Ok(Some(number)),
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
                Err(cause) => {
                    return Err(Error::file("read", &self.path.join(file), &cause)
                        .help(format!("give the signal a `{attribute}` of its own")));
                }
            }
        }
        Ok(None)
    }

    fn converter(&self, keys: &Keys) -> Result<Converter> {
        let file = keys.file.clone();
        let found = |given: Option<f64>, name| {
            given.map_or_else(|| self.attribute(&file, name), |it| Ok(Some(it)))
        };
        let (mut scale, offset) = (found(keys.scale, "scale")?, found(keys.offset, "offset")?);
        let (mut min, mut max) = (keys.min, keys.max);
        if let Some(folder) = file.strip_suffix("duty_cycle").filter(|_| keys.scale.is_none()) {
            let period = self.read(&format!("{folder}period")).ok().flatten();
            let period = period.filter(|&period| period > 0.0).ok_or_else(|| {
                Error::input(format!("`{}` has no period", self.path.join(folder).display()))
                    .help("give it in nanoseconds: `setup = { period = 1000000, enable = 1 }`")
            })?;
            (scale, min, max) = (Some(period.recip()), min.or(Some(0.0)), max.or(Some(1.0)));
        }
        Ok(Converter {
            scale: scale.unwrap_or(1.0),
            offset: offset.unwrap_or(0.0),
            min: min.unwrap_or(f64::NEG_INFINITY),
            max: max.unwrap_or(f64::INFINITY),
            file,
        })
    }
}

struct Analog {
    folder: Folder,
    /// One for each port, inputs first.
    converters: Vec<Converter>,
    /// The last good reading of each input.
    readings: Vec<f64>,
    reported: Reported,
    drops: Drops,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        self.setup.0.iter().try_for_each(|(file, _)| check_inside(file))?;
        let mut ports = Vec::new();
        for (table, direction) in
            [(&self.inputs, Direction::Input), (&self.outputs, Direction::Output)]
        {
            for (name, Short(keys)) in &table.0 {
                keys.check(direction).map_err(|error| error.within(format_args!("`{name}`")))?;
                let port = Port::signal(name, direction, Type::F64);
                ports.push(Port { unit: keys.unit.clone(), ..port });
            }
        }
        Ok(ports)
    }

    fn open(&self, base: &Path) -> Result<Box<dyn Backend + Send>> {
        let path = base.join(&self.path);
        let missing = "IIO devices are in /sys/bus/iio/devices; a PWM output appears after \
                       `echo 0 | sudo tee /sys/class/pwm/pwmchip0/export`";
        let dir = Dir::open_ambient_dir(&path, cap_std::ambient_authority());
        let folder = Folder { dir: dir.map_err(|cause| open_error(&path, cause, missing))?, path };

        // Every file must be there before `setup` switches anything on.
        let outputs = self.outputs.0.iter().map(|(_, Short(keys))| &keys.file);
        let inputs = self.inputs.0.iter().map(|(_, Short(keys))| &keys.file);
        let written = outputs.clone().chain(self.setup.0.iter().map(|(file, _)| file));
        for (file, write) in
            written.map(|file| (file, true)).chain(inputs.clone().map(|file| (file, false)))
        {
            folder.open(file, write).map_err(|cause| folder.error(file, cause))?;
        }
        setup::apply(&folder, &self.setup.0, &Vec::from_iter(outputs.map(String::as_str)))?;
        let first = |file: &String| {
            let raw = folder.read(file).and_then(|raw| raw.ok_or(io::Error::other("it is empty")));
            raw.map_err(|cause| {
                Error::file("read", &folder.path.join(file), &cause)
                    .help("give a file that holds one number, like `in_voltage0_raw`")
            })
        };
        let readings = inputs.map(first).collect::<Result<Vec<_>>>()?;
        let all = self.inputs.0.iter().chain(&self.outputs.0);
        let converters =
            all.map(|(_, Short(keys))| folder.converter(keys)).collect::<Result<_>>()?;
        let reported = Reported::new(readings.len());
        Ok(Box::new(Analog { folder, converters, readings, reported, drops: Drops::default() }))
    }
}

/// Whether a converter missed one access, and may well manage the next.
fn passing(cause: &io::Error) -> bool {
    matches!(cause.raw_os_error(), Some(libc::EAGAIN | libc::EBUSY | libc::EINTR | libc::ETIMEDOUT))
}

impl Backend for Analog {
    fn read(&mut self, _: usize, sink: &mut Sink<'_>) -> Result<()> {
        for (port, (raw, input)) in self.readings.iter_mut().zip(&self.converters).enumerate() {
            match self.folder.read(&input.file) {
                Ok(reading) => *raw = reading.unwrap_or(*raw),
                Err(cause) if passing(&cause) => self.drops.input += 1,
                Err(cause) => {
                    let path = self.folder.path.join(&input.file);
                    return Err(lost(format_args!("`{}`", path.display()), cause));
                }
            }
            self.reported.update(port, ((*raw + input.offset) * input.scale).to_bits(), sink);
        }
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        for (index, output) in outputs.iter().enumerate() {
            let superseded = outputs[index + 1..].iter().any(|later| later.port == output.port);
            let usable = !superseded && output.port >= self.readings.len();
            let Some(to) = self.converters.get(output.port).filter(|_| usable) else { continue };
            let value = f64::from_bits(output.value.word());
            let raw = (value.max(to.min).min(to.max) / to.scale - to.offset).round();
            let outcome = match value.is_nan() || !raw.is_finite() {
                true => Err(io::ErrorKind::InvalidInput.into()),
                false => self.folder.write(&to.file, raw as i64),
            };
            let Err(cause) = outcome else { continue };
            let path = self.folder.path.join(&to.file);
            let refused = cause.kind() == io::ErrorKind::InvalidInput
                || cause.raw_os_error() == Some(libc::ERANGE);
            if !refused && !passing(&cause) {
                return Err(lost(format_args!("`{}`", path.display()), cause));
            }
            self.drops.refuse(|| {
                Error::file(&format!("write {value} to"), &path, &cause)
                    .help("keep the output a number, and within range with `min` and `max`")
            });
        }
        Ok(outputs.len())
    }

    fn may_block(&self) -> bool {
        true
    }

    fn drops(&mut self) -> Drops {
        self.drops.clone()
    }
}
