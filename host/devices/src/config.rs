//! A device's settings, whatever its kind.

use crate::{Backend, Port, analog, keys, net, pins, registers, serial};
use serde::de::{Deserialize, Deserializer, Error as _};
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tactus_error::{Error, Result, suggest};

/// The settings of one device: a `[channel.NAME]` table, less the keys that all channels share.
///
/// `docs/devices.md` lists each kind's keys.
///
/// ```
/// use tactus_devices::DeviceConfig;
///
/// let keys = toml::Deserializer::parse(r#"bind = "127.0.0.1:0""#)?;
/// let config = DeviceConfig::deserialize_kind("udp", keys, ".".as_ref())?;
/// assert_eq!(config.ports()?[0].name, "rx");
/// let backend = config.open()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct DeviceConfig {
    settings: Arc<dyn Settings>,
    base: PathBuf,
}

/// The keys of one kind.
pub(crate) trait Settings: Debug + Send + Sync {
    /// Checks the keys against each other, and lists the ports. It touches no device.
    fn ports(&self) -> Result<Vec<Port>>;

    /// Opens the device, once `ports` has passed. Paths are relative to `base`.
    fn open(&self, base: &Path) -> Result<Box<dyn Backend + Send>>;

    /// For how long a failed `open` is tried again, since the device's peer may start late.
    fn patience(&self) -> Duration {
        Duration::ZERO
    }
}

impl DeviceConfig {
    /// The values of `kind`.
    pub const KINDS: &[&str] = &[
        "ethernet",
        "tap",
        "udp",
        "tcp",
        "serial",
        "can",
        "gpio",
        "parallel",
        "registers",
        "analog",
    ];

    /// Reads the keys of a device of this `kind`. Relative paths will resolve against `base`.
    ///
    /// An unknown key or a bad value is the deserializer's own error, so it has its place. For an
    /// unknown `kind` to have one too, check it against [`KINDS`](Self::KINDS) first.
    pub fn deserialize_kind<'de, D: Deserializer<'de>>(
        kind: &str,
        keys: D,
        base: &Path,
    ) -> Result<Self, D::Error> {
        let settings: Arc<dyn Settings> = match kind {
            "ethernet" => Arc::new(net::ethernet::Config::deserialize(keys)?),
            "tap" => Arc::new(net::tap::Config::deserialize(keys)?),
            "udp" => Arc::new(net::udp::Config::deserialize(keys)?),
            "tcp" => Arc::new(net::tcp::Config::deserialize(keys)?),
            "serial" => Arc::new(serial::Config::deserialize(keys)?),
            "can" => Arc::new(net::can::Config::deserialize(keys)?),
            "gpio" => Arc::new(pins::gpio::Config::deserialize(keys)?),
            "parallel" => Arc::new(pins::parallel::Config::deserialize(keys)?),
            "registers" => Arc::new(registers::Config::deserialize(keys)?),
            "analog" => Arc::new(analog::Config::deserialize(keys)?),
            _ => {
                let help = suggest(kind, "kinds", Self::KINDS);
                return Err(D::Error::custom(format!("unknown kind of channel `{kind}`; {help}")));
            }
        };
        Ok(Self { settings, base: base.into() })
    }

    /// Checks the keys against each other, and lists the device's ports. It opens nothing.
    pub fn ports(&self) -> Result<Vec<Port>> {
        let ports = self.settings.ports()?;
        keys::check_names(&ports)?;
        Ok(ports)
    }

    /// Opens the device. The error for a missing device, a port in use or a denied permission
    /// gives the fix.
    pub fn open(&self) -> Result<Box<dyn Backend + Send>> {
        self.open_unless(&|| false)
    }

    /// As [`open`](Self::open), but it stops waiting for a late server once `is_interrupted` says so.
    pub fn open_unless(
        &self,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Box<dyn Backend + Send>> {
        self.ports()?;
        let began = Instant::now();
        loop {
            match self.settings.open(&self.base) {
                Err(_) if began.elapsed() < self.settings.patience() && !is_interrupted() => {
                    std::thread::sleep(Duration::from_millis(50));
                }
                Err(error) if !self.settings.patience().is_zero() => {
                    let why = if is_interrupted() {
                        "the wait was interrupted"
                    } else {
                        "`connect_wait` is over"
                    };
                    return Err(Error::input(format!("{}, and {why}", error.message()))
                        .help("start the server, and check `peer`"));
                }
                opened => return opened,
            }
        }
    }
}
