//! A CRC peripheral that keeps 16 checksums going at once.

use tactus_sdk::prelude::*;

/// Computes CRC-16 (polynomial 0x1021) and CRC-32 (0x04c11db7), with one command per clock cycle.
#[derive(Model)]
struct CrcUnit {
    /// The context that the command and `crc` are about.
    #[input]
    context: In<UInt<4>>,
    /// 0 does nothing, 1 starts the context with `data` as its seed, 2 feeds it a byte, 3 a word.
    #[input]
    command: In<UInt<2>>,
    /// A seed, a byte, or four bytes with the first in the highest place.
    #[input]
    data: In<u32>,
    /// At a start: CRC-32 rather than CRC-16.
    #[input]
    wide: In<bool>,
    /// At a start: take each byte, and give the result, with the lowest bit first.
    #[input]
    reflect: In<bool>,
    /// At a start: invert the result.
    #[input]
    invert: In<bool>,
    /// At a start: swap the result's bytes.
    #[input]
    swap: In<bool>,
    /// The checksum of the chosen context.
    #[output]
    crc: Out<u32>,
    /// The clock's period.
    #[param(default = "1ms")]
    period: Period,
    #[clock(period = self.period)]
    clock: Clock,
    contexts: Var<[Context; 16]>,
}

#[derive(Clone, Copy, Default)]
struct Context {
    /// A 16-bit remainder is in the upper half.
    remainder: u32,
    wide: bool,
    reflect: bool,
    invert: bool,
    swap: bool,
}

impl Context {
    fn feed(&mut self, byte: u8) {
        let polynomial = if self.wide { 0x04c1_1db7 } else { 0x1021_0000 };
        self.remainder ^= u32::from(if self.reflect { byte.reverse_bits() } else { byte }) << 24;
        for _ in 0..8 {
            self.remainder = (self.remainder << 1) ^ ((self.remainder >> 31) * polynomial);
        }
    }

    fn result(&self) -> u32 {
        let spare = if self.wide { 0 } else { 16 };
        let plain =
            if self.reflect { self.remainder.reverse_bits() } else { self.remainder >> spare };
        let result = if self.invert { plain ^ (u32::MAX >> spare) } else { plain };
        if self.swap { result.swap_bytes() >> spare } else { result }
    }
}

#[processes]
impl CrcUnit {
    #[method(on = clock.rising(), initialize = false)]
    fn step(&self) {
        let data = self.data.read();
        self.contexts.with(|contexts| {
            let context = &mut contexts[self.context.read().get() as usize];
            match self.command.read().get() {
                0 => {}
                1 => {
                    let [wide, reflect, invert, swap] =
                        [self.wide, self.reflect, self.invert, self.swap].map(|flag| flag.read());
                    let remainder = if wide { data } else { data << 16 };
                    *context = Context { remainder, wide, reflect, invert, swap };
                }
                2 => context.feed(data as u8),
                _ => data.to_be_bytes().into_iter().for_each(|byte| context.feed(byte)),
            }
            self.crc.write(context.result());
        });
    }
}

export!(CrcUnit);

#[cfg(test)]
mod tests {
    use super::*;
    use tactus_sdk::Bench;

    /// The checks of "123456789" in Greg Cook's catalogue of CRC algorithms, and two of them swapped.
    /// The letters stand for wide, reflect, invert and swap.
    const CATALOGUE: [(&str, &str, u32, u32); 13] = [
        ("CRC-32/ISO-HDLC", "wri", !0, 0xcbf4_3926),
        ("CRC-32/BZIP2", "wi", !0, 0xfc89_1918),
        ("CRC-32/MPEG-2", "w", !0, 0x0376_e6e7),
        ("CRC-32/JAMCRC", "wr", !0, 0x340b_c6d9),
        ("CRC-32/CKSUM", "wi", 0, 0x765e_7680),
        ("CRC-16/IBM-3740", "", !0, 0x29b1),
        ("CRC-16/XMODEM", "", 0, 0x31c3),
        ("CRC-16/KERMIT", "r", 0, 0x2189),
        ("CRC-16/IBM-SDLC", "ri", !0, 0x906e),
        ("CRC-16/GENIBUS", "i", !0, 0xd64e),
        ("CRC-16/MCRF4XX", "r", !0, 0x6f91),
        ("CRC-16/KERMIT, swapped", "rs", 0, 0x8921),
        ("CRC-32/ISO-HDLC, swapped", "wris", !0, 0x2639_f4cb),
    ];

    fn cycle(bench: &mut Bench<CrcUnit>, index: usize, command: u64, data: u32) -> u32 {
        bench.write(|unit| &unit.context, UInt::new(15 - index as u64));
        bench.write(|unit| &unit.command, UInt::new(command));
        bench.write(|unit| &unit.data, data);
        bench.run_for(1.millis());
        bench.read(|unit| &unit.crc)
    }

    #[test]
    fn interleaved_contexts_give_the_catalogue_values() {
        let mut bench = Bench::<CrcUnit>::new();
        for (index, (_, flags, seed, _)) in CATALOGUE.into_iter().enumerate() {
            bench.write(|unit| &unit.wide, flags.contains('w'));
            bench.write(|unit| &unit.reflect, flags.contains('r'));
            bench.write(|unit| &unit.invert, flags.contains('i'));
            bench.write(|unit| &unit.swap, flags.contains('s'));
            cycle(&mut bench, index, 1, seed);
        }
        for (command, data) in [(3, b"1234"), (3, b"5678"), (2, &[0, 0, 0, b'9'])] {
            for index in 0..CATALOGUE.len() {
                cycle(&mut bench, index, command, u32::from_be_bytes(*data));
            }
        }
        for (index, (name, .., check)) in CATALOGUE.into_iter().enumerate() {
            assert_eq!(cycle(&mut bench, index, 0, 0), check, "{name}");
        }
    }
}
