//! Serial lines, through termios.

mod driver;

use crate::config::Settings;
use crate::keys::{Time, any_case};
use crate::stream::{Stream, max_wait};
use crate::sys::{cannot, open_device};
use crate::{Backend, Drops, Output, Port, Sink};
use driver::{PortInfo, Rs485, swap_low_latency};
use nix::sys::termios::{self, ControlFlags, FlushArg, InputFlags, SetArg};
use serde::Deserialize;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result};

nix::ioctl_read_bad!(get_settings, libc::TCGETS2, libc::termios2);
nix::ioctl_write_ptr_bad!(set_settings, libc::TCSETS2, libc::termios2);
nix::ioctl_read_bad!(get_counters, libc::TIOCGICOUNT, [u32; 20]);
nix::ioctl_read_bad!(get_unsent, libc::TIOCOUTQ, libc::c_int);

/// At the end, a line that sends nothing for this long is given up on.
const STALLED: Duration = Duration::from_secs(1);

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    path: PathBuf,
    baud: Option<u32>,
    data_bits: Option<u8>,
    stop_bits: Option<u8>,
    #[serde(default, deserialize_with = "any_case")]
    parity: Parity,
    #[serde(default, deserialize_with = "any_case")]
    flow_control: Flow,
    low_latency: Option<bool>,
    #[serde(default)]
    rs485: bool,
    #[serde(default)]
    rts_active_low: bool,
    rts_before: Option<Time>,
    rts_after: Option<Time>,
    max_wait: Option<Time>,
}

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Parity {
    #[default]
    None,
    Even,
    Odd,
}

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Flow {
    #[default]
    None,
    Hardware,
    Software,
}

struct Serial {
    stream: Stream<File>,
    /// The driver's count of bad and lost bytes when the line was opened.
    faults_before: u32,
    faults: u32,
    /// The settings to put back at the end, since they outlast the run.
    low_latency_before: Option<bool>,
    rs485_before: Option<Rs485>,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        if !self.rs485 && (self.rts_active_low || self.rts_before.or(self.rts_after).is_some()) {
            return Err(Error::input(
                "`rts_active_low`, `rts_before` and `rts_after` are for RS-485",
            )
            .help("add `rs485 = true`"));
        }
        if self.rs485 && self.flow_control == Flow::Hardware {
            return Err(Error::input("RS-485 and hardware flow control both need RTS")
                .help("remove one of the two keys"));
        }
        let is_odd = |delay: &Option<Time>| {
            delay.is_some_and(|Time(it)| it.as_millis() > 100 || it.subsec_nanos() % 1_000_000 > 0)
        };
        let (key, range) = match self {
            Self { rts_before, .. } if is_odd(rts_before) => {
                ("rts_before", "whole milliseconds, up to \"100ms\"")
            }
            Self { rts_after, .. } if is_odd(rts_after) => {
                ("rts_after", "whole milliseconds, up to \"100ms\"")
            }
            Self { baud: Some(0), .. } => ("baud", "a rate like 115200"),
            Self { data_bits: Some(..5 | 9..), .. } => ("data_bits", "5, 6, 7 or 8"),
            Self { stop_bits: Some(0 | 3..), .. } => ("stop_bits", "1 or 2"),
            _ => return Ok(Port::packets()),
        };
        Err(Error::input(format!("`{key}` is out of range")).help(format!("give {range}")))
    }

    fn open(&self, base: &Path) -> Result<Box<dyn Backend + Send>> {
        let path = base.join(&self.path);
        let name = format!("the serial line `{}`", path.display());
        let lister = "`ls /dev/serial/by-id` lists the adapters that are plugged in";
        let file = open_device(&path, lister)?;
        if !file.is_terminal() {
            let message = format!("`{}` is not a serial line", path.display());
            return Err(Error::input(message).help(lister));
        }
        if let Err(std::fs::TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input(format!("{name} is in use"))
                .help(format!("stop what uses it: `fuser -v {}` names it", path.display())));
        }
        let baud = self.baud.unwrap_or(115_200);
        let (reported, refused) = self.configure(&file, baud).map_err(|cause| {
            cannot(format_args!("set up {name}"), cause)
                .help("check that it supports these data bits, stop bits, parity and flow control")
        })?;
        // A driver that cannot take a setting picks another, and reports success.
        if let Some(key) = refused {
            return Err(Error::input(format!("{name} does not take this `{key}`"))
                .help("choose a setting that it supports; a pseudo-terminal always has 8 data bits and no parity"));
        }
        let actual = PortInfo::of(&file).map_or(reported, |port| port.real_rate(reported));
        if actual.abs_diff(baud) > baud / 40 {
            return Err(Error::input(format!("{name} cannot run at {baud} baud"))
                .help(format!("choose a rate that it supports, such as {actual}")));
        }
        let faults = faults(&file).unwrap_or(0);
        let low_latency_before = swap_low_latency(&file, self.low_latency.unwrap_or(true));
        let stream = Stream::new(file, name.clone(), None, max_wait(self.max_wait));
        let mut serial = Serial {
            stream,
            faults_before: faults,
            faults,
            low_latency_before,
            rs485_before: None,
        };
        if self.low_latency == Some(true) && low_latency_before.is_none() {
            return Err(Error::input(format!("{name} does not take the low-latency flag"))
                .help("remove `low_latency`"));
        }
        if self.rs485 {
            let file = &serial.stream.device;
            let delays = [self.rts_before, self.rts_after]
                .map(|it| it.map_or(0, |Time(it)| it.as_millis() as u32));
            let before = Rs485::of(file);
            serial.rs485_before = before.as_ref().ok().copied();
            before.and_then(|mode| mode.enabled(self.rts_active_low, delays).apply(file)).map_err(|cause| {
                cannot(format_args!("put {name} in RS-485 mode"), cause)
                    .help("use a port whose driver has that mode; an adapter that switches its direction by itself needs no `rs485`")
            })?;
        }
        Ok(Box::new(serial))
    }
}

