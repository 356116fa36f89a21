//! A run with a live page, and requests to its server.

use crate::{Folder, Running};
use serde_json::Value;
use std::io::{Read, Write};
use std::net::TcpStream;

/// `host run --ui`.
pub struct Live {
    /// The process.
    pub run: Running,
    /// The server's address and port.
    pub host: String,
    /// The page's path, which holds the token.
    pub home: String,
}

impl Live {
    /// As [`Folder::start`] with `--ui` added, once the address has been printed.
    pub fn start(folder: &Folder, arguments: &str, file: &str) -> Self {
        let (mut run, mut address) = (folder.start(&format!("{arguments} --ui"), file), None);
        run.wait_until(|run| {
            let [_, stderr] = run.printed();
            let line = stderr.split_once("http://").and_then(|(_, rest)| rest.split_once('\n'));
            address = line.map(|(line, _)| line.to_owned());
            address.is_some()
        });
        let address = address.unwrap();
        let (host, home) = address.split_at(address.find('/').unwrap());
        Self { run, host: host.into(), home: home.into() }
    }

    /// The page's address.
    pub fn url(&self) -> String {
        format!("http://{}{}", self.host, self.home)
    }

    /// Sends a request with these header lines. It returns the answer's code, head and body.
    pub fn request(&self, line: &str, headers: &str, body: &str) -> (u16, String, String) {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let length = body.len();
        let request = format!("{line} HTTP/1.0\r\n{headers}Content-Length: {length}\r\n\r\n{body}");
        // A server that refuses a request may close before it has read all of it.
        let mut answer = String::new();
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_string(&mut answer);
        let (head, body) = answer.split_once("\r\n\r\n").expect("an answer");
        (head[9..12].parse().unwrap(), head.into(), body.into())
    }

    /// The JSON at a route under the page.
    pub fn get(&self, route: &str) -> Value {
        self.json(&format!("GET {}{route}", self.home), "")
    }

    /// Posts a command, and returns the status or the error.
    pub fn post(&self, command: impl ToString) -> Value {
        self.json(&format!("POST {}command", self.home), &command.to_string())
    }

    /// Asks for the status until `condition` holds.
    #[track_caller]
    pub fn status_when(&self, condition: impl Fn(&Value) -> bool) -> Value {
        for _ in 0..10_000 {
            let status = self.get("status");
            if condition(&status) {
                return status;
            }
        }
        panic!("the run stays at {}", self.get("status"))
    }

    fn json(&self, line: &str, body: &str) -> Value {
        let (_, head, body) = self.request(line, &format!("Host: {}\r\n", self.host), body);
        serde_json::from_str(&body).unwrap_or_else(|_| panic!("{head}\n{body}"))
    }
}
