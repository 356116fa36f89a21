//! What all channels share, through the `host` program: keys, safe values, floods and analysis.

use nix::sys::signal::Signal;
use std::fs;
use std::net::UdpSocket;
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tactus::{Backend, Channel, Direction, Interrupt, Output, Port, Sink, Speed, System, Type};
use tactus_lab::{PATIENCE, in_namespace, sh};
use tactus_tests::{Folder, Running, host, plugin, root, test_plugin};

/// The mirror on a channel `net` with these keys.
pub fn mirror(keys: &str) -> String {
    let wires = "[connect]\n'echo.rx' = 'net.rx'\n'net.tx' = 'echo.tx'";
    format!("[model.echo]\nsource = '{}'\n[channel.net]\n{keys}\n{wires}\n", plugin("mirror"))
}

/// A client of port 9000, once `run` listens there.
pub fn client(run: &mut Running) -> UdpSocket {
    run.wait_until(|_| sh("ss -Hlnu").contains("127.0.0.1:9000"));
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    client.connect("127.0.0.1:9000").and(client.set_read_timeout(Some(PATIENCE))).unwrap();
    client
}

#[track_caller]
pub fn exchange(client: &UdpSocket, packet: &[u8]) {
    let mut answer = [0; 2_000];
    let length = client.send(packet).and_then(|_| client.recv(&mut answer)).unwrap();
    assert_eq!(&answer[..length], packet);
}

/// A system whose `wave` drives the first byte of the file `pins`, which is safe at 2.
fn pin(folder: &Folder, more: &str) {
    let system = format!(
        "connect.'io.pin' = 'wave.out'\n[model.wave]\nsource = '{}'\nstart.duty = 1
        [channel.io]\nkind = 'registers'\npath = 'pins'\nsafe = {{ pin = false, alarm = true }}
        outputs = {{ pin = {{ offset = 0, bit = 0 }}, alarm = {{ offset = 0, bit = 1 }} }}\n{more}",
        plugin("pwm")
    );
    folder.write("system.toml", system).write("pins", [0; 8]);
}

fn level(folder: &Folder) -> u8 {
    fs::read(folder.path("pins")).unwrap()[0]
}

fn busy(params: &str) -> String {
    format!("[model.busy]\nsource = '{}'\nparams = {{ {params} }}\n", test_plugin("busy"))
}

#[test]
fn every_input_mode_echoes_and_counts() {
    in_namespace(|| {
        let modes =
            ["", "input = 'fixed'", "poll_period = '100us'", "Input = 'Adaptive'\nkp = -0.2"];
        for (mode, speed) in modes.into_iter().zip(["max", "1", "1", "2"]) {
            let folder = Folder::new();
            folder.write("system.toml", mirror(&format!("kind = 'udp'\nbind = 9000\n{mode}")));
            let mut run = folder.start("run . --summary s.json --speed {}", speed);
            let client = client(&mut run);
            [0, 64, 1_514].into_iter().for_each(|size| exchange(&client, &vec![7; size]));
            run.signal(Signal::SIGTERM);
            run.finish().ends(0, &["channel `net`: 3 in, 3 out, 0 dropped"]);
            let period = &folder.json("s.json")["channels"]["net"]["poll_period_us"];
            assert_eq!(period.is_null(), mode.is_empty());
        }
    });
}

#[test]
fn a_flood_is_counted_to_the_last_packet() {
    in_namespace(|| {
        let folder = Folder::new();
        let keys =
            "kind = 'udp'\nbind = 9000\nreceive_buffer = 20000\nqueue = 8\npoll_period = 0.1";
        let mut run = folder.write("system.toml", mirror(keys)).start("run . --summary s.json", "");
        let client = client(&mut run);
        (0..20_000).for_each(|_| assert_eq!(client.send(&[1; 1_000]).unwrap(), 1_000));
        run.signal(Signal::SIGINT);
        run.finish().ends(0, &["warning: channel `net` dropped 19"]);
        let net = &folder.json("s.json")["channels"]["net"];
        let counts = ["received", "dropped_in", "unread"].map(|key| net[key].as_u64().unwrap());
        assert_eq!(counts.iter().sum::<u64>(), 20_000, "{net}");
    });
}

