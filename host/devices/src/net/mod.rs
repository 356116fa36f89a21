//! Devices that are sockets or network interfaces.

mod address;
pub(crate) mod can;
pub(crate) mod ethernet;
mod grants;
mod interface;
pub(crate) mod tap;
pub(crate) mod tcp;
mod tcp_client;
mod tcp_server;
pub(crate) mod udp;
mod watch;
