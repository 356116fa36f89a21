//! Decides which requests reach the run: those with the token, from the page itself or a program.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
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
    visits: Mutex<Visits>,
}

/// Who has been here, which tells the end of a run whom to wait for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Visits {
    /// When the latest request ended.
    pub latest: Option<Instant>,
    /// How many requests are under way.
    pub open: usize,
    /// The page has been served, and no page has fetched the end of the run since.
    pub page_awaits_end: bool,
}

/// Counts a request until it is answered or its client has gone.
struct Visit<'a>(&'a Gate);

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        let mut visits = self.0.visits();
        (visits.open, visits.latest) = (visits.open - 1, Some(Instant::now()));
    }
}

impl Gate {
    pub fn new() -> io::Result<Self> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|cause| io::Error::other(cause.to_string()))?;
        let token = format!("{:032x}", u128::from_le_bytes(bytes));
        Ok(Self { token, visits: Mutex::default() })
    }

    pub fn token(&self) -> &str {
        &self.token
    }

    pub fn visits(&self) -> MutexGuard<'_, Visits> {
        self.visits.lock().unwrap_or_else(PoisonError::into_inner)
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
            gate.visits().open += 1;
            let _visit = Visit(&gate);
            next.run(request).await
        }
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
