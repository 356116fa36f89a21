//! CAN, pins, UIO, IIO and a UART against Linux's own drivers, in a virtual machine.

use crate::{Device, noise, says, will_not_open};
use nix::poll::PollTimeout;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use tactus_abi::Packet;
use tactus_lab::{GpioChip, eventually, in_vm, parallel_register, sh};

fn can(id: u32, flags: u8, data: &[u8]) -> Packet {
    Packet::new([&id.to_be_bytes()[..], &[data.len() as u8, flags, 0, 0], data].concat())
}

/// What `candump` shows of the `count` frames that `send` puts on `bus`.
fn candump(bus: &str, count: usize, send: impl FnOnce()) -> Vec<String> {
    let listeners =
        || std::fs::read_to_string("/proc/net/can/rcvlist_all").unwrap().lines().count();
    let before = listeners();
    let mut command = Command::new("candump");
    command.args(["-L", "-T", "60000", "-n", &count.to_string(), bus]);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    eventually("candump", || (listeners() > before).then_some(()));
    send();
    let lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let frames = lines.map(|line| line.unwrap().rsplit(' ').next().unwrap().into()).collect();
    assert!(child.wait().unwrap().success());
    frames
}

#[test]
fn can_frames_of_every_form_match_can_utils() {
    in_vm(|| {
        sh("ip link add forms mtu 72 type vcan; ip link set forms up");
        let mut device = Device::open("can", "interface = 'forms'\nfd = true");
        let long = noise(8, 64);
        let hex: String = long.iter().map(|byte| format!("{byte:02X}")).collect();
        let frames = [
            ("123#DEADBEEF", can(0x123, 0, &[0xde, 0xad, 0xbe, 0xef])),
            ("7FF#", can(0x7ff, 0, &[])),
            ("1ABCDEF0#01", can(0x9abc_def0, 0, &[1])),
            ("321#R3", Packet::new([0x40, 0, 3, 0x21, 3, 0, 0, 0])),
            ("055##411", can(0x55, 4, &[0x11])),
            (&format!("456##5{hex}"), can(0x456, 5, &long)),
        ];
        for (text, packet) in &frames {
            sh(&format!("cansend forms {text}"));
            assert_eq!(device.receive(), *packet, "{text}");
        }
        let send = || frames.iter().for_each(|(_, packet)| device.send(packet));
        assert_eq!(candump("forms", frames.len(), send), frames.each_ref().map(|(text, _)| *text));
        assert_eq!(device.packets(8), []);
    });
}

#[test]
fn a_can_bus_filters_counts_and_reports() {
    in_vm(|| {
        sh("ip link add classic mtu 16 type vcan");
        will_not_open("can", "interface = 'classic'", &["is down"]);
        sh("ip link set classic up");
        will_not_open("can", "interface = 'classic'\nfd = true", &["not set up for CAN FD"]);
        will_not_open("can", "interface = 'lo'", &["give a CAN interface"]);
        let keys = "interface = 'classic'\nfilters = [{ id = 0x100, mask = 0x700 }]";
        let mut device = Device::open("can", &format!("{keys}\nreceive_buffer = 20000"));
        sh("cansend classic 200#01; cansend classic 000001AB#01; cansend classic 1AB#02");
        assert_eq!(device.receive(), can(0x1ab, 0, &[2]));
        device.send(&can(1, 0, &[0; 12]));
        device.refused(1, &["`fd = true`"]);

        sh("cangen classic -g 0 -I 100 -n 300");
        let received = device.packets(300).len() as u64;
        assert!(received < 300);
        assert_eq!(received + device.0.drops().input, 300);
        let mut long = Device::open(
            "can",
            "interface = 'classic'\nfilters = [{ id = 0x1ab, extended = true }]",
        );
        sh("cansend classic 1AB#01; cansend classic 000001AB#02");
        assert_eq!(long.receive(), can(0x8000_01ab, 0, &[2]));
        sh("ip link delete classic");
        says(&device.loss(), &["lost the CAN bus `classic`"]);
    });
}

