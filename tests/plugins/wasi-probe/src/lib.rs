//! Tries Rust's standard library at 2.5 s, and prints what came of it. It is built for WASI.

use std::fs::{self, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Instant, SystemTime};
use tactus_sdk::prelude::*;

/// Shows which instances share a sandbox.
static RUNS: AtomicU32 = AtomicU32::new(0);

#[derive(Model)]
struct Probe {
    /// Steps like `read data/a`, with `;` between them.
    #[param]
    steps: String,
}

#[processes]
impl Probe {
    #[thread]
    async fn probe(&self) {
        let began = Instant::now();
        delay(2_500.millis()).await;
        for step in self.steps.split(';').map(str::trim) {
            match attempt(&step.split(' ').collect::<Vec<_>>(), began) {
                Ok(result) => println!("{step} -> {result}"),
                Err(error) => println!("{step} -> {:?}", error.kind()),
            }
        }
    }
}

fn attempt(words: &[&str], began: Instant) -> io::Result<String> {
    let done = |()| "done".to_owned();
    match *words {
        ["clock"] => Ok(format!("{:?} {:?}", began.elapsed(), SystemTime::UNIX_EPOCH.elapsed())),
        ["random"] => Ok(RandomState::new().hash_one(0).to_string()),
        ["environment"] => Ok(format!("{} {}", std::env::vars().count(), std::env::args().count())),
        ["input"] => io::read_to_string(io::stdin()).map(|text| format!("{text:?}")),
        ["runs"] => Ok((RUNS.fetch_add(1, Ordering::Relaxed) + 1).to_string()),
        ["complain"] => io::stderr().write_all(b"\x1b[2Jno line end").map(done),
        ["babble"] => loop {
            io::stdout().write_all(&[b'\n'; 1 << 16])?;
        },
        ["sleep"] => {
            std::thread::sleep(1_000.secs());
            Ok("slept".into())
        }
        ["exit"] => std::process::exit(3),
        ["connect", address] => std::net::TcpStream::connect(address).map(drop).map(done),
        ["bind", address] => std::net::UdpSocket::bind(address).map(drop).map(done),
        ["read", path] => fs::read_to_string(path),
        ["size", path] => fs::read(path).map(|bytes| bytes.len().to_string()),
        ["stat", path] => fs::metadata(path).map(|it| format!("{} {}", it.is_dir(), it.len())),
        ["seek", path] => {
            let (mut file, mut text) = (File::open(path)?, String::new());
            file.seek(SeekFrom::End(-2))?;
            file.read_to_string(&mut text).map(|_| text)
        }
        ["list", path] => {
            let names = fs::read_dir(path)?.map(|entry| Ok(entry?.file_name()));
            names.collect::<io::Result<Vec<_>>>().map(|names| format!("{names:?}"))
        }
        ["write", path, text] => fs::write(path, text).map(done),
        ["append", path, text] => {
            OpenOptions::new().append(true).open(path)?.write_all(text.as_bytes()).map(done)
        }
        ["sync", path] => File::open(path)?.sync_all().map(done),
        ["touch", path] => File::open(path)?.set_modified(SystemTime::now()).map(done),
        ["grow", path] => File::create(path)?.set_len(1 << 40).map(done),
        ["fill", path] => {
            io::copy(&mut io::repeat(1), &mut File::create(path)?).map(drop).map(done)
        }
        ["hoard", path] => loop {
            Box::leak(Box::new(File::open(path)?));
        },
        ["mkdir", path] => fs::create_dir(path).map(done),
        ["rmdir", path] => fs::remove_dir(path).map(done),
        ["remove", path] => fs::remove_file(path).map(done),
        ["rename", from, to] => fs::rename(from, to).map(done),
        ["link", from, to] => fs::hard_link(from, to).map(done),
        _ => fail!("there is no step {words:?}"),
    }
}

export!(Probe);
