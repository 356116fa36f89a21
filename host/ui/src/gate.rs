//! Decides which requests reach the run: those with the token, from the page itself or a program.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use subtle::ConstantTimeEq;

/// No answer is kept, framed, guessed at or read by another site, and the address goes nowhere.
const HEADERS: [(&str, &str); 5] = [
    ("cache-control", "no-store"),
    ("content-security-policy", "frame-ancestors 'none'"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
];

#[derive(Debug)]
pub(crate) struct Gate {
    token: String,
    admitted: Mutex<Option<Instant>>,
}

impl Gate {
    pub fn new() -> io::Result<Self> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|cause| io::Error::other(cause.to_string()))?;
        let token = format!("{:032x}", u128::from_le_bytes(bytes));
        Ok(Self { token, admitted: Mutex::new(None) })
    }

    pub fn token(&self) -> &str {
        &self.token
    }

    pub fn has_admitted_within(&self, time: Duration) -> bool {
        let admitted = self.admitted.lock().unwrap_or_else(PoisonError::into_inner);
        admitted.is_some_and(|last| last.elapsed() < time)
    }

    fn refusal(&self, path: &str, headers: &HeaderMap) -> Option<&'static str> {
        let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        // A site can point its own name at 127.0.0.1. Any port will do, as a tunnel may change it.
        let host = text(header::HOST.as_str()).unwrap_or_default();
        let name = host.rsplit_once(':').map_or(host, |(name, _)| name);
        if !["127.0.0.1", "localhost", "[::1]"].iter().any(|own| own.eq_ignore_ascii_case(name)) {
            return Some("This page is served only under the names 127.0.0.1 and localhost.\n");
        }
        let is_foreign = |origin: &str| origin.strip_prefix("http://") != Some(host);
        let is_fetched_from_afar =
            matches!(text("sec-fetch-site"), Some("cross-site" | "same-site"))
                && text("sec-fetch-dest") != Some("document");
        if text(header::ORIGIN.as_str()).is_some_and(is_foreign) || is_fetched_from_afar {
            return Some("Requests from other origins are refused.\n");
        }
        let token = path.split('/').nth(1).unwrap_or_default();
        let is_known = bool::from(token.as_bytes().ct_eq(self.token.as_bytes()));
        (!is_known)
            .then_some("Open the whole address that the run printed. Each run has its own.\n")
    }
}

pub(crate) async fn guard(State(gate): State<Arc<Gate>>, request: Request, next: Next) -> Response {
    let mut response = match gate.refusal(request.uri().path(), request.headers()) {
        Some(text) => (StatusCode::FORBIDDEN, text).into_response(),
        None => {
            let response = next.run(request).await;
            *gate.admitted.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
            response
        }
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
