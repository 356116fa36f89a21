//! GPIO lines, through version 2 of Linux's character device.

use super::{MAX_PINS, Pins, Wiring, check_distinct};
use crate::config::Settings;
use crate::keys::{Short, Shorthand, Table, any_case};
use crate::sys::{cannot, lost, not_now, open_device, sysfs_folder};
use crate::{Backend, Direction, Drops, Output, Port, Sink};
use gpiocdev_uapi::v2::{self, LineEdgeEvent, LineFlags, LineRequest, LineValues};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};

/// How many edges the kernel keeps for us. It is the most that it allows.
const EDGE_QUEUE: u32 = 1024;
const EDGE_WORDS: usize = size_of::<LineEdgeEvent>() / 8;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    path: Option<PathBuf>,
    slow: Option<bool>,
    #[serde(default)]
    inputs: Table<Short<Line>>,
    #[serde(default)]
    outputs: Table<Short<Line>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Line {
    line: Pins,
    #[serde(default)]
    active_low: bool,
    #[serde(default, deserialize_with = "any_case")]
    bias: Bias,
    #[serde(default, deserialize_with = "any_case")]
    drive: Drive,
    debounce: Option<String>,
    start: Option<u64>,
}

impl Shorthand for Line {
    const KEY: &str = "line";
    const EXPECTED: &str = "a line's number, a list of them, or a table like { line = 17 }";
}

#[derive(Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Bias {
    #[default]
    AsIs,
    PullUp,
    PullDown,
    Disabled,
}

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum Drive {
    #[default]
    PushPull,
    OpenDrain,
    OpenSource,
}

impl Line {
    fn flags(&self, direction: Direction, edges: bool) -> LineFlags {
        let mut flags = match (direction, &self.drive) {
            (Direction::Input, _) if edges => {
                LineFlags::INPUT | LineFlags::EDGE_RISING | LineFlags::EDGE_FALLING
            }
            (Direction::Input, _) => LineFlags::INPUT,
            (Direction::Output, Drive::PushPull) => LineFlags::OUTPUT,
            (Direction::Output, Drive::OpenDrain) => LineFlags::OUTPUT | LineFlags::OPEN_DRAIN,
            (Direction::Output, Drive::OpenSource) => LineFlags::OUTPUT | LineFlags::OPEN_SOURCE,
        };
        flags.set(LineFlags::ACTIVE_LOW, self.active_low);
        match self.bias {
            Bias::AsIs => flags,
            Bias::PullUp => flags | LineFlags::BIAS_PULL_UP,
            Bias::PullDown => flags | LineFlags::BIAS_PULL_DOWN,
            Bias::Disabled => flags | LineFlags::BIAS_DISABLED,
        }
    }

    fn check(&self, port: &Port) -> Result<()> {
        let fault = match port.direction {
            Direction::Input if self.start.is_some() || self.drive != Drive::PushPull => {
                "`start` and `drive` are for outputs"
            }
            Direction::Output if self.debounce.is_some() => "`debounce` is for inputs",
            _ if self.start > Some(port.ty.mask()) => {
                "`start` has more bits than the port has lines"
            }
            _ => return Ok(()),
        };
        Err(Error::input(format!("`{}`: {fault}", port.name)).help("remove or correct that key"))
    }

    fn debounce_micros(&self) -> Result<u32> {
        let nanos = self.debounce.as_deref().map_or(Ok(0), tactus_abi::parse_time);
        let nanos = nanos.map_err(|problem| problem.within("`debounce`"))?;
        Ok(nanos.div_ceil(1000).try_into().unwrap_or(u32::MAX))
    }
}

impl Config {
    fn all(&self) -> impl Iterator<Item = (&str, &Line, Direction)> {
        let inputs = self.inputs.0.iter().map(|entry| (entry, Direction::Input));
        let outputs = self.outputs.0.iter().map(|entry| (entry, Direction::Output));
        inputs.chain(outputs).map(|((name, Short(line)), direction)| (&**name, line, direction))
    }

