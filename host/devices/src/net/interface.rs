//! Network interfaces, by name.

use crate::Drops;
use crate::packets::Sent;
use crate::sys::{cannot, lost, not_now};
use pnet_datalink::NetworkInterface;
use std::io;
use std::net::IpAddr;
use std::os::fd::{AsFd, AsRawFd};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result, suggest};

/// Refuses a name that Linux would refuse, cut short, or take for a pattern.
pub(crate) fn check_name(name: &str) -> Result<()> {
    let odd = |c: char| c.is_whitespace() || c.is_control() || "/:%".contains(c);
    if name.is_empty() || name.len() >= libc::IFNAMSIZ || name.contains(odd) {
        return Err(Error::input(format!("`{name}` cannot be the name of a network interface"))
            .help(
                "give up to 15 bytes, with no space, `/`, `:` or `%`; `ip link` lists the names",
            ));
    }
    Ok(())
}

/// The interface of that name.
pub(crate) fn find(name: &str) -> Result<NetworkInterface> {
    let mut all = pnet_datalink::interfaces();
    match all.iter().position(|interface| interface.name == name) {
        Some(index) => Ok(all.swap_remove(index)),
        None => Err(Error::input(format!("there is no network interface `{name}`")).help(suggest(
            name,
            "interfaces",
            all.iter().map(|interface| &interface.name),
        ))),
    }
}

/// Every IP address of this machine.
pub(crate) fn local_addresses() -> Vec<IpAddr> {
    let networks = pnet_datalink::interfaces().into_iter().flat_map(|interface| interface.ips);
    networks.map(|network| network.ip()).collect()
}

/// The interface of that name, if it is up.
pub(crate) fn find_up(name: &str) -> Result<NetworkInterface> {
    let interface = find(name)?;
    if !interface.is_up() {
        return Err(Error::input(format!("the network interface `{name}` is down"))
            .help(format!("bring it up: `sudo ip link set {name} up`")));
    }
    Ok(interface)
}

/// Makes an ioctl that takes an `ifreq` with this name and `value`. It gives the first bytes of
/// the value that comes back.
pub(crate) fn request(
    device: &impl AsFd,
    name: &str,
    code: libc::Ioctl,
    value: &[u8],
) -> io::Result<[u8; 4]> {
    let mut request = [0; size_of::<libc::ifreq>()];
    request[..libc::IFNAMSIZ][..name.len()].copy_from_slice(name.as_bytes());
    request[libc::IFNAMSIZ..][..value.len()].copy_from_slice(value);
    // SAFETY: the kernel copies one `ifreq` in and out, and no caller's value holds a pointer.
    nix::Error::result(unsafe { libc::ioctl(device.as_fd().as_raw_fd(), code, &mut request) })?;
    Ok(std::array::from_fn(|index| request[libc::IFNAMSIZ + index]))
}

/// Tells whether an interface has a carrier. Without one, Linux takes a frame and drops it in silence.
pub(crate) struct Carrier {
    interface: String,
    /// The last answer, and when a send last asked for one.
    is_there: bool,
    asked: Option<Instant>,
}

impl Carrier {
    /// In a burst, one answer stands for the frames of this much time.
    const FRESH: Duration = Duration::from_millis(1);

    pub fn of(interface: &str) -> Self {
        Self { interface: interface.into(), is_there: has_link(interface), asked: None }
    }

    /// Turns the `outcome` of a send into an error if the frame went nowhere. It is asked after the
    /// send, so that it delays no frame.
    pub fn confirm(&mut self, socket: &impl AsFd, outcome: io::Result<usize>) -> io::Result<usize> {
        let length = outcome?;
        if self.asked.is_none_or(|since| since.elapsed() > Self::FRESH) {
            let flags = request(socket, &self.interface, libc::SIOCGIFFLAGS as _, &[]);
            let is_running = |[a, b, ..]: [u8; 4]| {
                i32::from(u16::from_ne_bytes([a, b])) & libc::IFF_RUNNING != 0
            };
            // That flag can be up to a second behind, so it alone does not bring back a carrier that was missing.
            self.is_there =
                flags.map_or(true, is_running) && (self.is_there || has_link(&self.interface));
            self.asked = Some(Instant::now());
        }
        if !self.is_there {
            return Err(io::Error::other(
                "it has no carrier, as when a cable is out or a CAN controller is bus-off",
            ));
        }
        Ok(length)
    }
}

/// Whether the driver has a carrier at this moment. Asking takes far longer than a send.
fn has_link(name: &str) -> bool {
    find(name).map_or(true, |interface| interface.is_lower_up())
}

/// What the `outcome` of sending a frame means: only the loss of the device ends the run.
pub(crate) fn sent(
    outcome: io::Result<usize>,
    device: &str,
    frame: &[u8],
    drops: &mut Drops,
) -> Result<Sent> {
    let Err(cause) = outcome else { return Ok(Sent::Done) };
    let help = match cause.raw_os_error() {
        _ if not_now(&cause) => return Ok(Sent::Later),
        Some(libc::ENETDOWN | libc::ENODEV | libc::ENXIO) => return Err(lost(device, cause)),
        Some(libc::EMSGSIZE) => "send shorter frames, or raise the interface's MTU",
        _ => "check that the link is connected, and that its far end keeps up",
    };
    drops.refuse(|| {
        cannot(format_args!("send {} bytes on {device}", frame.len()), cause).help(help)
    });
    Ok(Sent::Done)
}
