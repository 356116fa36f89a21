//! Every type of value, through ports, FIFOs and parameters.

use tactus_sdk::prelude::*;
use tactus_sdk::{Bench, Data, Type, Value, ValueRef};

/// For each type: a parameter's text, the value that it means, and another value.
macro_rules! carried {
    ($($test:ident: $ty:ty = $text:literal => $parsed:expr, $other:expr;)*) => {$(
        #[test]
        fn $test() {
            #[derive(Model)]
            struct Relay {
                #[param]
                first: $ty,
                #[input(start = self.first.to_owned())]
                input: In<$ty>,
                #[output]
                output: Out<$ty>,
                #[input]
                rx: InFifo<$ty>,
                #[output]
                tx: OutFifo<$ty>,
            }

            #[processes]
            impl Relay {
                #[method(on = input)]
                fn copy(&self) {
                    self.output.write(self.input.read());
                }

                #[thread]
                async fn forward(&self) {
                    loop {
                        self.tx.send(self.rx.receive().await).await;
                    }
                }
            }

            let mut bench = Bench::<Relay>::with_params(&[("first", $text)]);
            assert_eq!(bench.read(|model| &model.output), $parsed);
            bench.write(|model| &model.input, $other);
            assert_eq!(bench.read(|model| &model.output), $other);
            for value in [$other, $other, $parsed] {
                bench.send(|model| &model.rx, value);
            }
            assert_eq!(bench.receive(|model| &model.tx), [$other, $other, $parsed]);
        }
    )*};
}

carried! {
    logic: Logic = "z" => Logic::Z, Logic::One;
    unsigned_8: u8 = "0xff" => u8::MAX, 1;
    unsigned_16: u16 = "65535" => u16::MAX, 1;
    unsigned_32: u32 = "4294967295" => u32::MAX, 1;
    unsigned_64: u64 = "18446744073709551615" => u64::MAX, 1;
    signed_8: i8 = "-128" => i8::MIN, i8::MAX;
    signed_16: i16 = "-1" => -1, i16::MIN;
    signed_32: i32 = "-1" => -1, i32::MIN;
    signed_64: i64 = "-9223372036854775808" => i64::MIN, -1;
    unsigned_1: UInt<1> = "1" => UInt::new(1), UInt::new(2);
    unsigned_12: UInt<12> = "4095" => UInt::new(u64::MAX), UInt::new(7);
    signed_1: Int<1> = "-1" => Int::new(1), Int::new(0);
    signed_63: Int<63> = "-2" => Int::new(-2), Int::new(1 << 62);
    float_32: f32 = "0.1" => 0.1, f32::NEG_INFINITY;
    float_64: f64 = "5e-324" => f64::from_bits(1), f64::MAX;
    duration: Duration = "1.5ms" => 1500.micros(), Duration::ZERO;
    period: Period = "3MHz" => Period::new(1000, 3).unwrap(), Period::new(7, 1).unwrap();
    bits: Bits<100> = "0x10000000000000001" => Bits::from(1 << 64 | 1), Bits::from(u128::MAX);
    logics: Logics<3> = "1ZX" => Logics([Logic::X, Logic::Z, Logic::One]), Logics::from(5);
    text: String = " größe\n" => String::from(" größe\n"), String::new();
    packet: Packet = "c0ffee" => Packet::new([0xc0, 0xff, 0xee]),
        Packet::new([]).with_peer("[::1]:9000".parse().unwrap());
    an_enum_of_the_users: Gear = "2" => Gear::Reverse, Gear::Drive;
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Gear {
    Park,
    Drive,
    Reverse,
}

impl Data for Gear {
    const TYPE: Type = Type::Unsigned(2);

    fn to_value(&self) -> Value {
        Value::Word(*self as u64)
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        match value.word() {
            1 => Self::Drive,
            2 => Self::Reverse,
            _ => Self::Park,
        }
    }
}

#[derive(Model)]
struct Starts {
    #[output]
    flag: Out<bool>,
    #[output]
    wire: Out<Logic>,
    #[output]
    wires: Out<Logics<2>>,
    #[inout]
    line: Line<Logic>,
    #[output(start = "0x10")]
    parsed: Out<u8>,
    #[output(start = "2ms")]
    time: Out<Duration>,
    #[input(start = -1.5, unit = "m/s")]
    r#in: In<f64>,
    #[var(start = vec![1, 2])]
    list: Var<Vec<u8>>,
    changes: Var<u32>,
}

#[processes]
impl Starts {
    #[method(on = r#in, initialize = false)]
    fn count(&self) {
        self.changes.with(|changes| *changes += 1);
    }
}

#[test]
fn items_begin_at_their_start_values() {
    let mut bench = Bench::<Starts>::new();
    assert!(!bench.read(|model| &model.flag));
    assert_eq!(bench.read(|model| &model.wire), Logic::X);
    assert_eq!(bench.read(|model| &model.wires).to_string(), "XX");
    assert_eq!(bench.read(|model| &model.line), Logic::Z);
    assert_eq!(bench.read(|model| &model.parsed), 16);
    assert_eq!(bench.read(|model| &model.time), 2.millis());
    assert_eq!(bench.read(|model| &model.r#in), -1.5);
    assert_eq!(bench.inspect(|model| (model.list.get(), model.changes.get())), (vec![1, 2], 0));
}

#[test]
fn a_float_changes_when_its_bits_do() {
    let mut bench = Bench::<Starts>::new();
    let counts = [-1.5, f64::NAN, f64::NAN, 0.0, -0.0].map(|value| {
        bench.write(|model| &model.r#in, value);
        bench.inspect(|model| model.changes.get())
    });
    assert_eq!(counts, [0, 1, 1, 2, 3]);
}

#[derive(Model)]
struct Bus {
    #[input]
    select: [In<bool>; 2],
    #[inout]
    data: Line<Logics<4>>,
    #[inout(start = Logic::One)]
    busy: Line<Logic>,
}

#[processes]
impl Bus {
    #[method(on = select[0])]
    fn first(&self) {
        self.answer(self.select[0].read(), 0b0011);
    }

    #[method(on = select[1])]
    fn second(&self) {
        self.answer(self.select[1].read(), 0b0101);
    }

    fn answer(&self, is_selected: bool, data: u64) {
        if is_selected {
            self.data.drive(data);
            self.busy.drive(false);
        } else {
            self.data.release();
            self.busy.release();
        }
    }
}

#[test]
fn a_line_resolves_its_drivers_and_falls_back_on_its_pull() {
    let mut bench = Bench::<Bus>::new();
    let seen = [[false, false], [true, false], [true, true], [false, false]].map(|[a, b]| {
        bench.write(|model| &model.select[0], a);
        bench.write(|model| &model.select[1], b);
        format!("{} {}", bench.read(|model| &model.data), bench.read(|model| &model.busy))
    });
    assert_eq!(seen, ["ZZZZ 1", "0011 0", "0XX1 0", "ZZZZ 1"]);
    bench.drive(|model| &model.data, 0b0001.into());
    bench.write(|model| &model.select[0], true);
    assert_eq!(bench.read(|model| &model.data).to_string(), "00X1");
}
