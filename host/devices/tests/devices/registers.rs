//! Register files against a plain file, read and written with ordinary calls.

use crate::{Device, says, will_not_open};
use std::os::unix::fs::FileExt;
use tempfile::NamedTempFile;

fn open(contents: &[u8], keys: &str) -> (NamedTempFile, Device) {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    let device = Device::open("registers", &format!("path = {:?}\n{keys}", file.path()));
    (file, device)
}

#[test]
fn inputs_come_whole_at_first_and_then_as_changes() {
    let keys = "[inputs]
        word = 0
        flag = { offset = 4, bit = 9 }
        level = { offset = 4, bit = 12, type = 'I4' }
        real = { offset = 8, type = 'f64' }";
    let contents = [&7u32.to_ne_bytes()[..], &0xe200u32.to_ne_bytes(), &1.5f64.to_ne_bytes()];
    let (file, mut device) = open(&contents.concat(), keys);
    assert_eq!(device.changes(), [(0, 7), (1, 1), (2, 0xe), (3, 1.5f64.to_bits())]);
    assert_eq!(device.changes(), []);
    file.as_file().write_all_at(&0xe0ffu32.to_ne_bytes(), 4).unwrap();
    assert_eq!(device.changes(), [(1, 0)]);
}

#[test]
fn outputs_change_their_own_bits_and_no_others() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..100 {
        let width = 8 << random.u32(..4);
        let cut = random.u32(1..width);
        let start = [random.u32(..cut), random.u32(cut..width)];
        let bits = [random.u32(1..=cut - start[0]), random.u32(1..=width - start[1])];
        let field = |n: usize| {
            let (bit, bits) = (start[n], bits[n]);
            format!(
                "outputs.p{n} = {{ offset = 8, width = {width}, bit = {bit}, type = 'u{bits}' }}\n"
            )
        };
        let mut expected = [random.u64(..), random.u64(..), random.u64(..)];
        let (file, mut device) =
            open(expected.map(u64::to_le_bytes).as_flattened(), &(field(0) + &field(1)));
        for _ in 0..4 {
            let mut batch = Vec::new();
            for _ in 0..random.usize(1..4) {
                let port = random.usize(..2);
                let mask = (1 << bits[port]) - 1;
                let word = random.u64(..=mask);
                expected[1] = expected[1] & !(mask << start[port]) | word << start[port];
                batch.push((port, word));
            }
            device.set(&batch);
            assert_eq!(
                std::fs::read(&file).unwrap(),
                expected.map(u64::to_le_bytes).as_flattened()
            );
        }
    }
}

#[test]
fn a_file_that_is_missing_or_short_is_refused_unless_it_may_be_made() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shared");
    let keys = format!("path = {path:?}\noutputs.a = 0x10\n");
    will_not_open("registers", &keys, &["shared", "`create = true`"]);
    std::fs::write(&path, "keep").unwrap();
    will_not_open("registers", &keys, &["has 4 bytes", "need 20"]);
    will_not_open("registers", &(keys.clone() + "interrupt = true"), &["not a UIO device"]);
    will_not_open("registers", "path = '/dev/zero'\ninputs.a = 0", &["not a UIO device"]);
    Device::open("registers", &(keys + "create = true"));
    assert_eq!(std::fs::read(&path).unwrap(), [&b"keep"[..], &[0; 16]].concat());
}

#[test]
fn a_file_that_is_cut_or_deleted_is_an_error_and_no_crash() {
    let (file, mut device) = open(&[0; 8], "inputs.a = 0\noutputs.b = 4");
    file.as_file().set_len(0).unwrap();
    says(&device.loss(), &["lost the register file", "cut short"]);
    let output = tactus_devices::Output { port: 1, value: tactus_abi::ValueRef::Word(1) };
    says(&device.0.write(&[output]).unwrap_err(), &["cut short"]);

    let (file, mut device) = open(&[0; 8], "inputs.a = 0");
    drop(file);
    says(&device.loss(), &["deleted"]);
}
