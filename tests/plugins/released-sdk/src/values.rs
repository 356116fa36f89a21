//! The value types, variables and random numbers.

use tactus_sdk::prelude::*;
use tactus_sdk::{Data, Level, Type, Value, ValueRef};

/// A type of the model's own.
#[derive(Clone, Debug, PartialEq)]
struct Gear(u8);

impl Data for Gear {
    const TYPE: Type = Type::Unsigned(3);

    fn to_value(&self) -> Value {
        Value::Word(self.0.into())
    }

    fn from_value(value: ValueRef<'_>) -> Self {
        Self(value.word() as u8)
    }
}

fn round_trip<T: Data + PartialEq>(value: T) {
    assert!(T::from_value(value.to_value().as_ref()) == value);
}

pub fn use_them_all(random: &Random) {
    round_trip(Gear(3));
    round_trip(UInt::<3>::new(9));
    round_trip(Int::<3>::new(-1));
    round_trip(Bits::<9>::from(0x155));
    round_trip(Logics::<2>([Logic::X, !Logic::One]));
    round_trip(Period::new(1_000, 3).unwrap());
    round_trip::<Duration>(1.secs());
    assert!(Level::Error < Level::Debug);

    let variable = Var::new(1);
    variable.set(2);
    assert_eq!(variable.with(|value| *value + 1), 3);

    for random in [random, &random.fork(), &Random::with_seed(1)] {
        assert!(random.integer(0..9) < 9 && random.chance(1.0) && random.uniform(0.0..1.0) < 1.0);
        assert!(
            (random.normal(0.0, 1.0) + random.exponential(1.0) + random.weibull(1.0, 2.0))
                .is_finite()
        );
        assert!(random.time(1.millis()..=2.millis()) <= 2.millis());
        assert!(random.skewed_time(1.millis()..=9.millis(), 2.millis()) >= 1.millis());
    }
}
