//! What the page and scripts can ask for. docs/live.md describes each route.

use crate::gate::{Gate, guard};
use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, RawQuery, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Extension, Json, Router, middleware};
use serde::Deserialize;
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tactus_abi::{ItemKind, nanos, parse_time};
use tactus_error::Error;
use tactus_runner::{Command, Remote};

const MAX_BODY: usize = 256 << 10;
/// How long an answer waits for the run before it gives the status that it has.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
#[serde(tag = "command", rename_all = "lowercase", deny_unknown_fields)]
enum Posted {
    Set { name: String, value: Value },
    Pause {},
    Resume {},
    Step { time: Option<Value> },
    Speed { value: Value },
    Stop {},
}

pub(crate) fn router(remote: Remote, gate: Arc<Gate>) -> Router {
    let home = format!("/{}/", gate.token());
    let to_home = Redirect::temporary(&home);
    Router::new()
        .route(home.trim_end_matches('/'), get(async || to_home))
        .route(&home, get(page))
        .route(&format!("{home}keeper.js"), get(keeper))
        .route(&format!("{home}report"), get(report))
        .route(&format!("{home}end"), get(end))
        .route(&format!("{home}view"), get(view))
        .route(&format!("{home}inputs"), get(inputs))
        .route(&format!("{home}status"), get(status))
        .route(&format!("{home}command"), post(command))
        .layer(DefaultBodyLimit::max(MAX_BODY))
        .layer(Extension(gate.clone()))
        .layer(middleware::from_fn_with_state(gate, guard))
        .with_state(remote)
}

async fn page(Extension(gate): Extension<Arc<Gate>>) -> Html<String> {
    gate.visits().page_awaits_end = true;
    let (script, style) =
        (include_str!("../page/controls.js"), include_str!("../page/controls.css"));
    Html(tactus_report::live_page(script, style))
}

async fn keeper() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/javascript")], include_str!("../page/keeper.js"))
}

async fn report(State(remote): State<Remote>) -> Html<String> {
    let asker = remote.clone();
    let _ = tokio::task::spawn_blocking(move || asker.status(PATIENCE)).await;
    Html(remote.capture().report())
}

/// Answers with the report as soon as the run has ended, or with nothing after a while. A browser
/// slows the timers of a hidden tab, but not the requests that it has under way.
async fn end(State(remote): State<Remote>, Extension(gate): Extension<Arc<Gate>>) -> Response {
    let began = Instant::now();
    while !remote.capture().has_ended() {
        if began.elapsed() > 2 * PATIENCE {
            return StatusCode::NO_CONTENT.into_response();
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    let report = remote.capture().report();
    gate.visits().page_awaits_end = false;
    Html(report).into_response()
}

/// This works on the server's one thread, so any number of pages take one core at most.
async fn view(State(remote): State<Remote>, RawQuery(query): RawQuery) -> Response {
    match remote.capture().view(&query.unwrap_or_default()) {
        Ok(view) => ([(header::CONTENT_TYPE, "application/json")], view).into_response(),
        Err(problem) => refuse(StatusCode::BAD_REQUEST, problem),
    }
}

async fn inputs(State(remote): State<Remote>) -> Json<Value> {
    let inputs = remote.inputs().iter().enumerate().map(|(index, (name, port))| {
        let kind = match port.kind {
            ItemKind::Fifo(_) => "fifo",
            ItemKind::Event => "event",
            ItemKind::Line => "line",
            _ => "signal",
        };
        let ty = port.ty.to_string();
        let (min, max) = remote.range(index);
let [min, max] = [min, max].map(|end| Some(port.ty.show(end?.as_ref()).to_string()));
json!({ "name": name, "kind": kind, "type": ty, "unit": port.unit, "doc": port.doc, "min": min, "max": max })
    });
    Json(json!({
        "inputs": Value::from_iter(inputs),
        "recorded": remote.is_recorded(),
        "cannot_set": remote.can_set().err().as_ref().map(Error::sentence),
        "cannot_pause": remote.can_pause().err().as_ref().map(Error::sentence),
    }))
}

async fn status(State(remote): State<Remote>) -> Response {
    answer(remote, false).await
}

async fn command(State(remote): State<Remote>, body: Result<Bytes, BytesRejection>) -> Response {
    let Ok(body) = body else {
        let problem = format!("a command has at most {} KiB; send less", MAX_BODY >> 10);
        return refuse(StatusCode::PAYLOAD_TOO_LARGE, problem);
    };
    let command = match read(&body) {
        Ok(command) => command,
        Err(problem) => return refuse(StatusCode::BAD_REQUEST, problem),
    };
    let is_set = matches!(command, Command::Set(..));
    match remote.send(command) {
        Ok(()) => answer(remote, is_set).await,
        Err(error) => refuse(StatusCode::BAD_REQUEST, error.sentence()),
    }
}

fn read(body: &[u8]) -> Result<Command, String> {
    let text = |value: Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let posted = serde_json::from_slice(body).map_err(|cause| {
        format!(r#"this is not a command: {cause}; send JSON like {{"command": "pause"}}"#)
    })?;
    Ok(match posted {
        Posted::Set { name, value } => Command::Set(name, text(value)),
        Posted::Pause {} => Command::Pause,
        Posted::Resume {} => Command::Resume,
        Posted::Step { time: None } => Command::Step,
        Posted::Step { time: Some(time) } => {
            Command::Advance(Duration::from_nanos(parse_time(&text(time))?))
        }
        Posted::Speed { value } => Command::Speed(text(value).parse()?),
        Posted::Stop {} => Command::Stop,
    })
}

async fn answer(remote: Remote, follows_set: bool) -> Response {
    let asker = remote.clone();
    let Ok(status) = tokio::task::spawn_blocking(move || asker.status(PATIENCE)).await else {
        return StatusCode::SERVICE_UNAVAILABLE.into_response();
    };
    if let Some(refusal) = status.refusal.filter(|_| follows_set) {
        return refuse(StatusCode::BAD_REQUEST, refusal);
    }
    let values = remote.inputs().iter().zip(&status.values).filter_map(|((name, port), value)| {
        Some((name.clone(), port.ty.show(value.as_ref()?.as_ref()).to_string()))
    });
    let seconds = |time: Duration| nanos(time) as f64 / 1e9;
    let speed = status.speed;
    let answer = json!({
        "state": status.state.to_string(),
        "time_s": seconds(status.time),
        "stop_time_s": remote.stop_time().map(seconds),
        "speed": if speed.is_paced() { Value::from(speed.factor()) } else { "max".into() },
        "values": Value::from_iter(values),
    "waiting": status.waiting,
    });
    Json(answer).into_response()
}

fn refuse(code: StatusCode, problem: String) -> Response {
    (code, Json(json!({ "error": problem }))).into_response()
}
