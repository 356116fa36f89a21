//! Values of a chosen width: narrow integers, bit vectors and logic vectors.

use crate::Logic;
use std::fmt;

/// An unsigned integer of `N` bits, 1 to 64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UInt<const N: u32>(u64);

impl<const N: u32> UInt<N> {
    /// The low `N` bits of `value`.
    #[inline]
    pub const fn new(value: u64) -> Self {
        const { assert!(1 <= N && N <= 64, "an integer has 1 to 64 bits") };
        Self(value & (u64::MAX >> (64 - N)))
    }

    /// The value.
    #[inline]
    pub const fn get(self) -> u64 {
        self.0
    }
}

/// A two's complement integer of `N` bits, 1 to 64.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Int<const N: u32>(i64);

impl<const N: u32> Int<N> {
    /// The low `N` bits of `value`, of which the highest is the sign.
    #[inline]
    pub const fn new(value: i64) -> Self {
        const { assert!(1 <= N && N <= 64, "an integer has 1 to 64 bits") };
        Self(value << (64 - N) >> (64 - N))
    }

    /// The value.
    #[inline]
    pub const fn get(self) -> i64 {
        self.0
    }
}

/// `N` bits. Index 0 is the least significant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bits<const N: usize>(Vec<u8>);

impl<const N: usize> Bits<N> {
    /// The first `N` bits of little-endian `bytes`, filled up with zeros.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        const { assert!(N > 0, "a vector has at least one bit") };
        let mut bytes = bytes.to_vec();
        bytes.resize(N.div_ceil(8), 0);
        bytes[(N - 1) / 8] &= u8::MAX >> (7 - (N - 1) % 8);
        Self(bytes)
    }

    /// The bits as little-endian bytes.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// One bit. Panics if `index` is `N` or more.
    pub fn get(&self, index: usize) -> bool {
        assert!(index < N, "bit {index} is outside a vector of {N}");
        self.0[index / 8] >> (index % 8) & 1 == 1
    }

    /// Changes one bit. Panics if `index` is `N` or more.
    pub fn set(&mut self, index: usize, high: bool) {
        self.0[index / 8] ^= u8::from(self.get(index) != high) << (index % 8);
    }
}

impl<const N: usize> Default for Bits<N> {
    fn default() -> Self {
        Self::from_bytes(&[])
    }
}

impl<const N: usize> From<u128> for Bits<N> {
    fn from(value: u128) -> Self {
        Self::from_bytes(&value.to_le_bytes())
    }
}

/// `N` four-state wires. Index 0 is the least significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Logics<const N: usize>(pub [Logic; N]);

impl<const N: usize> Logics<N> {
    /// No wire is driven.
    pub const Z: Self = Self([Logic::Z; N]);

    /// The wires as a number, unless one is Z or X or the number needs over 64 bits.
    pub fn to_u64(&self) -> Option<u64> {
        let mut wires = self.0.iter().rev();
        wires.try_fold(0u64, |sum, wire| Some(sum.checked_mul(2)? | u64::from(wire.to_bool()?)))
    }
}

impl<const N: usize> Default for Logics<N> {
    fn default() -> Self {
        Self([Logic::X; N])
    }
}

impl<const N: usize> From<u64> for Logics<N> {
    fn from(value: u64) -> Self {
        Self(std::array::from_fn(|index| (index < 64 && value >> index & 1 == 1).into()))
    }
}

impl<const N: u32> fmt::Display for UInt<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<const N: u32> fmt::Display for Int<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<const N: usize> fmt::Display for Bits<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..N).rev().try_for_each(|index| u8::from(self.get(index)).fmt(f))
    }
}

impl<const N: usize> fmt::Display for Logics<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().rev().try_for_each(|wire| wire.fmt(f))
    }
}
