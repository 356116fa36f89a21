//! Frames: a kind, a serial number, numbers and bytes, and a CRC-32, between flag bytes.

pub(crate) const VERSION: u64 = 1;

// Kinds of frame to the board,
pub(crate) const OPEN: u8 = 1;
pub(crate) const SET: u8 = 2;
pub(crate) const DATA: u8 = 3;
pub(crate) const RESUME: u8 = 4;
pub(crate) const END: u8 = 5;
// and from it.
pub(crate) const HELLO: u8 = 0x41;
pub(crate) const PORT: u8 = 0x42;
pub(crate) const WRITE: u8 = 0x43;
pub(crate) const SEND: u8 = 0x44;
pub(crate) const YIELD: u8 = 0x45;
pub(crate) const FAIL: u8 = 0x46;

/// The most bytes of a message in one frame.
pub(crate) const CHUNK: usize = 240;

const MAX_LENGTH: usize = 256;
const FLAG: u8 = 0x7e;
const ESCAPE: u8 = 0x7d;

/// Adds a frame to `stream`.
pub(crate) fn encode(stream: &mut Vec<u8>, kind: u8, serial: u8, numbers: &[u64], bytes: &[u8]) {
    let mut plain = Vec::with_capacity(MAX_LENGTH);
    plain.extend([kind, serial]);
    for &(mut number) in numbers {
        while number >= 0x80 {
            plain.push(number as u8 | 0x80);
            number >>= 7;
        }
        plain.push(number as u8);
    }
    plain.extend(bytes);
    plain.extend(crc32fast::hash(&plain).to_le_bytes());
    stream.push(FLAG);
    for byte in plain {
        match byte {
            // XON and XOFF too, so that a line may use them for flow control.
            FLAG | ESCAPE | 0x11 | 0x13 => stream.extend([ESCAPE, byte ^ 0x20]),
            _ => stream.push(byte),
        }
    }
    stream.push(FLAG);
}

/// A frame whose checksum holds.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub kind: u8,
    pub serial: u8,
    plain: Vec<u8>,
}

impl Frame {
    /// The first `N` numbers and the bytes after them, if it has that many.
    pub fn parts<const N: usize>(&self) -> Option<([u64; N], &[u8])> {
        let (mut numbers, mut rest) = ([0; N], &self.plain[2..]);
        for number in &mut numbers {
            let last = rest.iter().take(10).position(|&byte| byte < 0x80)?;
            let digits = rest.split_off(..=last)?.iter().rev();
            let value = digits.fold(0, |value, byte| value << 7 | u128::from(byte & 0x7f));
            *number = value.try_into().ok()?;
        }
        Some((numbers, rest))
    }
}

/// Finds the frames in a stream.
#[derive(Default)]
pub(crate) struct Decoder {
    plain: Vec<u8>,
    escaped: bool,
}

impl Decoder {
    /// Takes a byte. If that ends a frame, it gives the frame or what is wrong with it.
    pub fn push(&mut self, byte: u8) -> Option<Result<Frame, &'static str>> {
        let escaped = std::mem::replace(&mut self.escaped, byte == ESCAPE);
        match byte {
            FLAG if self.plain.is_empty() => None,
            FLAG => Some(check(std::mem::replace(&mut self.plain, Vec::with_capacity(MAX_LENGTH)))),
            ESCAPE => None,
            _ if self.plain.len() == MAX_LENGTH => {
                self.plain.clear();
                Some(Err("it is too long"))
            }
            _ => {
                self.plain.push(if escaped { byte ^ 0x20 } else { byte });
                None
            }
        }
    }
}

fn check(mut plain: Vec<u8>) -> Result<Frame, &'static str> {
    let Some((body @ &[kind, serial, ..], crc)) = plain.split_last_chunk() else {
        return Err("it is too short");
    };
    if crc32fast::hash(body) != u32::from_le_bytes(*crc) {
        return Err("its checksum is wrong");
    }
    plain.truncate(plain.len() - 4);
    Ok(Frame { kind, serial, plain })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(stream: &[u8]) -> Vec<Result<Frame, &'static str>> {
        let mut decoder = Decoder::default();
        stream.iter().filter_map(|&byte| decoder.push(byte)).collect()
    }

    #[test]
    fn frames_survive_the_trip_and_no_flipped_bit_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let numbers = [(); 3].map(|()| random.u64(..) >> random.u32(..64));
            let length = random.usize(..=220);
            let bytes: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
            let mut stream = Vec::new();
            encode(&mut stream, SEND, random.u8(..), &numbers, &bytes);
            assert!(!stream.contains(&0x11) && !stream.contains(&0x13));
            let [Ok(frame)] = &decode(&stream)[..] else { panic!("{stream:x?}") };
            assert_eq!(frame.parts(), Some((numbers, &bytes[..])));

            let place = random.usize(1..stream.len() - 1);
            stream[place] ^= 1 << random.u32(..8);
            assert!(decode(&stream).iter().all(Result::is_err), "{stream:x?}");
        }
    }

    #[test]
    fn a_number_that_is_cut_off_or_over_64_bits_is_refused() {
        let too_big = [[0xff; 9].as_slice(), &[2]].concat();
        for bytes in [&[][..], &[0x80], &[0x80; 11], &too_big] {
            let mut stream = Vec::new();
            encode(&mut stream, WRITE, 0, &[], bytes);
            assert_eq!(decode(&stream)[0].as_ref().unwrap().parts::<1>(), None);
        }
    }
}
