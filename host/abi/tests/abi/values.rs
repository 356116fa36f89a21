//! Values keep their meaning through storage and through text.

use fastrand::Rng;
use std::cmp::Ordering;
use tactus_abi::{Bits, Data, Int, Logic, Logics, Packet, Printable, Type, UInt, Value, ValueRef};

fn any_type(rng: &mut Rng) -> Type {
    let (narrow, wide) = (rng.u32(1..=64), rng.u32(1..=70));
    let sized =
        [Type::Unsigned(narrow), Type::Signed(narrow), Type::Bits(wide), Type::Logics(wide)];
    let plain = [Type::Bool, Type::Logic, Type::F32, Type::F64, Type::Duration, Type::Packet];
    rng.choice([&sized[..], &plain, &[Type::Text, Type::Period]].concat()).unwrap()
}

fn reshown(ty: Type, text: &str) -> Result<String, String> {
    ty.parse(text).map(|value| ty.show(value.as_ref()).to_string())
}

#[test]
fn values_parse_as_people_write_them() {
    for (ty, text, shown) in [
        (Type::Bool, "TRUE", "1"),
        (Type::Bool, "1.000000000000000000e+00", "1"),
        (Type::Bool, "0.00", "0"),
        (Type::Logic, "z", "Z"),
        (Type::Unsigned(8), "0xFF", "255"),
        (Type::Unsigned(8), "0b1_01", "5"),
        (Type::Unsigned(16), "1E+03", "1000"),
        (Type::Unsigned(64), "18446744073709551615", "18446744073709551615"),
        (Type::Signed(64), "-9223372036854775808", "-9223372036854775808"),
        (Type::Signed(1), "-1", "-1"),
        (Type::Signed(8), "+3.0", "3"),
        (Type::F32, "0.1", "0.1"),
        (Type::F64, "-Infinity", "-inf"),
        (Type::Bits(6), "0x2a", "101010"),
        (Type::Bits(6), "0X2A", "101010"),
        (Type::Bits(4), "0x01", "0001"),
        (Type::Bits(9), "0x1_0_1", "100000001"),
        (Type::Bits(5), "0x0_1_1", "10001"),
        (Type::Bits(4), "11", "0011"),
        (Type::Logics(4), "z1", "ZZZ1"),
        (Type::Logics(4), "0x10", "0X10"),
        (Type::Logics(8), "0x10", "00010000"),
        (Type::Packet, "0xC0FFEE@[::1]:9", "c0ffee"),
        (Type::Period, "60Hz", "1/60s"),
    ] {
        assert_eq!(reshown(ty, text).as_deref(), Ok(shown), "{ty} {text}");
    }
}

#[test]
fn bad_values_say_what_would_be_right() {
    for (ty, text, fix) in [
        (Type::Bool, "2", "0, 1, false or true"),
        (Type::Unsigned(8), "256", "from 0 to 255"),
        (Type::Unsigned(8), "-1", "from 0 to 255"),
        (Type::Unsigned(8), "1.5", "whole number"),
        (Type::Unsigned(8), "0x+5", "whole number"),
        (Type::Signed(8), "-+5", "whole number"),
        (Type::Signed(4), "8", "from -8 to 7"),
        (Type::Unsigned(64), "1e99", "out of range"),
        (Type::F32, "1e39", "out of range"),
        (Type::Bits(4), "0x10", "up to 4"),
        (Type::Bits(4), "0x", "up to 4"),
        (Type::Bits(4), "1z", "up to 4"),
        (Type::Packet, "abc", "pairs of hex digits"),
    ] {
        let problem = reshown(ty, text).expect_err(text);
        assert!(problem.contains(fix), "{ty} {text}: {problem}");
    }
}

#[test]
fn the_widest_vector_takes_hex() {
    for ty in [Type::Bits(Type::MAX_WIDTH), Type::Logics(Type::MAX_WIDTH)] {
        assert_eq!(reshown(ty, "0xa").unwrap().trim_start_matches('0'), "1010");
    }
}

