//! A bad cable: a relay on the loopback address that may do anything to what passes through it.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

/// Is given the place of each byte in its stream and the byte, and writes what is to arrive.
pub trait Meddler: FnMut(usize, u8, &mut TcpStream) + Send + 'static {}

impl<F: FnMut(usize, u8, &mut TcpStream) + Send + 'static> Meddler for F {}

pub fn pass(_: usize, byte: u8, to: &mut TcpStream) {
    _ = to.write_all(&[byte]);
}

/// Starts a relay to the board at `address`, and gives the key by which a host reaches it.
pub fn relay(address: &str, to_board: impl Meddler, from_board: impl Meddler) -> String {
    let (listener, board) = (TcpListener::bind("127.0.0.1:0").unwrap(), connect(address));
    let key = format!("peer = \"{}\"", listener.local_addr().unwrap());
    thread::spawn(move || join(listener.accept().unwrap().0, board, to_board, from_board));
    key
}

pub fn connect(address: &str) -> TcpStream {
    TcpStream::connect(address).unwrap()
}

pub fn join(host: TcpStream, board: TcpStream, to_board: impl Meddler, from_board: impl Meddler) {
    carry(host.try_clone().unwrap(), board.try_clone().unwrap(), to_board);
    carry(board, host, from_board);
}

fn carry(from: TcpStream, mut to: TcpStream, mut meddle: impl Meddler) {
    to.set_nodelay(true).unwrap();
    thread::spawn(move || {
        for (place, byte) in std::io::BufReader::new(from).bytes().map_while(Result::ok).enumerate()
        {
            meddle(place, byte, &mut to);
        }
        _ = to.shutdown(Shutdown::Write);
    });
}
