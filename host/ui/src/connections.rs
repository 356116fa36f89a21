//! Accepts connections, so few and for so short a time that no client can use up descriptors.

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use std::collections::VecDeque;
use std::time::Duration;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

/// One more connection closes the oldest, which a browser simply opens again.
const MAX_CONNECTIONS: usize = 64;
/// How long a connection may take to send its next request's head.
const HEAD_TIME: Duration = Duration::from_secs(10);
const MAX_HEAD: usize = 32 << 10;

pub(crate) async fn serve(listener: TcpListener, router: Router) {
    let mut open = VecDeque::<JoinHandle<_>>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        if open.len() == MAX_CONNECTIONS {
            if let Some(oldest) = open.pop_front() {
                oldest.abort();
            }
            tokio::task::yield_now().await;
        }
        // Without it, answers are only slower.
        let _ = stream.set_nodelay(true);
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new()).header_read_timeout(HEAD_TIME).max_buf_size(MAX_HEAD);
        let service = TowerToHyperService::new(router.clone());
        open.push_back(tokio::spawn(http.serve_connection(TokioIo::new(stream), service)));
    }
}
