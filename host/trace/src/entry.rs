//! The fixed-size entries in which times, values and text cross between threads.

use tactus_abi::ValueRef;

/// A head and a payload, or 16 of the bytes that follow a head.
pub(crate) type RingEntry = [u8; 16];

/// What an entry means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    /// A column's value is the payload.
    Word,
    /// A column's value is the bytes that follow. The payload is their length.
    Bytes,
    /// The payload is a time.
    Time,
    /// A log line follows.
    Message,
    /// A status line follows.
    Progress,
    /// A column's next value ends a curve, which began at the time in the payload.
    Curve,
    /// The run ended at the time in the payload.
    End,
}

#[inline]
pub(crate) fn pack(op: Op, column: usize, payload: u64) -> RingEntry {
    (u128::from(payload) << 64 | u128::from((column as u64) << 8 | op as u64)).to_le_bytes()
}

#[inline]
pub(crate) fn unpack(entry: RingEntry) -> (Op, usize, u64) {
    let bits = u128::from_le_bytes(entry);
    let op = match bits as u8 {
        0 => Op::Word,
        1 => Op::Bytes,
        2 => Op::Time,
        3 => Op::Message,
        4 => Op::Progress,
        5 => Op::Curve,
        _ => Op::End,
    };
    (op, (bits as u64 >> 8) as usize, (bits >> 64) as u64)
}

#[inline]
pub(crate) fn pack_value(column: usize, value: ValueRef<'_>, mut push: impl FnMut(RingEntry)) {
    match value {
        ValueRef::Word(word) => push(pack(Op::Word, column, word)),
        ValueRef::Bytes(bytes) => pack_bytes(Op::Bytes, column, bytes, push),
    }
}

pub(crate) fn pack_bytes(op: Op, column: usize, bytes: &[u8], mut push: impl FnMut(RingEntry)) {
    push(pack(op, column, bytes.len() as u64));
    let (whole, rest) = bytes.as_chunks();
    whole.iter().copied().for_each(&mut push);
    if !rest.is_empty() {
        let mut last = RingEntry::default();
        last[..rest.len()].copy_from_slice(rest);
        push(last);
    }
}

/// Adds the bytes of `entry` to `bytes`, up to a total of `length`.
#[inline]
pub(crate) fn unpack_bytes(entry: &RingEntry, length: usize, bytes: &mut Vec<u8>) {
    bytes.extend_from_slice(&entry[..entry.len().min(length - bytes.len())]);
}
