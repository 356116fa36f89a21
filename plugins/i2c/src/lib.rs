//! An I2C master and slave. Both only pull the lines low, and a pull-up makes them high.

mod master;
mod slave;

use tactus_sdk::prelude::*;

export!(master::Master, slave::Slave);

fn put(line: Line<Logic>, high: bool) {
    line.drive(if high { Logic::Z } else { Logic::Zero });
}

fn is_high(line: Line<Logic>) -> bool {
    line.read() == Logic::One
}

#[cfg(test)]
mod tests {
    use super::master::Master;
    use super::slave::Slave;
    use super::*;
    use tactus_sdk::Bench;

    #[derive(Model)]
    struct Bus {
        #[param(default = "0")]
        stretch: Duration,
        #[input]
        address: In<UInt<7>>,
        #[input]
        read: In<bool>,
        #[input]
        data: In<u8>,
        #[input]
        start: In<bool>,
        #[output]
        busy: Out<bool>,
        #[output]
        nack: Out<bool>,
        #[output]
        received: Out<u8>,
        #[output]
        stored: Out<u8>,
        #[line(start = Logic::One)]
        sda: Line<Logic>,
        #[line(start = Logic::One)]
        scl: Line<Logic>,
        /// What an analyser would show: S and P, the bit at each clock pulse, and ! for `nack`.
        seen: Var<String>,
    }

    #[processes]
    impl Bus {
        #[structure]
        fn build(&self, parts: &mut Parts) {
            let Self { address, read, data, start, busy, nack, received, stored, sda, scl, .. } =
                *self;
            let (bit_time, stretch) = (10.micros(), self.stretch);
            let master = Wiring::<Master> {
                bit_time,
                address,
                read,
                data,
                start,
                busy,
                nack,
                received,
                sda,
                scl,
            };
            parts.add("master", master);
            parts.add(
                "slave",
                Wiring::<Slave> { address: UInt::new(0x2a), stretch, stored, sda, scl },
            );
        }

        #[method(on = [sda, scl.rising(), nack.rising()], initialize = false)]
        fn analyse(&self) {
            let mark = match (self.scl.has_risen(), self.sda.has_changed(), is_high(self.sda)) {
                _ if self.nack.has_risen() => "!",
                (true, _, high) => ["0", "1"][usize::from(high)],
                (_, true, high) if is_high(self.scl) => ["S", "P"][usize::from(high)],
                _ => "",
            };
            self.seen.with(|seen| seen.push_str(mark));
        }
    }

    fn transfer(bench: &mut Bench<Bus>, address: u64, data: Option<u8>) -> String {
        bench.run_for(1.micros());
        bench.write(|bus| &bus.address, UInt::new(address));
        bench.write(|bus| &bus.read, data.is_none());
        bench.write(|bus| &bus.data, data.unwrap_or(0));
        bench.write(|bus| &bus.start, true);
        assert!(bench.read(|bus| &bus.busy));
        bench.run_for(1.millis());
        assert!(!bench.read(|bus| &bus.busy) && !bench.read(|bus| &bus.nack));
        bench.write(|bus| &bus.start, false);
        bench.inspect(|bus| bus.seen.replace(String::new()))
    }

    #[test]
    fn a_byte_is_written_and_read_back_even_if_the_slave_stretches_the_clock() {
        for stretch in ["0", "100us"] {
            let mut bench = Bench::<Bus>::with_params(&[("stretch", stretch)]);
            let written = transfer(&mut bench, 0x2a, Some(0xc5));
            assert_eq!(written, ["S", "0101010", "0", "0", "11000101", "0", "0P"].concat());
            assert_eq!(bench.read(|bus| &bus.stored), 0xc5);
            let read = transfer(&mut bench, 0x2a, None);
            assert_eq!(read, ["S", "0101010", "1", "0", "11000101", "1", "0P"].concat());
            assert_eq!(bench.read(|bus| &bus.received), 0xc5);
        }
    }

    #[test]
    fn another_address_gives_a_nack_and_a_stop() {
        let mut bench = Bench::<Bus>::new();
        assert_eq!(transfer(&mut bench, 0x2b, Some(7)), ["S", "0101011", "0", "1!", "0P"].concat());
        assert_eq!(bench.read(|bus| &bus.stored), 0);
        assert!(!transfer(&mut bench, 0x2a, Some(7)).contains('!'));
    }
}