    /// One request for all the lines, so that one call sets them together.
    fn request(&self, edges: bool) -> Result<(LineRequest, Wiring)> {
        let mut request = LineRequest { consumer: "tactus".into(), ..Default::default() };
        request.event_buffer_size = EDGE_QUEUE;
        let (mut by_flags, mut by_debounce) = (BTreeMap::new(), BTreeMap::new());
        let (mut positions, mut start) = (Vec::new(), LineValues::default());
        for (_, line, direction) in self.all() {
            let first = request.num_lines;
            for (bit, &number) in line.line.numbers.iter().enumerate() {
                let at = request.num_lines as usize;
                request.offsets.set(at, number);
                request.num_lines += 1;
                *by_flags.entry(line.flags(direction, edges).bits()).or_insert(0) |= 1 << at;
                *by_debounce.entry(line.debounce_micros()?).or_insert(0) |= 1 << at;
                if direction == Direction::Output {
                    start.set(at, line.start.unwrap_or(0) >> bit & 1 == 1);
                }
            }
            positions.push((first..request.num_lines).collect());
        }
        by_debounce.remove(&0);
        if by_flags.len() + by_debounce.len() >= v2::NUM_ATTRS_MAX {
            return Err(Error::input("the lines of one channel take 9 different settings at most")
                .help("move some to a second channel"));
        }
        let config = &mut request.config;
        config.add_values(&start);
        by_debounce.into_iter().for_each(|(micros, mask)| config.add_debounce(micros, mask));
        for (flags, mask) in by_flags {
            config.add_flags(LineFlags::from_bits_retain(flags), mask);
        }
        Ok((request, Wiring::new(positions, self.inputs.0.len())))
    }

    /// Refuses a line that the chip lacks or has given away.
    fn check_free(&self, chip: &File, name: &str) -> Result<()> {
        let info = v2::get_chip_info(chip).map_err(|_| {
            Error::input(format!("{name} is not a GPIO chip")).help("`gpiodetect` lists the chips")
        })?;
        for &number in self.all().flat_map(|(_, line, _)| &line.line.numbers) {
            if number >= info.num_lines {
                return Err(Error::input(format!("{name} has no line {number}"))
                    .help(format!("its {} lines count from 0; see `gpioinfo`", info.num_lines)));
            }
            if let Ok(line) = v2::get_line_info(chip, number)
                && line.flags.contains(LineFlags::USED)
            {
                let user = String::from(&line.consumer);
                return Err(Error::input(format!("line {number} of {name} is in use by `{user}`"))
                    .help("stop that program or driver, or choose another line"));
            }
        }
        Ok(())
    }
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        check_distinct("line", self.all().map(|(name, line, _)| (name, &line.line)))?;
        self.request(true)?;
        let port = |(name, line, direction): (&str, &Line, _)| {
            let port = line.line.port(name, direction);
            line.check(&port).map(|()| port)
        };
        self.all().map(port).collect()
    }

    fn open(&self, base: &Path) -> Result<Box<dyn Backend + Send>> {
        let path = base.join(self.path.as_deref().unwrap_or("/dev/gpiochip0".as_ref()));
        let name = format!("`{}`", path.display());
        let chip = open_device(&path, "`gpiodetect` lists the chips")?;
        self.check_free(&chip, &name)?;
        let (with_edges, wiring) = self.request(true)?;
        let (without, _) = self.request(false)?;
        let offsets = without.offsets.0[..without.num_lines as usize].to_vec();
        // Lines that have no interrupt refuse to report edges, and must be polled.
        let (lines, edges) = (v2::get_line(&chip, with_edges).map(|lines| (lines, true)))
            .or_else(|_| v2::get_line(&chip, without).map(|lines| (lines, false)))
            .map_err(os_error)
            .and_then(|opened| {
                fcntl(&opened.0, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
                Ok(opened)
            })
            .map_err(|cause| {
                cannot(format_args!("request the lines of {name}"), cause).help(
                    "check that the chip supports each line's direction, `bias` and `debounce`",
                )
            })?;
        let name = format!("the GPIO chip {name}");
        let slow = self.slow.unwrap_or_else(|| behind_a_bus(&chip));
        Ok(Box::new(Gpio {
            lines,
            name,
            slow,
            edges,
            offsets,
            wiring,
            levels: None,
            serial: 0,
            line_serials: [0; MAX_PINS],
            stale: false,
            drops: Drops::default(),
        }))
    }
}

