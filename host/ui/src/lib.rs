//! Serves the live page of a run, on loopback, from a thread of its own.
//!
//! ```no_run
//! let mut simulation = tactus::System::open("system.toml")?.build()?;
//! let server = tactus_ui::Server::start(simulation.remote(), 0)?;
//! println!("{}", server.address());
//! simulation.run(&tactus::Interrupt::new())?;
//! server.finish();
//! # Ok::<(), tactus::Error>(())
//! ```

#![forbid(unsafe_code)]

mod connections;
mod gate;
mod routes;

use gate::Gate;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tactus_error::{Error, Result, reason};
use tactus_realtime::Interrupt;
use tactus_runner::Remote;
use tokio::sync::oneshot;

/// A page that has asked for nothing for this long is closed, or has all that it needs.
const QUIET: Duration = Duration::from_secs(1);
/// The same for a page that has not fetched the end yet, which may only be loading or held up.
const PAGE_QUIET: Duration = Duration::from_secs(3);
/// The longest wait after SIGTERM, which must end the program within a second.
const TERMINATING: Duration = Duration::from_millis(500);
/// The longest that the end of a run waits for pages.
const PATIENCE: Duration = Duration::from_secs(5);

/// The server of one run's page. Dropping it closes every connection.
#[derive(Debug)]
pub struct Server {
    address: String,
    gate: Arc<Gate>,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    /// Listens on this `port` of 127.0.0.1, or with 0 on any that is free.
    pub fn start(remote: Remote, port: u16) -> Result<Self> {
        let failed = |cause: io::Error| {
            let at = if port == 0 { String::new() } else { format!(" on port {port}") };
            Error::input(format!("cannot serve the live page{at}: {}", reason(&cause))).help(
                match port {
                    0 => "check that the loopback interface is up, and `ulimit -n`",
                    _ => "give another `--ui-port`, or leave it out for any free port",
                },
            )
        };
        let gate = Arc::new(Gate::new().map_err(failed)?);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(failed)?;
        let address =
            format!("http://{}/{}/", listener.local_addr().map_err(failed)?, gate.token());
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.enable_all().thread_name("ui").max_blocking_threads(8);
        let runtime = runtime.build().map_err(failed)?;
        let listener = {
            let _inside = runtime.enter();
            listener.set_nonblocking(true).map_err(failed)?;
            tokio::net::TcpListener::from_std(listener).map_err(failed)?
        };
        let (router, (stop, stopped)) = (routes::router(remote, gate.clone()), oneshot::channel());
        let serve = move || {
            runtime.spawn(connections::serve(listener, router));
            let _ = runtime.block_on(stopped);
        };
        let thread = thread::Builder::new().name("ui".into()).spawn(serve).map_err(failed)?;
        Ok(Self { address, gate, thread: Some((stop, thread)) })
    }

    /// The page's address. It holds the token, so whoever knows it can steer the run.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Lets an open page fetch how the run ended, for 5 s at most, and stops.
    pub fn finish(self) {
        self.finish_unless(&Interrupt::new(), Duration::ZERO);
    }

    /// Whether any page or script has made a request.
    pub fn was_visited(&self) -> bool {
        let visits = self.gate.visits();
        visits.latest.is_some() || visits.open > 0
    }

    /// As [`finish`](Self::finish), but if nobody has come yet, it first waits up to `for_first`
    /// for a page to be opened, or until `interrupt` is triggered.
    pub fn finish_unless(self, interrupt: &Interrupt, for_first: Duration) {
        let nap = || thread::sleep(Duration::from_millis(10));
        let began = Instant::now();
        while !self.was_visited() && began.elapsed() < for_first && !interrupt.is_triggered() {
            nap();
        }
        let began = Instant::now();
        while began.elapsed() < if interrupt.is_terminated() { TERMINATING } else { PATIENCE } {
            let visits = *self.gate.visits();
            let quiet = if visits.page_awaits_end { PAGE_QUIET } else { QUIET };
            if visits.open == 0 && visits.latest.is_none_or(|latest| latest.elapsed() > quiet) {
                break;
            }
            nap();
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
