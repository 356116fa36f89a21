//! Finds the board, and checks that its firmware fits the system file.

use crate::frame::{HELLO, OPEN, PORT, VERSION};
use crate::link::{GLANCE, Link, interrupted, violation};
use crate::{Carries, Config, MAX_PORTS, Port};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use tactus_abi::FromText;
use tactus_abi::{Readable, nanos};
use tactus_error::{Error, Result, closest};

/// Opens the device and greets the board. It gives the link, and how many ports the board has.
pub(crate) fn connect(config: &Config, interrupt: &Arc<AtomicBool>) -> Result<(Link, u64)> {
    let began = Instant::now();
    let is_interrupted = || interrupt.load(Ordering::Relaxed);
    let device = loop {
        match config.device.open() {
            Err(_) if config.dials && began.elapsed() < config.timeout && !is_interrupted() => {
                std::thread::sleep(Duration::from_millis(10));
            }
            opened => break opened?,
        }
    };
    let mut link = Link::new(device, config.timeout, interrupt.clone());

    // The session's number tells this run's answer from one that an earlier run left on the line.
    let session = RandomState::new().hash_one(()) >> 32 | 1;
    let (began, mut asked) = (Instant::now(), None::<Instant>);
    while began.elapsed() < config.timeout {
        if is_interrupted() {
            return Err(interrupted());
        }
        if asked.is_none_or(|asked| asked.elapsed().as_millis() >= GLANCE.into()) {
            link.queue(OPEN, &[VERSION, session], &[]);
            link.flush()?;
            asked = Some(Instant::now());
        }
        // All else is skipped, such as a boot loader's banner.
        if let Some(Ok(frame)) = link.poll()?
            && let (HELLO, Some(([version, answered], _))) = (frame.kind, frame.parts())
            && answered == session
        {
            if version != VERSION {
                return Err(Error::input(format!(
                    "the board speaks version {version} of the link, and this host {VERSION}"
                ))
                .help("build the firmware with this release's tactus_board.h, or update Tactus"));
            }
            let ([.., count], _) = frame.parts::<3>().ok_or_else(|| violation("a short HELLO"))?;
            (link.peer, link.expected) = (Some(link.sender.clone()), 1);
            return Ok((link, count));
        }
    }
    let error = Error::input(format!("no board answered in {}", Readable(nanos(config.timeout))));
    Err(match link.heard {
        0 => error
            .help("start the board, with firmware that calls `tactus_open`, or raise `timeout`"),
        heard => error
            .note(format!("{heard} bytes arrived, but no greeting was among them"))
            .help("check the baud rate, and that the firmware calls `tactus_open` on this line"),
    })
}

/// Reads the board's table of ports, and gives the index in `ports` of each entry.
pub(crate) fn match_ports(link: &mut Link, count: u64, ports: &[Port]) -> Result<Vec<usize>> {
    if count > MAX_PORTS as u64 {
        return Err(Error::input(format!(
            "the firmware has {count} ports; the limit is {MAX_PORTS}"
        ))
        .help("send related values together, as data"));
    }
    let mut order = Vec::new();
    for _ in 0..count {
        let frame = link.receive()?;
        let ([], text) = (frame.parts().filter(|_| frame.kind == PORT))
            .ok_or_else(|| violation("its table of ports is cut short"))?;
        let text = String::from_utf8_lossy(text);
        let (name, ty) = text.rsplit_once(' ').unwrap_or((&text, ""));
        let Some(index) = ports.iter().position(|port| port.name == name) else {
            let help = match closest(name, ports.iter().map(|port| &port.name)) {
                Some(near) => format!("the system file has `{near}`; spell the two alike"),
                None => format!("add `{name} = \"{ty}\"` to `to_board` or `from_board`"),
            };
            let message = format!("the firmware has a port `{name}`, which the system file lacks");
            return Err(Error::input(message).help(help));
        };
        let declared = ports[index].carries;
        if Carries::from_text(ty) != Ok(declared) {
            return Err(Error::input(format!(
                "`{name}` is {ty} in the firmware, but {declared} in the system file"
            ))
            .help("give it the same type in both"));
        }
        if order.contains(&index) {
            return Err(Error::input(format!("the firmware has two ports named `{name}`"))
                .help("rename one"));
        }
        order.push(index);
    }
    match (0..ports.len()).find(|index| !order.contains(index)) {
        None => Ok(order),
        Some(index) => {
            Err(Error::input(format!("the firmware has no port `{}`", ports[index].name))
                .help("add it to the firmware's table, or remove it from the system file"))
        }
    }
}