#[test]
fn a_burst_crosses_two_can_controllers_in_order() {
    in_vm(|| {
        sh("for bus in can0 can1; do ip link set $bus up type can bitrate 500000; done");
        let mut device = Device::open("can", "interface = 'can0'");
        let send = || (0..100).for_each(|n| device.send(&can(0x42, 0, &[n])));
        let expected: Vec<_> = (0..100).map(|n| format!("042#{n:02X}")).collect();
        assert_eq!(candump("can1", 100, send), expected);
        sh("cansend can1 001#CAFE");
        assert_eq!(device.receive(), can(1, 0, &[0xca, 0xfe]));
    });
}

#[test]
fn parallel_pins_reach_the_ports_registers() {
    in_vm(|| {
        let keys = "inputs = { ack = 10, busy = 11, paper = 12, select = 13, error = 15 }
            outputs = { low = [2, 3, 4, 5], top = 9, feed = 14, init = 16, choose = 17 }";
        let mut device = Device::open("parallel", keys);
        will_not_open("parallel", keys, &["is in use"]);
        will_not_open("parallel", "path = '/dev/null'\ninputs.a = 10", &["cannot claim"]);
        // QEMU's printer is ready: not acknowledging, not busy, with paper, selected, no error.
        assert_eq!(parallel_register(1) & 0xf8, 0xd8);
        assert_eq!(device.changes(), [(0, 1), (1, 0), (2, 0), (3, 1), (4, 1)]);
        assert_eq!(device.changes(), []);

        device.set(&[(5, 0b1010), (6, 1), (7, 0), (8, 1), (9, 1)]);
        assert_eq!([parallel_register(0), parallel_register(2) & 0x0e], [0x8a, 0b0110]);
        device.set(&[(5, 1), (5, 0b0101), (7, 1), (9, 0)]);
        assert_eq!([parallel_register(0), parallel_register(2) & 0x0e], [0x85, 0b1100]);
        drop(device);

        Device::open("parallel", "inputs.byte = [2, 3, 4, 5, 6, 7, 8, 9]").changes();
        assert_eq!(parallel_register(2) & 0x20, 0x20, "the data pins are turned around");
    });
}

#[test]
fn gpio_lines_are_driven_and_their_edges_wake() {
    in_vm(|| {
        will_not_open("gpio", "inputs.a = 0", &["/dev/gpiochip0", "gpiodetect"]);
        will_not_open("gpio", "path = '/dev/null'\ninputs.a = 0", &["not a GPIO chip"]);
        let chip = GpioChip::plug();
        will_not_open("gpio", "inputs.a = 8", &["no line 8", "its 8 lines"]);
        chip.apply(0b01);
        let keys = "inputs = { key = 0, stop = { line = 1, active_low = true } }
            outputs = { bus = { line = [6, 4, 5], start = 1 }, lamp = { line = 7, active_low = true } }";
        let mut device = Device::open("gpio", keys);
        will_not_open("gpio", "inputs.a = 7", &["line 7", "in use by `tactus`"]);
        assert!(device.0.may_block());
        assert_eq!(chip.outputs(), (0xf0, 0b1100_0000));
        device.set(&[(2, 0b110), (3, 1)]);
        assert_eq!(chip.outputs(), (0xf0, 0b0011_0000));

        assert_eq!(device.changes(), [(0, 1), (1, 1)]);
        for (levels, change) in [(0b11, (1, 0)), (0b10, (0, 0)), (0b11, (0, 1)), (0b01, (1, 1))] {
            chip.apply(levels);
            let changes = eventually("an edge", || {
                device.wait();
                Some(device.changes()).filter(|changes| !changes.is_empty())
            });
            assert_eq!(changes, [change]);
        }
        assert_eq!(device.0.drops().input, 0);
        drop(device);

        let keys = "inputs.key = { line = 0, bias = 'Pull-Up' }
            outputs.lamp = { line = 7, drive = 'open-drain' }";
        let mut device = Device::open("gpio", keys);
        assert_eq!(chip.outputs().0 & 0x80, 0x80);
        device.set(&[(1, 1)]);
        assert_eq!(chip.outputs().0 & 0x80, 0, "an open drain lets go of a high line");
        assert_eq!(device.changes(), [(0, 1)]);
        chip.apply(0);
        eventually("an edge", || (device.changes() == [(0, 0)]).then_some(()));
        drop(chip);
        says(&device.loss(), &["lost the GPIO chip"]);
    });
}

