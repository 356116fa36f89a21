//! Safe values, however a run ends.

use crate::MS;
use crate::model::Step::{Fail, Wait};
use crate::model::set;
use crate::rig::{Rig, pins, register};
use tactus_abi::{Nanos, Value};
use tactus_channels::Bridge;
use tactus_error::{Error, ErrorKind};
use tactus_realtime::Pacer;

const SAFE: u64 = 77;

/// Ports 0 and 1 are the first channel's input and output, and port 2 is the second's output.
fn guarded() -> Rig {
    let mut rig = Rig::new([register("first"), pins("second", 1)]);
    rig.plan.channels[0].safe = vec![(1, Value::Word(SAFE))];
    rig.plan.channels[1].safe = vec![(0, Value::Word(SAFE))];
    rig.script = vec![Wait(MS), set(1, 1), set(2, 1), Wait(MS), set(2, 2)];
    rig
}

#[test]
fn at_the_stop_time_after_the_last_output() {
    let mut rig = guarded();
    rig.plan.lead = MS / 2;
    rig.run(2 * MS).unwrap();
    assert_eq!(rig.devices[1].words(), [0, 1, 2, SAFE]);
    assert_eq!(rig.devices[1].times(MS), [0, 1, 2, 2]);
}

#[test]
fn in_place_of_the_outputs_of_a_failed_instant() {
    let mut rig = guarded();
    rig.script.extend([Wait(0), Fail]);
    assert_eq!(rig.run(Nanos::MAX).unwrap_err().kind(), ErrorKind::Model);
    assert_eq!(rig.devices[1].words(), [0, 1, SAFE]);
}

#[test]
fn on_an_interrupt() {
    let mut rig = guarded();
    rig.interrupt.trigger();
    rig.run(Nanos::MAX).unwrap();
    assert_eq!(rig.devices[1].words(), [0, SAFE]);
}

#[test]
fn when_another_device_vanishes() {
    let mut rig = guarded();
    rig.devices[0].vanish(3 * MS / 2 + 500);
    let error = rig.run(Nanos::MAX).unwrap_err();
    assert!(error.message().starts_with("channel `first` failed at 1.5"), "{error}");
    assert_eq!(rig.devices[1].words(), [0, 1, SAFE]);
}

#[test]
fn a_device_that_misses_its_safe_values_is_named() {
    let mut rig = guarded();
    rig.devices[1].state().gone_from = Some(3 * MS);
    let error = rig.run(4 * MS).unwrap_err();
    let expected = "channel `second` may not be at its safe values: the device is gone";
    assert_eq!((error.message(), rig.devices[0].words()), (expected, vec![0, 1, SAFE]));
}

#[test]
fn when_a_later_device_cannot_be_opened_or_the_bridge_is_dropped() {
    for opens in [1, 2] {
        let rig = guarded();
        let pacer = Pacer::new(&rig.pacing, rig.interrupt.clone()).unwrap();
        let mut bridge = Bridge::new(rig.plan.clone(), &mut rig.kernel(), &[]).unwrap();
        let opened = bridge.open(&pacer, |index| match index < opens {
            true => Ok(Box::new(rig.devices[index].clone())),
            false => Err(Error::input("it is in use")),
        });
        assert_eq!(opened.is_ok(), opens == 2);
        drop(bridge);
        assert_eq!(rig.devices[0].words(), [SAFE]);
    }
}
