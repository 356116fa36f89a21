//! The reader of recordings: what it accepts at the start must replay to its end.

#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use std::os::unix::fs::FileExt;
use std::sync::LazyLock;
use std::time::Duration;
use tactus_abi::{Item, ItemKind, Nanos, Role, Structure, Type};
use tactus_channels::{Bridge, Plan, Turn, recorded_seed};
use tactus_kernel::{Design, Evaluator, Kernel, Limits};
use tactus_realtime::{Interrupt, Pacer, Pacing, Speed};
use tempfile::NamedTempFile;

const PORTS: [(Type, ItemKind); 8] = [
    (Type::Unsigned(8), ItemKind::Signal),
    (Type::F64, ItemKind::Signal),
    (Type::Bool, ItemKind::Event),
    (Type::Packet, ItemKind::Fifo(2)),
    (Type::Text, ItemKind::Signal),
    (Type::Bits(12), ItemKind::Signal),
    (Type::Logics(2), ItemKind::Line),
    (Type::Period, ItemKind::Signal),
];

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

fn design() -> Design {
    let item = |(index, (ty, kind))| Item {
        name: format!("p{index}"),
        doc: String::new(),
        unit: String::new(),
        role: if kind == ItemKind::Line { Role::InOut } else { Role::Output },
        kind,
        ty,
        start: None,
    };
    let (items, mut design) = (PORTS.into_iter().enumerate().map(item).collect(), Design::new());
    design.add("device", None, Structure { items, processes: Vec::new() }).unwrap();
    design
}

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

/// Adds frames with good checksums, which a fuzzer would not find, and any contents.
fn add_frames(file: &mut Vec<u8>, data: &mut Unstructured<'_>) -> Result<()> {
    let (mut instant, mut kind) = (0, 1);
    while !data.is_empty() {
        instant = match data.arbitrary::<u8>()? {
            255 => data.arbitrary()?,
            254 => Nanos::MAX - data.int_in_range(0..=2)?,
            step => Nanos::wrapping_add(instant, step.into()),
        };
        let mut payload = [&[kind][..], &instant.to_le_bytes()].concat();
        if kind == 1 {
            for (index, (ty, _)) in PORTS.iter().enumerate() {
                payload.extend(sized(format!("device.p{index}").as_bytes()));
                payload.extend(sized(ty.to_string().as_bytes()));
            }
        }
        for _ in 0..if kind == 2 { data.int_in_range(0..=4)? } else { 0 } {
            let (port, size) = (data.choose_index(PORTS.len())?, data.int_in_range(0..=20)?);
            payload.extend((port as u32).to_le_bytes());
            payload.extend(match PORTS[port].0.is_word() {
                true => (data.arbitrary::<u64>()? >> (size * 4).min(63)).to_le_bytes().into(),
                false => sized(data.bytes(size)?),
            });
        }
        if data.arbitrary::<u8>()? > 230 {
            let (kept, added) = (data.choose_index(payload.len() + 1)?, data.int_in_range(0..=40)?);
            payload.splice(kept.., data.bytes(added)?.iter().copied());
        }
        file.extend(
            [payload.len() as u32, crc32fast::hash(&payload)].map(u32::to_le_bytes).concat(),
        );
        file.extend(payload);
        kind = *data.choose(&[2, 3, 2, 3, 2, 3, 4, 1])?;
    }
    Ok(())
}

fuzz_target!(|data: &[u8]| {
    let &[form, cut, ref rest @ ..] = data else { return };
    let mut file = b"tactus recording\x01\0\0\0".to_vec();
    match form % 8 {
        0 => file = rest.into(),
        1 => file.extend(rest),
        _ => drop(add_frames(&mut file, &mut Unstructured::new(rest))),
    }
    match form % 8 {
        2 => file.truncate(file.len().saturating_sub(cut.into())),
        3 => file.iter_mut().rev().skip(cut.into()).take(1).for_each(|byte| *byte ^= form),
        _ => {}
    }
    FILE.as_file().write_all_at(&file, 0).unwrap();
    FILE.as_file().set_len(file.len() as u64).unwrap();

    let mut kernel = Kernel::<Box<dyn Evaluator>>::new(design(), Vec::new(), Limits::default());
    let mut bridge: Bridge = Bridge::new(Plan::default(), &mut kernel, &[]).unwrap();
    let seed = recorded_seed(FILE.path());
    if let Err(error) = bridge.replay(FILE.path(), &kernel) {
        return assert!(!error.to_string().contains('\x1b'));
    }
    assert!(seed.is_ok());
    let pacing = Pacing { speed: Speed::MAX, ..Pacing::default() };
    let mut pacer = Pacer::new(&pacing, Interrupt::new()).unwrap();
    let (end, _) = bridge.recorded_end().unwrap();
    bridge.prime(&mut kernel).unwrap();
    kernel.run_instant(0, &mut bridge).unwrap();
    pacer.start(0);
    while kernel.now() < end {
        let turn = bridge.wait(&mut pacer, &mut kernel, None, end, Duration::from_secs(1));
        let Turn::Instant(instant) = turn.unwrap() else { panic!("an unpaced replay waits") };
        assert!(instant > kernel.now(), "time stands still at {instant}");
        kernel.run_instant(instant, &mut bridge).unwrap();
        assert_eq!(kernel.now(), instant);
        bridge.settled(&mut pacer).unwrap();
    }
});