#[test]
fn a_uio_card_computes_and_interrupts() {
    in_vm(|| {
        sh("echo 1234 11e8 >/sys/bus/pci/drivers/uio_pci_generic/new_id");
        will_not_open(
            "registers",
            "path = '/dev/uio0'\nmap = 3\ninputs.a = 0",
            &["no usable map 3"],
        );
        will_not_open(
            "registers",
            "path = '/dev/uio0'\ninputs.a = 0x100000",
            &["has 1048576 bytes"],
        );
        let keys = "path = '/dev/uio0'\ninterrupt = true
            inputs = { identity = 0, inverse = 4, pending = 0x24 }
            outputs = { word = 4, raise = 0x60, acknowledge = 0x64 }";
        let mut device = Device::open("registers", keys);
        device.set(&[(3, 0x1234_5678)]);
        assert_eq!(device.changes(), [(0, 0x0100_00ed), (1, 0xedcb_a987), (2, 0)]);
        for cause in [2, 4, 8] {
            assert!(!device.wakes(PollTimeout::ZERO));
            device.set(&[(4, cause)]);
            device.wait();
            assert_eq!(device.changes(), [(2, cause)]);
            device.set(&[(5, cause)]);
            assert_eq!(device.changes(), [(2, 0)]);
        }
    });
}

#[test]
fn iio_converters_are_read_and_written() {
    in_vm(|| {
        let bus = "/sys/bus/i2c/devices/i2c-0";
        sh(&format!("echo ads1015 0x48 >{bus}/new_device; echo ds4424 0x10 >{bus}/new_device"));
        let path = |chip| format!("path = '{}'\n", sh(&format!("echo {bus}/0-00{chip}/iio:*")));
        // The ADC's 12 bits are the high ones of a big-endian word: -1000 steps of 1 mV.
        sh("/dev/shm/busybox i2cset -f -y 0 0x48 0 0x80c1 w");
        sh(&format!("echo 0.5 >{bus}/0-0048/iio:device0/in_voltage0_scale"));
        let mut adc = Device::open("analog", &(path(48) + "inputs.level = 'in_voltage0_raw'"));
        assert_eq!(adc.changes(), [(0, (-500f64).to_bits())]);

        let keys = "inputs.level = 'in_voltage0_raw'\nsetup.in_voltage0_scale = 0.5";
        Device::open("analog", &(path(48) + keys));

        let keys = "outputs.current = { file = 'out_current0_raw', scale = 0.5 }";
        let mut dac = Device::open("analog", &(path(10) + keys));
        dac.set(&[(0, 21f64.to_bits())]);
        dac.set(&[(0, 1e6f64.to_bits())]);
        assert_eq!(sh("/dev/shm/busybox i2cget -f -y 0 0x10 0xf8"), "0xaa");
        dac.refused(1, &["1000000", "`min` and `max`"]);

        sh(&format!("echo 0x48 >{bus}/delete_device"));
        says(&adc.loss(), &["lost", "in_voltage0_raw"]);
    });
}

#[test]
fn a_uart_takes_its_frame_format_and_refuses_a_rate_that_it_cannot_make() {
    in_vm(|| {
        will_not_open("serial", "path = '/dev/ttyS1'\nbaud = 3000000", &["cannot run at 3000000"]);
        will_not_open(
            "serial",
            "path = '/dev/ttyS1'\nbaud = 100000",
            &["cannot run at 100000", "such as 115200"],
        );
        will_not_open("serial", "path = '/dev/ttyS1'\nrs485 = true", &["in RS-485 mode"]);
        let flags = || u32::from_str_radix(&sh("cat /sys/class/tty/ttyS1/flags")[2..], 16).unwrap();
        let quick = Device::open("serial", "path = '/dev/ttyS1'\nlow_latency = true");
        assert_eq!(flags() & 1 << 13, 1 << 13);
        drop(quick);
        assert_eq!(flags() & 1 << 13, 0);
        let keys = "path = '/dev/ttyS1'\nbaud = 57600\ndata_bits = 7\nparity = 'odd'";
        let mut device = Device::open("serial", keys);
        says(&sh("stty -a -F /dev/ttyS1"), &["57600 baud", "\nparenb parodd", " cs7"]);
        device.send(&Packet::new(noise(9, 3000)));
        drop(device);
        says(&sh("grep ^1: /proc/tty/driver/serial"), &["tx:3000"]);
    });
}
