//! Values, their types and the items that carry them.

use std::cmp::Ordering;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::SocketAddr;
use std::ops::{BitAnd, BitOr, BitXor, Not};
use std::str::FromStr;
use std::time::Duration;
use tactus::{
    Bits, Data, Int, Item, ItemKind, Level, Logic, Logics, Packet, Period, Result, Role, Type,
    UInt, Value, ValueRef,
};
use tactus_abi::{ClockSpec, Grid, Shown};

implements!(Type: Clone, Copy, Debug, PartialEq, Eq, Hash, Display, Send, Sync);
exhaustive!(Type {
    Bool,
    Logic,
    Unsigned(u32),
    Signed(u32),
    F32,
    F64,
    Duration,
    Bits(u32),
    Logics(u32),
    Text,
    Packet,
    Period,
});
constants!(Type { MAX_WIDTH: u32 });
methods!(Type {
    fn parse(self, text: &str) -> Result<Value, String>;
    fn show(self, value: ValueRef<'_>) -> Shown<'_>;
    fn parse_in(self, text: &str, unit: &str) -> Result<Value, String>;
    fn is_word(self) -> bool;
    fn is_valid(self) -> bool;
    fn mask(self) -> u64;
    fn holds(self, value: ValueRef<'_>) -> bool;
    fn initial(self) -> Value;
    fn filled(self, state: Logic) -> Value;
    fn compare(self, a: ValueRef<'_>, b: ValueRef<'_>) -> Option<Ordering>;
});

implements!(Value: Clone, Debug, PartialEq, Eq, Hash, Send, Sync);
exhaustive!(Value { Word(u64), Bytes(Vec<u8>) });
methods!(Value {
    fn as_ref(&self) -> ValueRef<'_>;
    fn assign(&mut self, value: ValueRef<'_>);
});

implements!(ValueRef<'static>: Clone, Copy, Debug, PartialEq, Eq, Hash, Send, Sync);
exhaustive!(ValueRef<'static> { Word(u64), Bytes(&'static [u8]) });
methods!(ValueRef<'static> {
    fn to_value(self) -> Value;
    fn word(self) -> u64;
    fn signed(self, width: u32) -> i64;
    fn bytes(self) -> &'static [u8];
});

implements!(Shown<'static>: Clone, Copy, Debug, Display, Send, Sync);

implements!(Logic:
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, From<bool>, Not<Output = Logic>,
    BitAnd<Output = Logic>, BitOr<Output = Logic>, BitXor<Output = Logic>, Display, Send, Sync
);
exhaustive!(Logic { Zero, One, Z, X });
methods!(Logic {
    fn from_code(code: u8) -> Self;
    fn from_char(letter: char) -> Option<Self>;
    fn resolve(self, other: Self) -> Self;
    fn to_bool(self) -> Option<bool>;
});

implements!(UInt<8>:
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Display, Send, Sync
);
methods!(UInt<8> {
    fn new(value: u64) -> Self;
    fn get(self) -> u64;
});

implements!(Int<8>:
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Display, Send, Sync
);
methods!(Int<8> {
    fn new(value: i64) -> Self;
    fn get(self) -> i64;
});

implements!(Bits<8>: Clone, Debug, PartialEq, Eq, Hash, Default, From<u128>, Display, Send, Sync);
methods!(Bits<8> {
    fn from_bytes(bytes: &[u8]) -> Self;
    fn as_bytes(&self) -> &[u8];
    fn get(&self, index: usize) -> bool;
    fn set(&mut self, index: usize, high: bool);
});

implements!(Logics<8>:
    Clone, Copy, Debug, PartialEq, Eq, Hash, Default, From<u64>, Display, Send, Sync
);
literal!(Logics<8> { 0: [Logic; 8] });
constants!(Logics<8> { Z: Logics<8> });
methods!(Logics<8> { fn to_u64(&self) -> Option<u64>; });

implements!(Packet: Clone, Debug, Default, PartialEq, Eq, Hash, Send, Sync);
fields!(Packet { data: Vec<u8> });
methods!(Packet {
    fn new(data: impl Into<Vec<u8>>) -> Self;
    fn reply(&self, data: impl Into<Vec<u8>>) -> Self;
    fn with_peer(self, peer: SocketAddr) -> Self;
    fn peer(&self) -> Option<SocketAddr>;
    fn address(&self) -> &[u8];
    fn encode(&self) -> Vec<u8>;
    fn decode(bytes: &[u8]) -> Option<Self>;
    fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])>;
});

implements!(Period:
    Clone, Copy, Debug, PartialEq, Eq, Hash, Ord, PartialOrd, FromStr<Err = String>, Display, Send,
    Sync
);
constants!(Period { SHORTEST: Period });
methods!(Period {
    fn new(numerator: u64, denominator: u64) -> Option<Self>;
    fn ratio(self) -> (u64, u64);
    fn times(self, n: u64) -> u64;
    fn as_secs_f64(self) -> f64;
    fn grid(self, start: u64) -> Grid;
});

implements!(Grid: Clone, Copy, Debug, Send, Sync);
methods!(Grid {
    fn instant(&self) -> u64;
    fn advance(&mut self) -> u64;
    fn advance_to(&mut self, time: u64) -> u64;
});

implements!(Item: Clone, Debug, PartialEq, Send, Sync);
literal!(Item {
    name: String,
    doc: String,
    unit: String,
    role: Role,
    kind: ItemKind,
    ty: Type,
    start: Option<Value>,
});
methods!(Item { fn start_value(&self) -> Value; });

implements!(Role: Clone, Copy, Debug, PartialEq, Eq, Display, Send, Sync);
exhaustive!(Role { Input, Output, InOut, Private });

implements!(ItemKind: Clone, Copy, Debug, PartialEq, Display, Send, Sync);
exhaustive!(ItemKind { Signal, Line, Event, Fifo(u32), Clock(ClockSpec) });

implements!(ClockSpec: Clone, Copy, Debug, PartialEq, Send, Sync);
literal!(ClockSpec { period: Period, offset: u64, duty: f64 });
methods!(ClockSpec { fn high_time(&self) -> Result<u64, String>; });

implements!(Level: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Display, Send, Sync);
exhaustive!(Level { Error, Warning, Info, Debug });
constants!(Level { ALL: [Level; 4] });

implement!(Data: bool, u8, u16, u32, u64, i8, i16, i32, i64, f32, f64, String, Duration);
implement!(Data: Logic, UInt<8>, Int<8>, Bits<8>, Logics<8>, Packet, Period);
methods!(bool {
    fn to_value(&self) -> Value;
    fn from_value(value: ValueRef<'_>) -> Self;
});

// These functions can be called in constants.
const _: (bool, u64) = (Type::Bool.is_word(), <u8 as Data>::TYPE.mask());
const _: (u64, i64) = (UInt::<8>::new(1).get(), Int::<8>::new(1).get());
