//! What a device looks like to the rest of a system.

use tactus_abi::Type;

/// One port of a device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// Letters, digits and `_`.
    pub name: String,
    /// Which way its values travel.
    pub direction: Direction,
    /// The type of its values.
    pub ty: Type,
    /// Whether it is a FIFO, where every value counts, rather than a signal, which holds the last.
    pub fifo: bool,
    /// The unit of its values, or empty.
    pub unit: String,
    /// Whether its packets are whole Ethernet frames, fit for a pcap file.
    pub ethernet: bool,
}

/// The way that a port's values travel, as the simulation sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From the device into the simulation. The port drives models' inputs.
    Input,
    /// From the simulation out to the device. A model's output drives the port.
    Output,
}

impl Port {
    /// The index of `rx` among [`Port::packets`].
    pub const RX: usize = 0;
    /// The index of `tx` among [`Port::packets`].
    pub const TX: usize = 1;

    /// A signal with no unit.
    pub fn signal(name: impl Into<String>, direction: Direction, ty: Type) -> Self {
        Self { name: name.into(), direction, ty, fifo: false, unit: String::new(), ethernet: false }
    }

    /// The ports of a packet or byte device: the FIFOs `rx` and `tx`.
    pub fn packets() -> Vec<Self> {
        let fifo =
            |name, direction| Self { fifo: true, ..Self::signal(name, direction, Type::Packet) };
        vec![fifo("rx", Direction::Input), fifo("tx", Direction::Output)]
    }

    /// The same as [`Port::packets`], for a device that carries Ethernet frames.
    pub fn frames() -> Vec<Self> {
        Self::packets().into_iter().map(|port| Self { ethernet: true, ..port }).collect()
    }
}