#[test]
fn a_port_in_use_is_found_by_check_and_leaves_the_files_alone() {
    let (folder, taken) = (Folder::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let keys = format!("kind = 'udp'\nbind = '{}'", taken.local_addr().unwrap());
    folder.write("system.toml", mirror(&keys)).write("o.csv", "old").write("r", "old");
    for command in ["check", "run"] {
        let outcome = folder.host("{} . --output-file o.csv --record r", command);
        outcome.ends(2, &["channel `net`", "in use", "system.toml:3"]);
        assert_eq!([folder.read("o.csv"), folder.read("r")], ["old"; 2]);
    }
}

#[test]
fn a_mistake_in_a_channel_is_pointed_at() {
    let udp = |more: &str| format!("kind = 'udp'\n{more}");
    let pins = |more: &str| format!("kind = 'registers'\npath = 'x'\noutputs.a = 0\n{more}");
    let cases = [
        ("bind = 1".into(), 3, "has no `kind`"),
        ("kind = 'upd'".into(), 4, "did you mean `udp`?"),
        ("kind = 'ethernet'".into(), 3, "needs the key `interface`"),
        (udp("bnd = 1"), 5, "did you mean `bind`?"),
        (udp("queu = 1"), 5, "did you mean `queue`?"),
        (udp("ttl = 'many'"), 5, "expected u8"),
        (udp("input = 'evnt'"), 5, "did you mean `event`?"),
        (udp("input = 'event'\nkp = 1"), 6, "applies only to `input = \"adaptive\"`"),
        (udp("poll_period = 0"), 3, "cannot be 0"),
        (udp("queue = 0"), 3, "give 1 to 1048576"),
        (udp("output = 'update'\norder = 1"), 3, "`order` applies only"),
        (udp("pcap = 'x'"), 5, "no Ethernet frames"),
        (udp("safe.tx = 0"), 5, "no output signal `tx`"),
        (udp("[subset.s]\nchannels = ['net', 'nett']\nwindow = 1"), 6, "did you mean `net`?"),
        (udp("[subset.s]\nchannels = ['net']\nwindow = 1"), 5, "fewer than two channels"),
        (pins("safe.a = -1"), 7, "out of range for u32"),
    ];
    let folder = Folder::new();
    for (keys, line, text) in cases {
        let outcome = folder.write("system.toml", mirror(&keys)).host("check .", "");
        outcome.ends(2, &[&format!("system.toml:{line}:"), text, "help:"]);
    }
}

#[test]
fn pins_are_left_safe_on_every_signal_that_can_be_caught() {
    use Signal::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1};
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGALRM] {
        let folder = Folder::new();
        pin(&folder, "");
        // A signal that the tests' own parent ignores would be ignored by the run too.
        let mut command = Command::new("env");
        command.arg("--default-signal").arg(host().get_program()).arg("run").arg(folder.path(""));
        let mut run =
            Running::start(command.envs(host().get_envs().filter_map(|(k, v)| Some((k, v?)))));
        run.wait_until(|_| level(&folder) == 1);
        run.signal(signal);
        run.finish().ok();
        assert_eq!(level(&folder), 2, "{signal}");
    }
}

#[test]
fn pins_are_left_safe_at_the_stop_time_on_a_fault_and_on_an_abort() {
    let endless = busy("steps = 1_000_000_000_000_000") + "[limits]\ncall_time = '100ms'";
    let late = busy("period = '1us', steps = 10_000_000") + "[run]\non_late = 'abort'";
    for (more, code) in [("[run]\nlead = '1ms'", 0), (&endless, 1), (&late, 3)] {
        let folder = Folder::new();
        pin(&folder, more);
        folder.host("run . --stop-time 20ms", "").ends(code, &[]);
        assert_eq!(level(&folder), 2);
    }
}

#[test]
fn a_stimulus_drives_a_pin_directly() {
    let folder = Folder::new();
    let system = "[channel.io]\nkind = 'registers'\npath = 'pins'\noutputs = { a = 0, b = 4 }";
    folder.write("system.toml", system).write("pins", [9; 8]).write("in.csv", "time,io.a\n0,0\n");
    folder.host("run . --input-file in.csv", "").ok();
    assert_eq!(fs::read(folder.path("pins")).unwrap(), [0, 0, 0, 0, 9, 9, 9, 9]);
}

