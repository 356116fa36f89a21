//! Each kind of device through `host run`: only the channel's table changes.

use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::signal::Signal;
use nix::sys::termios::{LocalFlags, tcgetattr};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::os::unix::fs::FileExt;
use tactus_lab::{Node, PATIENCE, in_namespace, sh};
use tactus_tests::{Folder, Running, plugin, python, root};

/// Starts the mirror on a channel `net` with these keys.
fn mirror(folder: &Folder, keys: &str) -> Running {
    let wires = "[connect]\n'echo.rx' = 'net.rx'\n'net.tx' = 'echo.tx'";
    let source = plugin("mirror");
    start(folder, &format!("[model.echo]\nsource = '{source}'\n[channel.net]\n{keys}\n{wires}"))
}

fn start(folder: &Folder, system: &str) -> Running {
    folder.write("system.toml", system).start("run system.toml --summary summary.json", "")
}

#[track_caller]
fn stop(run: Running) {
    run.signal(Signal::SIGINT);
    run.finish().ok();
}

#[test]
fn udp_echoes_and_a_second_run_finds_the_port_in_use() {
    in_namespace(|| {
        let (folder, keys) = (Folder::new(), "kind = 'udp'\nbind = 9000");
        let mut run = mirror(&folder, keys);
        run.wait_until(|_| sh("ss -Hlnu").contains("127.0.0.1:9000"));
        let (client, mut answer) = (UdpSocket::bind("127.0.0.1:0").unwrap(), [0; 4]);
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        client.send_to(b"ping", "127.0.0.1:9000").unwrap();
        assert_eq!((client.recv(&mut answer).unwrap(), &answer), (4, b"ping"));
        mirror(&Folder::new(), keys).finish().ends(2, &["`net`", "127.0.0.1:9000", "in use"]);
        stop(run);
    });
}

/// Sends a megabyte, and checks that it all comes back.
fn echo_stream(mut reader: impl Read, mut writer: impl Write + Send) {
    let (mut sent, mut received) = (vec![0; 1 << 20], vec![0; 1 << 20]);
    fastrand::Rng::with_seed(2).fill(&mut sent);
    std::thread::scope(|scope| {
        scope.spawn(|| writer.write_all(&sent).unwrap());
        reader.read_exact(&mut received).unwrap();
    });
    assert!(sent == received);
}

#[test]
fn tcp_echoes_a_stream() {
    in_namespace(|| {
        let folder = Folder::new();
        let mut run = mirror(&folder, "kind = 'tcp'\nbind = 9000");
        run.wait_until(|_| sh("ss -Hlnt").contains("127.0.0.1:9000"));
        let client = TcpStream::connect("127.0.0.1:9000").unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        echo_stream(&client, &client);
        stop(run);
    });
}

#[test]
fn a_serial_line_echoes_until_it_is_unplugged() {
    let far = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC).unwrap();
    grantpt(&far).and_then(|()| unlockpt(&far)).unwrap();
    let (folder, path) = (Folder::new(), ptsname_r(&far).unwrap());
    let mut run = mirror(&folder, &format!("kind = 'serial'\npath = '{path}'"));
    run.wait_until(|_| !tcgetattr(&far).unwrap().local_flags.contains(LocalFlags::ECHO));
    echo_stream(&far, &far);
    drop(far);
    run.finish().ends(2, &["channel `net`", "lost the serial line", &path]);
}

/// Has Python send a tagged frame out of `interface`, and checks that it comes back.
fn echo_frame(interface: &str) {
    let script = root().join("tests/peers/frame.py");
    let outcome = Running::start(python().arg(script).arg(interface)).finish().ok();
    assert_eq!(outcome.stdout, "vlan 42: hello\n");
}

#[test]
fn ethernet_echoes_a_tagged_frame_until_the_interface_is_removed() {
    in_namespace(|| {
        let (folder, node) = (Folder::new(), Node::linked("lan", "192.0.2.2/24"));
        let missing = mirror(&folder, "kind = 'ethernet'\ninterface = 'lam'");
        missing.finish().ends(2, &["`net`", "did you mean `lan`"]);
        let mut run = mirror(&folder, "kind = 'ethernet'\ninterface = 'lan'");
        run.wait_until(|_| sh("ip -d link show lan").contains("promiscuity 1"));
        node.run(|| echo_frame("eth0"));
        sh("ip link delete lan");
        run.finish().ends(2, &["channel `net`", "lost the interface `lan`"]);
    });
}

