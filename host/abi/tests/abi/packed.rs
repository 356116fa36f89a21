//! The packed encoding keeps its layout, and refuses lengths that do not fit.

use fastrand::Rng;
use tactus_abi::packed::{Effect, MAX_IDS, Round, Run, Update, span, store};
use tactus_abi::{Edge, Trigger, ValueRef};

#[test]
fn the_layout_is_fixed() {
    let update = Update { op: Update::PUSH, item: 0xabc, delta: 5, payload: 7 };
    assert_eq!(update.encode().map(u64::from_le_bytes), [0x5000_abc2, 7]);
    let run = Run { process: 0xabc, cause: Run::TRIGGER, trigger: 9 };
    assert_eq!(u64::from_le_bytes(run.encode()), 0x9_0100_0abc);
    let effect = Effect { op: Effect::WAIT, process: 0xabc, operand: Effect::TIMED, payload: 7 };
    assert_eq!(effect.encode().map(u64::from_le_bytes), [0x1_000a_bc06, 7]);
}

#[test]
fn every_field_survives_encoding() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..5_000 {
        let (id, payload, delta) = (rng.u32(..MAX_IDS), rng.u64(..), rng.u64(..));
        let update = Update { op: rng.u8(..16), item: id, delta, payload };
        let travelled = Update { delta: delta & Update::DELTA_MASK, ..update };
        assert_eq!(Update::decode(&update.encode()), travelled);
        let run = Run { process: id, cause: rng.u8(..), trigger: rng.u32(..) };
        assert_eq!(Run::decode(&run.encode()), run);
        let effect = Effect { op: rng.u8(..), process: id, operand: rng.u32(..), payload };
        assert_eq!(Effect::decode(&effect.encode()), effect);
        let trigger = Trigger { item: id, edge: rng.choice(Edge::ALL).unwrap() };
        assert_eq!(Trigger::decode(trigger.encode()), Some(trigger));
    }
    assert_eq!(Trigger::decode(u32::MAX), None);
}

#[test]
fn a_round_is_read_in_place_unless_it_is_cut_short() {
    let round =
        Round { time: 1, delta: 2, updates: &[[[3; 8], [4; 8]]], runs: &[[5; 8]], bytes: &[] };
    let mut words = vec![[0; 8]; round.word_count()];
    round.encode(&mut words);
    let read = Round::decode(&words, &[]).unwrap();
    assert_eq!((read.time, read.delta, read.updates, read.runs), (1, 2, round.updates, round.runs));
    assert!(Round::decode(&words[..4], &[]).is_none());
    words[2] = [0xff; 8];
    assert!(Round::decode(&words, &[]).is_none());
}

#[test]
fn a_payload_points_only_within_its_bytes() {
    let mut bytes = vec![0; 3];
    let payload = store(ValueRef::Bytes(b"abc"), &mut bytes);
    assert_eq!(span(payload, &bytes), Some(&b"abc"[..]));
    assert_eq!(span(payload, &bytes[..5]), None);
    assert_eq!(span(u64::MAX, &bytes), None);
}
