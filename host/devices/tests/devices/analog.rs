//! Analog values against folders laid out as IIO and PWM lay them out.

use crate::{Device, says, will_not_open};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use std::fs;
use tempfile::TempDir;

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn open(folder: &TempDir, keys: &str) -> Device {
    Device::try_open("analog", &format!("path = '.'\n{keys}"), folder.path()).unwrap()
}

#[test]
fn inputs_take_scale_and_offset_from_the_keys_the_channel_or_its_type() {
    let files = folder(&[
        ("in_voltage0_raw", "100\n"),
        ("in_voltage1_raw", "\u{feff} -4\r\n"),
        ("in_voltage1_scale", "0.25\n"),
        ("in_voltage_scale", "0.5\n"),
        ("in_voltage_offset", "-20\n"),
    ]);
    let keys = "[inputs]
        shared = 'in_voltage0_raw'
        own = 'in_voltage1_raw'
        given = { file = 'in_voltage0_raw', scale = 2, offset = 1 }";
    let mut device = open(&files, keys);
    assert!(device.0.may_block());
    assert_eq!(
        device.changes(),
        [(0, 40f64), (1, -6.0), (2, 202.0)].map(|(n, x)| (n, x.to_bits()))
    );
    let input = files.path().join("in_voltage1_raw");
    fs::write(&input, "").unwrap();
    assert_eq!(device.changes(), []);
    fs::write(&input, "24").unwrap();
    assert_eq!(device.changes(), [(1, 1f64.to_bits())]);
    fs::remove_file(&input).unwrap();
    says(&device.loss(), &["lost", "in_voltage1_raw"]);
}

#[test]
fn a_duty_cycle_is_a_fraction_of_the_period() {
    let files = folder(&[("period", "0\n"), ("duty_cycle", "0\n"), ("enable", "0\n")]);
    let read = |name| fs::read_to_string(files.path().join(name)).unwrap();
    let keys = "setup = { period = 1000000, enable = 1 }\noutputs.duty = 'duty_cycle'";
    let mut device = open(&files, keys);
    assert_eq!([read("period"), read("enable")], ["1000000\n", "1\n"]);
    for (duty, raw) in [(0.25, 250_000), (7.0, 1_000_000), (-1.0, 0), (1e-5, 10), (f64::NAN, 10)] {
        device.set(&[(0, 0.9f64.to_bits()), (0, duty.to_bits())]);
        assert_eq!(read("duty_cycle"), format!("{raw}\n"));
    }
    device.refused(1, &["NaN", "duty_cycle"]);
}

#[test]
fn a_wrong_file_is_refused_before_anything_is_switched_on() {
    let files = folder(&[("enable", "0"), ("name", "adc"), ("duty_cycle", "0")]);
    let outside = folder(&[("other", "1")]);
    std::os::unix::fs::symlink(outside.path().join("other"), files.path().join("link")).unwrap();
    for (keys, words) in [
        ("setup.enable = 1\noutputs.a = 'duty_cylce'", "did you mean `duty_cycle`"),
        ("outputs.a = 'duty_cycle'", "has no period"),
        ("inputs.a = 'name'", "holds `adc`, not a number"),
        ("inputs.a = '../other'", "not a file inside"),
        ("inputs.a = 'link'", "outside"),
    ] {
        will_not_open("analog", &format!("path = {:?}\n{keys}", files.path()), &[words]);
    }
    assert_eq!(fs::read_to_string(files.path().join("enable")).unwrap(), "0");
}

#[test]
fn a_scale_may_be_that_of_the_direction_or_the_device_and_must_be_readable() {
    let keys = "inputs.level = 'in_voltage0_raw'";
    for name in ["in_scale", "scale"] {
        let files = folder(&[("in_voltage0_raw", "16384\n"), (name, "0.125\n")]);
        assert_eq!(open(&files, keys).changes(), [(0, 2048f64.to_bits())]);
    }
    let files = folder(&[("in_voltage0_raw", "1\n"), ("scale", "fine\n")]);
    will_not_open(
        "analog",
        &format!("path = '{}'\n{keys}", files.path().display()),
        &["scale", "`fine`"],
    );
}

#[test]
fn a_pwm_output_starts_without_its_old_duty_and_is_switched_on_last() {
    let files = folder(&[
        ("period", "90000"),
        ("duty_cycle", "80000"),
        ("polarity", "normal"),
        ("enable", "1"),
    ]);
    let watcher = Inotify::init(InitFlags::IN_NONBLOCK).unwrap();
    watcher.add_watch(files.path(), AddWatchFlags::IN_MODIFY).unwrap();
    open(
        &files,
        "setup = { enable = 1, polarity = 'inversed', period = 40000 }\noutputs.duty = 'duty_cycle'",
    );
    let mut written =
        Vec::from_iter(watcher.read_events().unwrap().into_iter().filter_map(|it| it.name));
    written.dedup();
    assert_eq!(written, ["enable", "duty_cycle", "period", "polarity", "enable"]);
    let read = |name| fs::read_to_string(files.path().join(name)).unwrap();
    assert_eq!(["duty_cycle", "polarity", "enable"].map(read), ["0\n", "inversed\n", "1\n"]);
}
