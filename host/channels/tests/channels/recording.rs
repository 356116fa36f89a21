//! Record, replay and pcap.

use crate::model::Step::{Compute, Wait};
use crate::rig::{Rig, SEED, network, packet, register};
use crate::{MS, US};
use std::fs;
use std::path::{Path, PathBuf};
use tactus_abi::{Nanos, Value};
use tactus_channels::recorded_seed;
use tactus_error::Result;
use tactus_realtime::Speed;
use tempfile::TempDir;

fn system() -> Rig {
    let mut rig = Rig::new([network("net"), register("io")]);
    (rig.echo, rig.script) = (true, vec![[Wait(MS), Compute(300 * US)]; 8].concat());
    rig
}

/// A run with seeded input on both channels, and its recording.
fn recorded(folder: &TempDir, seed: u64) -> (Rig, PathBuf) {
    let (mut random, mut rig, path) = (fastrand::Rng::with_seed(seed), system(), folder.path());
    let (path, mut at) = (path.join("run.rec"), 0);
    for _ in 0..12 {
        at += random.u64(..1_500 * US) * random.u64(..2);
        let data: Vec<_> = (0..random.usize(..20)).map(|_| random.u8(..)).collect();
        rig.devices[0].feed(at, packet(data));
        rig.devices[1].feed(at, Value::Word(random.u64(..1 << 32)));
    }
    rig.record = Some(path.clone());
    rig.run(20 * MS).unwrap();
    (rig, path)
}

fn replayed(path: &Path, speed: Speed) -> Result<Rig> {
    let mut rig = system();
    (rig.replay, rig.pacing.speed) = (Some(path.into()), speed);
    rig.run(Nanos::MAX).map(|()| rig)
}

#[test]
fn a_replay_has_the_same_trace_at_any_speed_with_no_device() {
    let folder = TempDir::new().unwrap();
    for seed in 0..20 {
        let (live, path) = recorded(&folder, seed);
        assert_eq!((live.trace.len(), recorded_seed(&path)), (36, Ok(SEED)));
        for speed in [Speed::MAX, Speed::REAL_TIME, Speed::new(0.25).unwrap()] {
            let replay = replayed(&path, speed).unwrap();
            assert_eq!((&replay.trace, replay.end), (&live.trace, 20 * MS));
            assert_eq!(replay.clock.peek() >= 20 * MS, speed.is_paced());
            assert!(
                replay.devices.iter().all(|it| it.values().is_empty() && it.state().reads == 0)
            );
        }
    }
}

#[test]
fn a_recording_cut_at_any_byte_replays_up_to_the_cut() {
    let folder = TempDir::new().unwrap();
    let (live, path) = recorded(&folder, 1);
    let (bytes, mut reached) = (fs::read(&path).unwrap(), None);
    for length in 1..bytes.len() {
        fs::write(&path, &bytes[..length]).unwrap();
        match replayed(&path, Speed::MAX) {
            Ok(replay) => {
                let before = live.trace.iter().filter(|(instant, ..)| *instant <= replay.end);
                assert!(before.eq(&replay.trace) && Some(replay.end) >= reached);
                reached = Some(replay.end);
            }
            Err(error) => assert!(reached.is_none() && error.message().contains("cut off")),
        }
    }
    assert!(reached >= live.trace.last().map(|(instant, ..)| *instant));
}

#[test]
fn damage_gives_an_error_or_a_true_part_of_the_run() {
    let folder = TempDir::new().unwrap();
    let (live, path) = recorded(&folder, 2);
    let (bytes, mut random, mut refused) =
        (fs::read(&path).unwrap(), fastrand::Rng::with_seed(9), 0);
    for _ in 0..1_000 {
        let (mut damaged, at) = (bytes.clone(), random.usize(..bytes.len()));
        match random.u8(..3) {
            0 => damaged[at] ^= random.u8(1..),
            1 => damaged.insert(at, random.u8(..)),
            _ => _ = damaged.remove(at),
        }
        fs::write(&path, damaged).unwrap();
        match replayed(&path, Speed::MAX) {
            Ok(replay) => assert!(live.trace.starts_with(&replay.trace)),
            Err(error) => refused += usize::from(error.fix().is_some()),
        }
    }
    assert!(refused > 700, "{refused}");
}

