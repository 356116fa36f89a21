//! `tactus::Remote`: whatever a user does to time changes no result, and what they set replays.

use std::time::Duration;
use tactus::{Command, Interrupt, Remote, Speed, State, Status, Summary, System};
use tactus_tests::{Folder, plugin, test_plugin};

const PATIENCE: Duration = Duration::from_secs(600);

/// A continuous plant, a task and a modulator, with a stimulus on one of their free inputs.
fn system(folder: &Folder, trace: &str) -> System {
    let (equations, pwm, workload) = (test_plugin("equations"), plugin("pwm"), plugin("workload"));
    let text = format!(
        "run = {{ stop_time = '1000s', input_file = 'in.csv', speed = 2 }}
        model.plant = {{ source = '{equations}', model = 'Integrator', params = {{ leak = 2, step = '3s' }} }}
        model.wave = {{ source = '{pwm}', params.period = '700ms' }}
        model.task = {{ source = '{workload}', params = {{ period = '1s', execution = '0.2s' }} }}"
    );
    folder.write("system.toml", text).write("in.csv", "time,plant.input\n0,1\n0.5,3\n4,-1\n");
    let mut system = System::open(folder.path("system.toml")).unwrap();
    system.settings.output_files = vec![folder.path(trace)];
    system
}

fn steered(system: &System, steer: impl FnOnce(&Remote)) -> Summary {
    let (mut simulation, interrupt) = (system.build().unwrap(), Interrupt::new());
    let remote = simulation.remote();
    remote.send(Command::Pause).unwrap();
    std::thread::scope(|scope| {
        let run = scope.spawn(|| simulation.run(&interrupt));
        let steering = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| steer(&remote)));
        if let Err(panic) = steering {
            interrupt.trigger();
            std::panic::resume_unwind(panic);
        }
        run.join().unwrap().unwrap()
    })
}

fn after(remote: &Remote, commands: impl IntoIterator<Item = Command>) -> Status {
    commands.into_iter().for_each(|command| remote.send(command).unwrap());
    let mut statuses = std::iter::repeat_with(|| remote.status(PATIENCE));
    statuses.find(|status| status.state != State::Stepping).unwrap()
}

fn play(remote: &Remote, seed: u64, sets: bool) {
    let (mut random, mut time) = (fastrand::Rng::with_seed(seed), Duration::ZERO);
    for _ in 0..25 {
        let input = random.choice(["plant.input", "wave.duty"]).unwrap();
        let command = match random.u8(..if sets { 8 } else { 5 }) {
            0 => Command::Pause,
            1 => Command::Resume,
            2 => Command::Step,
            3 => Command::Advance(Duration::from_nanos(random.u64(..900_000_000))),
            4 => Command::Speed(Speed::new(random.choice([0.001, 1.0, 7.0]).unwrap()).unwrap()),
            _ => Command::Set(input.into(), random.f64().to_string()),
        };
        let status = after(remote, [command]);
        assert!(status.time >= time, "time went back with the seed {seed}");
        time = status.time;
    }
    after(remote, [Command::Speed(Speed::MAX), Command::Resume]);
}

#[test]
fn pauses_steps_and_speeds_change_no_result() {
    let folder = Folder::new();
    let mut plain = system(&folder, "plain.csv");
    plain.settings.pacing.speed = Speed::MAX;
    plain.build().unwrap().run(&Interrupt::new()).unwrap();
    for seed in 0..6 {
        steered(&system(&folder, "live.csv"), |remote| play(remote, seed, false));
        assert!(folder.read("live.csv") == folder.read("plain.csv"), "seed {seed}");
    }
}

#[test]
fn whatever_is_set_replays_to_the_bit() {
    let folder = Folder::new();
    let mut last = String::new();
    for seed in 0..6 {
        let mut live = system(&folder, "live.csv");
        live.settings.record_file = Some(folder.path("r"));
        steered(&live, |remote| play(remote, seed, true));
        for flags in ["--replay r --record again", "--replay again"] {
            folder.host(&format!("run . {flags} --speed max --output-file copy.csv"), "").ok();
            assert!(folder.read("copy.csv") == folder.read("live.csv"), "seed {seed}");
        }
        assert!(std::mem::replace(&mut last, folder.read("live.csv")) != last);
    }
}

#[test]
fn steps_are_exact_and_count_as_no_deadlines() {
    let mut system = System::open(plugin("pwm")).unwrap();
    system.start_value("period", "1s");
    let millis = Duration::from_millis;
    let summary = steered(&system, |remote| {
        assert_eq!(after(remote, []).time, Duration::ZERO);
        assert_eq!(
            after(remote, [Command::Step, Command::Step, Command::Step]).time,
            millis(1_500)
        );
        assert_eq!(after(remote, [Command::Advance(millis(250))]).time, millis(1_750));
        let status = after(remote, [Command::Set("duty".into(), "0.1".into())]);
        assert_eq!((status.time, status.state), (millis(1_750), State::Paused));
        assert_eq!(
            after(remote, [Command::Advance(millis(250)), Command::Step]).time,
            millis(2_100)
        );
        assert_eq!(after(remote, [Command::Stop]).state, State::Ended);
        assert_eq!(remote.send(Command::Step).unwrap_err().message(), "the run has ended");
    });
    assert_eq!((summary.simulated_time, summary.timing.deadlines), (millis(2_100), 0));
}

#[test]
fn commands_past_the_limit_are_refused() {
    let remote = System::open(plugin("counter")).unwrap().build().unwrap().remote();
    (0..256).for_each(|_| remote.send(Command::Step).unwrap());
    assert!(remote.send(Command::Step).unwrap_err().message().contains("256 commands are waiting"));
    assert_eq!(remote.status(Duration::ZERO).state, State::Starting);
}