#[test]
fn tap_echoes_a_tagged_frame() {
    in_namespace(|| {
        let folder = Folder::new();
        let mut run = mirror(&folder, "kind = 'tap'\ninterface = 'sim0'");
        run.wait_until(|_| sh("ip link show up").contains("sim0"));
        echo_frame("sim0");
        stop(run);
        assert_eq!(folder.json("summary.json")["channels"]["net"]["received"], 1);
    });
}

/// Starts `pwm` as a comparator: `input` is its duty, so 0 and 1 hold its `output` low and high.
fn follower(folder: &Folder, channels: &str, input: &str, output: &str) -> Running {
    let wires = format!("[connect]\n'wave.duty' = '{input}'\n'{output}' = 'wave.out'");
    start(folder, &format!("[model.wave]\nsource = '{}'\n{channels}\n{wires}", plugin("pwm")))
}

#[test]
fn registers_carry_signals_both_ways_and_are_left_safe() {
    let folder = Folder::new();
    folder.write("map", [1f64.to_ne_bytes(), [0x80; 8]].concat());
    let channel = "[channel.io]\nkind = 'registers'\npath = 'map'\nsafe.pin = false
        inputs.duty = { offset = 0, type = 'f64' }
        outputs.pin = { offset = 8, bit = 0, width = 8 }";
    let mut run = follower(&folder, channel, "io.duty", "io.pin");
    let file = File::options().write(true).open(folder.path("map")).unwrap();
    let register = || fs::read(folder.path("map")).unwrap()[8];
    for (duty, expected) in [(1.0, 0x81), (0.0, 0x80), (1f64, 0x81)] {
        file.write_all_at(&duty.to_ne_bytes(), 0).unwrap();
        run.wait_until(|_| register() == expected);
    }
    stop(run);
    assert_eq!(register(), 0x80);
}

#[test]
fn an_analog_input_drives_a_duty_cycle_until_it_vanishes() {
    let folder = Folder::new();
    folder.write("in_voltage0_raw", "1024\n").write("period", "0\n").write("duty_cycle", "0\n");
    let system = "[channel.adc]\nkind = 'analog'\npath = '.'
        inputs.level = { file = 'in_voltage0_raw', scale = 0.000244140625 }
        [channel.fan]\nkind = 'analog'\npath = '.'\nsetup.period = 40000
        outputs.duty = 'duty_cycle'\nsafe.duty = 1.0
        [connect]\n'fan.duty' = 'adc.level'";
    let mut run = start(&folder, system);
    run.wait_until(|_| folder.read("duty_cycle") == "10000\n");
    folder.write("in_voltage0_raw", "2048\n");
    run.wait_until(|_| folder.read("duty_cycle") == "20000\n");
    fs::remove_file(folder.path("in_voltage0_raw")).unwrap();
    run.finish().ends(2, &["channel `adc`", "in_voltage0_raw"]);
    assert_eq!(folder.read("duty_cycle"), "40000\n");
}

/// The kinds whose drivers only the virtual machine has.
mod vm {
    use super::*;
    use std::process::Command;
    use tactus_lab::{GpioChip, in_vm, parallel_register};

    #[test]
    fn can_echoes_an_fd_frame() {
        in_vm(|| {
            sh("ip link add bus mtu 72 type vcan; ip link set bus up");
            let folder = Folder::new();
            let mut run = mirror(&folder, "kind = 'can'\ninterface = 'bus'\nfd = true");
            let dump = Running::start(Command::new("candump").args(["-L", "-n", "2", "bus"]));
            run.wait_until(|_| sh("cat /proc/net/can/rcvlist_all").matches(" bus ").count() == 2);
            let frame = "1ABCDEF0##500112233445566778899AABB";
            sh(&format!("cansend bus {frame}"));
            assert_eq!(dump.finish().ok().stdout.matches(frame).count(), 2);
            sh("ip link delete bus");
            run.finish().ends(2, &["lost the CAN bus `bus`"]);
        });
    }

    #[test]
    fn a_gpio_edge_reaches_a_parallel_pin_and_a_line_and_both_are_left_safe() {
        in_vm(|| {
            let (folder, chip) = (Folder::new(), GpioChip::plug());
            let system = "[channel.panel]\nkind = 'gpio'\ninputs.key = 0\noutputs.lamp = 7
                safe.lamp = false
                [channel.lpt]\nkind = 'parallel'\noutputs.relay = 9\nsafe.relay = false
                [connect]\n'panel.lamp' = 'panel.key'\n'lpt.relay' = 'panel.key'";
            let mut run = start(&folder, system);
            let pins = || [chip.outputs().1, parallel_register(0) & 0x80];
            for key in [1, 0, 1] {
                chip.apply(key);
                run.wait_until(|_| pins() == [key << 7; 2]);
            }
            stop(run);
            assert_eq!(pins(), [0; 2]);
        });
    }
}