#[test]
fn analyze_names_the_model_or_the_window_that_fails() {
    let folder = Folder::new();
    pin(&folder, &(busy("period = '10us', steps = 1_000_000") + "[run]\noutput_file = 'o.csv'"));
    let outcome = folder.host("analyze . --stop-time 1ms", "").ends(3, &["does not hold"]);
    assert!(outcome.stdout.contains("real time (inequality 2): FAILS"), "{outcome:?}");
    assert!(outcome.stdout.ends_with("bottleneck: the compute time of `busy`\n"), "{outcome:?}");
    assert!(level(&folder) == 2 && !folder.path("o.csv").exists());

    let example = fs::read_to_string(root().join("examples/pwm/seven-pins.toml")).unwrap();
    let system = example.replace("../..", root().to_str().unwrap()).replace("/dev/shm/", "");
    for (window, code) in [("1h", 0), ("1ns", 3)] {
        folder.write("system.toml", system.replace("10us", window).replace("50us", "1h"));
        // With one instant there is no advance, so the machine's speed decides nothing.
        let outcome = folder.host("analyze . --json --stop-time 0", "").ends(code, &[]);
        let profile: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        let [all, ends] = [0, 1].map(|index| &profile["windows"][index]);
        assert!(all["outputs"] == 7 && ends["outputs"] == 2 && ends["holds"] == (code == 0));
        assert_eq!(ends["predicted_us"], ends["trigger_us"]);
        assert!(profile["bottleneck"].as_str().unwrap().contains("window"), "{profile}");
    }
}

#[test]
fn analyze_says_so_when_it_had_nothing_to_check() {
    let folder = Folder::new();
    let system = "[channel.io]\nkind = 'registers'\npath = 'pins'\noutputs = { a = 0 }";
    folder.write("system.toml", system).write("pins", [9; 4]);
    let text = folder.host("analyze .", "").ok().stdout;
    assert!(text.contains("(inequality 2): not checked") && text.contains("nothing was checked"));
    assert!(!text.contains("bottleneck"), "{text}");
    folder.host("run . --summary pins", "").ends(2, &["`pins` is both read and written"]);
}

#[test]
fn real_time_set_up_is_applied_or_refused_with_the_fix() {
    let (folder, counter) = (Folder::new(), plugin("counter"));
    let cpu = nix::sched::sched_getcpu().unwrap();
    let mut run = folder.start(&format!("run {{}} --pin-cpu {cpu}"), &counter);
    let (status, pinned) = (format!("/proc/{}/status", run.id()), format!("list:\t{cpu}\nMems"));
    run.wait_until(|_| fs::read_to_string(&status).unwrap().contains(&pinned));

    for (flag, need) in [("--priority=49", "CAP_SYS_NICE"), ("--lock-memory", "CAP_IPC_LOCK")] {
        let mut command = Command::new("prlimit");
        command.args(["--rtprio=0", "--memlock=0"]);
        if nix::unistd::geteuid().is_root() {
            command.args(["setpriv", "--bounding-set=-sys_nice,-ipc_lock", "--inh-caps=-all"]);
        }
        command.arg(host().get_program()).args(["run", &counter, flag, "--output-file=o.csv"]);
        let refused = Running::start(command.current_dir(folder.path(""))).finish();
        refused.ends(2, &[need, "setcap"]);
        assert!(!folder.path("o.csv").exists());
    }
}

#[test]
fn a_library_user_adds_a_device_of_their_own() {
    struct Lamp(Arc<Mutex<Vec<u64>>>);

    impl Backend for Lamp {
        fn read(&mut self, _: usize, _: &mut Sink<'_>) -> tactus::Result<()> {
            Ok(())
        }

        fn write(&mut self, outputs: &[Output<'_>]) -> tactus::Result<usize> {
            self.0.lock().unwrap().extend(outputs.iter().map(|output| output.value.word()));
            Ok(outputs.len())
        }
    }

    let (mut system, seen) = (System::new(), Arc::default());
    let (port, shared) = (Port::signal("on", Direction::Output, Type::Bool), Arc::clone(&seen));
    system.add_channel(Channel::new("lamp", vec![port]), move || Ok(Lamp(Arc::clone(&shared))));
    system.add_model("wave", plugin("pwm"));
    system.connect("lamp.on", "wave.out");
    system.settings.stop_time = Some(Duration::from_millis(2));
    system.settings.pacing.speed = Speed::MAX;
    let summary = system.build().unwrap().run(&Interrupt::new()).unwrap();
    assert_eq!(*seen.lock().unwrap(), [1, 0, 1, 0, 1]);
    assert_eq!(summary.channels.channels[0].sent, 5);
}
