//! Serial lines, through termios.

use crate::config::Settings;
use crate::keys::any_case;
use crate::stream::Stream;
use crate::sys::{cannot, open_device};
use crate::{Backend, Drops, Output, Port, Sink};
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
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        let (key, range) = match self {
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
        let actual = self.configure(&file, baud).map_err(|cause| {
            cannot(format_args!("set up {name}"), cause)
                .help("check that it supports these data bits, stop bits, parity and flow control")
        })?;
        // A driver that cannot make a rate picks another, and reports success.
        if actual.abs_diff(baud) > baud / 40 {
            return Err(Error::input(format!("{name} cannot run at {baud} baud"))
                .help(format!("choose a rate that it supports, such as {actual}")));
        }
        let faults = faults(&file).unwrap_or(0);
        Ok(Box::new(Serial {
            stream: Stream::new(file, name, None),
            faults_before: faults,
            faults,
        }))
    }
}

impl Config {
    /// Makes the line raw, and gives the rate that the driver settled on.
    fn configure(&self, file: &File, baud: u32) -> io::Result<u32> {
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
        termios::tcsetattr(file, SetArg::TCSANOW, &line)?;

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
        Ok(line.c_ospeed)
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

    fn drops(&mut self) -> Drops {
        self.faults = faults(&self.stream.device).unwrap_or(self.faults);
        Drops { input: self.faults.wrapping_sub(self.faults_before).into(), ..Drops::default() }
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
    }
}