impl Config {
    /// Makes the line raw, and gives the rate that the driver reports and the first key that it did not take.
    fn configure(&self, file: &File, baud: u32) -> io::Result<(u32, Option<&'static str>)> {
        use {ControlFlags as Control, InputFlags as Input};
        let mut line = termios::tcgetattr(file)?;
        termios::cfmakeraw(&mut line);
        let sizes = [Control::CS5, Control::CS6, Control::CS7, Control::CS8];
        let control = &mut line.control_flags;
        control.remove(Control::CSIZE | Control::CMSPAR);
        control.insert(sizes[usize::from(self.data_bits.unwrap_or(8) - 5)]);
        control.insert(Control::CLOCAL | Control::CREAD);
        control.set(Control::CSTOPB, self.stop_bits == Some(2));
        control.set(Control::PARENB, self.parity != Parity::None);
        control.set(Control::PARODD, self.parity == Parity::Odd);
        control.set(Control::CRTSCTS, self.flow_control == Flow::Hardware);
        // A damaged byte is left out and counted, never passed on as a zero.
        line.input_flags = Input::IGNBRK | Input::IGNPAR | Input::INPCK;
        line.input_flags.set(Input::IXON | Input::IXOFF, self.flow_control == Flow::Software);
        termios::tcflush(file, FlushArg::TCIFLUSH)?;
        // The C library reports some refusals as EINVAL. Reading the settings back says which it was.
        termios::tcsetattr(file, SetArg::TCSANOW, &line)
            .or_else(|cause| if cause == nix::Error::EINVAL { Ok(()) } else { Err(cause) })?;
        let wanted = line.control_flags.bits();

        // termios knows only a fixed list of rates. Linux's own form takes any.
        // SAFETY: all zeros is a `termios2`, and each call takes one of those.
        let line = unsafe {
            let mut line: libc::termios2 = std::mem::zeroed();
            get_settings(file.as_raw_fd(), &mut line)?;
            line.c_cflag = line.c_cflag & !(libc::CBAUD | libc::CIBAUD) | rate_code(baud);
            (line.c_ispeed, line.c_ospeed) = (baud, baud);
            set_settings(file.as_raw_fd(), &line)?;
            get_settings(file.as_raw_fd(), &mut line)?;
            line
        };
        let keys = [
            (libc::CSIZE, "data_bits"),
            (libc::PARENB | libc::PARODD, "parity"),
            (libc::CSTOPB, "stop_bits"),
            (libc::CRTSCTS, "flow_control"),
        ];
        let refused = keys.into_iter().find(|(bits, _)| (line.c_cflag ^ wanted) & bits != 0);
        Ok((line.c_ospeed, refused.map(|(_, key)| key)))
    }
}

/// The common rates go by their codes, so that `stty` and programs that use the line later can
/// read them.
fn rate_code(baud: u32) -> libc::tcflag_t {
    match baud {
        1200 => libc::B1200,
        2400 => libc::B2400,
        4800 => libc::B4800,
        9600 => libc::B9600,
        19_200 => libc::B19200,
        38_400 => libc::B38400,
        57_600 => libc::B57600,
        115_200 => libc::B115200,
        _ => libc::BOTHER,
    }
}

/// The driver's count of framing errors, overruns and parity errors, if it keeps one.
fn faults(file: &File) -> Option<u32> {
    let mut counters = [0; 20];
    // SAFETY: a `serial_icounter_struct` is 20 integers.
    unsafe { get_counters(file.as_raw_fd(), &mut counters) }.ok()?;
    let [_, _, _, _, _, _, frame, overrun, parity, _, buffer_overrun, ..] = counters;
    Some([frame, overrun, parity, buffer_overrun].into_iter().fold(0, u32::wrapping_add))
}

impl Backend for Serial {
    fn read(&mut self, limit: usize, sink: &mut Sink<'_>) -> Result<()> {
        self.stream.read(limit, sink)
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        self.stream.write(outputs)
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        self.stream.descriptors()
    }

    fn max_wait(&self) -> Option<Duration> {
        self.stream.max_wait()
    }

    fn cut_off(&mut self) {
        self.stream.cut_off();
    }

    fn drops(&mut self) -> Drops {
        self.faults = faults(&self.stream.device).unwrap_or(self.faults);
        Drops { input: self.faults.wrapping_sub(self.faults_before).into(), ..self.stream.drops() }
    }
}

impl Drop for Serial {
    /// Lets the last bytes out. Closing would wait 30 s for a line that flow control has stopped.
    fn drop(&mut self) {
        let file = &self.stream.device;
        let (mut unsent, mut least, mut progress) = (0, libc::c_int::MAX, Instant::now());
        // SAFETY: the call writes one integer.
        while unsafe { get_unsent(file.as_raw_fd(), &mut unsent) }.is_ok() && unsent > 0 {
            if unsent < least {
                (least, progress) = (unsent, Instant::now());
            } else if progress.elapsed() > STALLED {
                _ = termios::tcflush(file, FlushArg::TCOFLUSH);
                break;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        if let Some(was) = self.low_latency_before {
            swap_low_latency(file, was);
        }
        if let Some(mode) = self.rs485_before {
            _ = termios::tcdrain(file);
            _ = mode.apply(file);
        }
    }
}