/// Whether each access to the chip is a transfer over I2C, SPI or USB, which takes long.
fn behind_a_bus(chip: &File) -> bool {
    let folder = sysfs_folder(chip).canonicalize().unwrap_or_default();
    let mut buses =
        folder.ancestors().filter_map(|device| device.join("subsystem").read_link().ok());
    buses.any(|bus| ["i2c", "spi", "usb", "hid"].iter().any(|slow| bus.ends_with(slow)))
}

fn os_error(cause: v2::Error) -> io::Error {
    match cause {
        v2::Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other),
    }
}

struct Gpio {
    lines: File,
    name: String,
    slow: bool,
    /// Whether the kernel reports the inputs' edges.
    edges: bool,
    /// The line at each position.
    offsets: Vec<u32>,
    wiring: Wiring,
    /// The inputs' levels after the last edge, or `None` if they must be asked for.
    levels: Option<u64>,
    /// The kernel's number for the last edge.
    serial: u32,
    /// The same for each line.
    line_serials: [u32; MAX_PINS],
    /// Whether `levels` may have missed an edge.
    stale: bool,
    drops: Drops,
}

impl Gpio {
    /// Takes the oldest edge from the kernel, and hands it on if the levels before it are known.
    fn take_edge(&mut self, sink: &mut Sink<'_>) -> io::Result<bool> {
        let mut words = [0; EDGE_WORDS];
        match v2::read_event(&self.lines, &mut words).map_err(os_error) {
            Err(cause) if not_now(&cause) => return Ok(false),
            outcome => outcome?,
        };
        let edge = LineEdgeEvent::from_slice(&words).map_err(os_error)?;
        // A gap in the request's numbers may hide the last edge of any line. Only the line's own
        // numbers give a true count: the others also skip interrupts that came while it was set up.
        let previous = std::mem::replace(&mut self.serial, edge.seqno);
        self.stale |= edge.seqno != previous.wrapping_add(1);
        let Some(at) = self.offsets.iter().position(|&offset| offset == edge.offset) else {
            return Ok(true);
        };
        let previous = std::mem::replace(&mut self.line_serials[at], edge.line_seqno);
        self.drops.input += u64::from(edge.line_seqno.wrapping_sub(previous).saturating_sub(1));
        if let Some(levels) = &mut self.levels {
            let high = edge.kind == v2::LineEdgeEventKind::RisingEdge as u32;
            // The kernel takes an edge's kind from a later reading, so a pulse that was over by then repeats the level.
            // Some drivers report the first level of a line as an edge.
            if previous != 0 && !self.stale && high == (*levels >> at & 1 == 1) {
                self.drops.lose(|| {
                    Error::input(format!(
                        "a pulse on line {} of {} was over before Linux read its level",
                        edge.offset, self.name
                    ))
                    .help("lengthen the pulses, or set `debounce` if they are noise")
                });
            }
            *levels = *levels & !(1 << at) | u64::from(high) << at;
            self.wiring.report(*levels, sink);
        }
        Ok(true)
    }

    fn take_input(&mut self, limit: usize, sink: &mut Sink<'_>) -> io::Result<()> {
        let mut drained = false;
        if self.edges {
            // At first, the edges that are queued are older than the levels asked for below.
            for _ in 0..if self.levels.is_some() { limit } else { EDGE_QUEUE as usize } {
                drained = !self.take_edge(sink)?;
                if drained {
                    break;
                }
            }
        }
        let mask = self.wiring.input_mask();
        if mask != 0 && (!self.edges || self.levels.is_none() || self.stale) {
            // Edges that are still queued will undo these levels, so they are asked for again.
            self.stale &= !drained;
            let mut values = LineValues { bits: 0, mask };
            v2::get_line_values(&self.lines, &mut values).map_err(os_error)?;
            self.levels = Some(values.bits);
            self.wiring.report(values.bits, sink);
        }
        Ok(())
    }
}

impl Backend for Gpio {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        self.take_input(limit, sink).map_err(|cause| lost(&self.name, cause))
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        let (bits, mask) = self.wiring.combine(outputs);
        if mask != 0 {
            v2::set_line_values(&self.lines, &LineValues { bits, mask })
                .map_err(|cause| lost(&self.name, os_error(cause)))?;
        }
        Ok(outputs.len())
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.edges.then(|| self.lines.as_fd()).into_iter().collect()
    }

    fn may_block(&self) -> bool {
        self.slow
    }

    fn drops(&mut self) -> Drops {
        self.drops.clone()
    }
}
