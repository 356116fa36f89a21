//! Devices that are sockets or network interfaces.

mod address;
pub(crate) mod can;
pub(crate) mod ethernet;
mod grants;
mod interface;
pub(crate) mod tap;
pub(crate) mod tcp;
pub(crate) mod udp;
mod watch;