#[test]
fn frames_with_a_right_checksum_and_wrong_contents_cause_no_panic() {
    let folder = TempDir::new().unwrap();
    let (bytes, path) = (fs::read(recorded(&folder, 3).1).unwrap(), folder.path().join("forged"));
    let (mut frames, mut start) = (Vec::new(), 20);
    while let Some(length) = bytes[start..].first_chunk() {
        let end = start + 8 + u32::from_le_bytes(*length) as usize;
        frames.push(start + 8..end);
        start = end;
    }
    let (mut random, mut outcomes) = (fastrand::Rng::with_seed(11), [0; 2]);
    for _ in 0..1_000 {
        let (mut forged, frame) = (bytes.clone(), random.choice(&frames).unwrap().clone());
        forged[random.usize(frame.clone())] = random.choice([0, 1, 2, 3, 4, 128, 255]).unwrap();
        let checksum = crc32fast::hash(&forged[frame.clone()]).to_le_bytes();
        forged[frame.start - 4..frame.start].copy_from_slice(&checksum);
        fs::write(&path, forged).unwrap();
        outcomes[usize::from(replayed(&path, Speed::MAX).is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn a_recording_that_ends_at_a_time_that_no_run_reaches_is_damaged() {
    let folder = TempDir::new().unwrap();
    let path = recorded(&folder, 4).1;
    let mut bytes = fs::read(&path).unwrap();
    // The last frame ends in its checksum, its kind and its instant.
    let last: &mut [u8; 13] = bytes.last_chunk_mut().unwrap();
    last[5..].fill(0xff);
    let checksum = crc32fast::hash(&last[4..]);
    last[..4].copy_from_slice(&checksum.to_le_bytes());
    fs::write(&path, bytes).unwrap();
    assert!(replayed(&path, Speed::MAX).is_err_and(|error| error.message().contains("damaged")));
}

#[test]
fn the_sample_of_version_1_still_replays() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/channels/samples/version-1.rec");
    let replay = replayed(&path, Speed::MAX).unwrap();
    let hello = Value::Bytes(b"\x06\x7f\0\0\x01\x23\x28hello".into());
    let expected = [(0, 2, Value::Word(7)), (1_500_000, 0, hello.clone()), (1_500_000, 1, hello)];
    assert_eq!((&replay.trace[..], replay.end), (&expected[..], 3 * MS));
    assert_eq!(recorded_seed(&path), Ok(5));
}

#[test]
fn foreign_newer_and_mismatched_files_are_told_apart() {
    let folder = TempDir::new().unwrap();
    let path = recorded(&folder, 4).1;
    let mut other = Rig::new([network("wan"), register("io")]);
    other.replay = Some(path.clone());
    let error = other.run(MS).unwrap_err().to_string();
    assert!(error.contains("system lacks `net.rx: packet`"), "{error}");
    assert!(error.contains("recording lacks `wan.rx: packet`"), "{error}");
    let refusal = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        recorded_seed(&path).unwrap_err().to_string()
    };
    assert!(refusal(b"tactus recording\x02\0\0\0").contains("of version 2"));
    assert!(refusal(b"time,value\n0,1\n").contains("is not a recording"));
    assert!(refusal(b"").contains("is not a recording"));
}

#[test]
fn a_full_disk_ends_a_recorded_run() {
    let mut rig = system();
    rig.record = Some("/dev/full".into());
    assert!(rig.run(MS).unwrap_err().message().contains("no space left"));
}

#[test]
fn a_capture_holds_both_directions_and_a_replay_writes_the_same() {
    let folder = TempDir::new().unwrap();
    let [recording, live, again] = ["rec", "live", "again"].map(|name| folder.path().join(name));
    let mut rig = system();
    rig.devices[0].feed(2_500 * MS, packet([0xab; 60]));
    (rig.record, rig.pcap) = (Some(recording.clone()), Some(live.clone()));
    rig.run(3_000 * MS).unwrap();
    let header = [0xa1b2_3c4d, 0x0004_0002, 0, 0, 262_144, 1].map(u32::to_le_bytes).concat();
    let fraction = (rig.stamps(1)[0] - 2_000 * MS) as u32;
    let frame = [[2, fraction, 60, 60].map(u32::to_le_bytes).concat(), vec![0xab; 60]].concat();
    assert_eq!(fs::read(&live).unwrap(), [header, frame.clone(), frame].concat());

    let mut rig = system();
    (rig.replay, rig.pcap) = (Some(recording), Some(again.clone()));
    rig.run(Nanos::MAX).unwrap();
    assert_eq!(fs::read(again).unwrap(), fs::read(live).unwrap());
}
