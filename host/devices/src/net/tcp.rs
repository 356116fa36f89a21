//! TCP: a byte stream to one server, or from several clients.

use super::address::{Endpoint, bind_error, canonical};
use super::tcp_client::Connection;
use super::tcp_server::Server;
use crate::config::Settings;
use crate::keys::Time;
use crate::stream::max_wait;
use crate::{Backend, Port};
use serde::Deserialize;
use socket2::{SockRef, TcpKeepalive};
use std::io;
use std::net::TcpStream;
use std::path::Path;
use std::time::Duration;
use tactus_error::{Error, Result};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    bind: Option<Endpoint>,
    peer: Option<Endpoint>,
    connect_wait: Option<Time>,
    #[serde(default)]
    reconnect: bool,
    max_wait: Option<Time>,
}

impl Settings for Config {
    fn ports(&self) -> Result<Vec<Port>> {
        if self.bind.is_some() == self.peer.is_some() {
            return Err(Error::input("a TCP channel needs either `bind` or `peer`").help(
                "use `bind = \"127.0.0.1:9000\"` to accept clients, \
                 or `peer = \"127.0.0.1:9000\"` to connect to a server",
            ));
        }
        if self.bind.is_some() && (self.reconnect || self.connect_wait.is_some()) {
            return Err(Error::input(
                "`connect_wait` and `reconnect` are for a channel with a `peer`",
            )
            .help("remove that key; a server takes clients at any time"));
        }
        Ok(Port::packets())
    }

    fn patience(&self) -> Duration {
        self.connect_wait.map_or(Duration::ZERO, |Time(time)| time)
    }

    fn open(&self, _: &Path) -> Result<Box<dyn Backend + Send>> {
        if let Some(peer) = &self.peer {
            let peer = canonical(peer.resolve()?);
            return Ok(Box::new(Connection::open(peer, self.reconnect, max_wait(self.max_wait))?));
        }
        let local = self.bind.as_ref().unwrap_or(&Endpoint::loopback(0)).resolve()?;
        let server = Server::listen(local, max_wait(self.max_wait))
            .map_err(|cause| bind_error("TCP", local, cause))?;
        Ok(Box::new(server))
    }
}

/// Sends each write at once, and notices within half a minute that an idle peer has gone.
pub(super) fn prepare(stream: TcpStream) -> io::Result<TcpStream> {
    let pause = Duration::from_secs(5);
    let probes = TcpKeepalive::new().with_time(pause).with_interval(pause).with_retries(4);
    SockRef::from(&stream).set_tcp_keepalive(&probes)?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(stream)
}