#[test]
fn whatever_parses_is_valid_and_survives_being_shown() {
    let pieces = [
        "0", "1", "1", "9", "00", "f", "z", "X", "0x", "0b", ".", "e", "-", "_", "/", "ms", "é",
        " ",
    ];
    let (mut rng, mut parsed) = (Rng::with_seed(3), 0);
    for _ in 0..50_000 {
        let ty = any_type(&mut rng);
        let text: String = (0..rng.usize(..7)).map(|_| rng.choice(pieces).unwrap()).collect();
        let Ok(value) = ty.parse(&text) else { continue };
        assert!(ty.holds(value.as_ref()) && ty.holds(ty.initial().as_ref()), "{ty} {text}");
        assert_eq!(ty.parse(&ty.show(value.as_ref()).to_string()), Ok(value), "{ty} {text}");
        parsed += 1;
    }
    assert!(parsed > 5_000, "only {parsed} texts parsed");
}

#[test]
fn a_type_refuses_what_is_not_its_value() {
    for (ty, value) in [
        (Type::Bool, ValueRef::Word(2)),
        (Type::Signed(8), ValueRef::Word(u64::MAX)),
        (Type::F64, ValueRef::Bytes(&[])),
        (Type::Text, ValueRef::Word(0)),
        (Type::Text, ValueRef::Bytes(&[0xff])),
        (Type::Bits(4), ValueRef::Bytes(&[16])),
        (Type::Logics(1), ValueRef::Bytes(&[4])),
        (Type::Packet, ValueRef::Bytes(&[6, 1])),
        (Type::Period, ValueRef::Bytes(&[0; 16])),
    ] {
        assert!(!ty.holds(value), "{ty} {value:?}");
    }
}

#[test]
fn rust_values_survive_storage() {
    fn check<T: Data + PartialEq + std::fmt::Debug>(original: T, shown: &str) {
        let value = original.to_value();
        assert!(T::TYPE.holds(value.as_ref()), "{original:?}");
        assert_eq!(T::TYPE.show(value.as_ref()).to_string(), shown);
        assert_eq!(T::from_value(value.as_ref()), original);
    }
    check(i8::MIN, "-128");
    check(-1.5f32, "-1.5");
    check(UInt::<3>::new(15), "7");
    check(Int::<5>::new(16), "-16");
    check(Bits::<9>::from(0xf01), "100000001");
    check(Logics([Logic::Z, Logic::One]), "1Z");
    check("é".to_owned(), "é");
    for peer in ["127.0.0.1:9000", "[::1]:1"].map(|peer| peer.parse().unwrap()) {
        let packet = Packet::new([1]).with_peer(peer).reply([0xab]);
        assert_eq!(packet.peer(), Some(peer));
        check(packet, "ab");
    }
}

#[test]
fn numbers_are_ordered_by_their_type() {
    let (low, high) = (ValueRef::Word(1), ValueRef::Word(0xff));
    assert_eq!(Type::Unsigned(8).compare(low, high), Some(Ordering::Less));
    assert_eq!(Type::Signed(8).compare(low, high), Some(Ordering::Greater));
    assert_eq!(Type::F64.compare(f64::NAN.to_value().as_ref(), Value::Word(0).as_ref()), None);
}

#[test]
fn logic_follows_the_standard_tables() {
    let states = [Logic::Zero, Logic::One, Logic::Z, Logic::X];
    let table = |operator: fn(Logic, Logic) -> Logic| {
        states.map(|a| states.map(|b| operator(a, b).to_string()).concat()).join(" ")
    };
    assert_eq!(table(|a, b| a & b), "0000 01XX 0XXX 0XXX");
    assert_eq!(table(|a, b| a | b), "01XX 1111 X1XX X1XX");
    assert_eq!(table(|a, b| a ^ b), "01XX 10XX XXXX XXXX");
    assert_eq!(table(Logic::resolve), "0X0X X11X 01ZX XXXX");
}

#[test]
fn printable_text_cannot_steer_a_terminal() {
    let shown = Printable("é\x1b[2J\n\u{9b}\u{202e}\u{200f}").to_string();
    assert_eq!(shown, r"é\u{1b}[2J\n\u{9b}\u{202e}\u{200f}");
}

#[test]
fn only_a_number_sheds_its_unit() {
    assert_eq!(Type::F64.parse_in(" 2e-3 m/s² ", "m/s^2"), Type::F64.parse("0.002"));
    assert_eq!(Type::Signed(8).parse_in("-5V", "V"), Type::Signed(8).parse("-5"));
    assert_eq!(Type::F64.parse_in("19.5\u{a0}°C", "degC"), Type::F64.parse("19.5"));
    assert!(Type::F64.parse_in("5 mV", "V").unwrap_err().ends_with(", in V"));
    for ty in [Type::Duration, Type::Text] {
        assert_eq!(ty.parse_in("5 ms", "ms"), ty.parse("5 ms"));
    }
}
