//! The lateness of a paced run, beside bare loops.

use crate::report::{header, median, percentile, row, verdict};
use nix::sys::time::TimeSpec;
use nix::time::{ClockId, ClockNanosleepFlags, clock_nanosleep};
use std::time::Duration;
use tactus_tests::{Folder, plugin};

const REPEATS: usize = 3;
const LENGTH: Duration = Duration::from_secs(1);
const CLOCK: ClockId = ClockId::CLOCK_MONOTONIC;

/// The median, 90th and 99th percentile, in microseconds.
type Lateness = [f64; 3];

pub fn run() {
    header(&["rate", "loop", "median, us", "90%", "99%", "target"]);
    for kilohertz in [1, 10, 100] {
        let period = Duration::from_millis(1) / kilohertz;
        let loops: [(&str, &dyn Fn() -> Lateness); 4] = [
            ("Tactus", &|| paced(kilohertz, "auto")),
            ("Tactus, `--spin always`", &|| paced(kilohertz, "always")),
            ("bare sleep", &|| bare(period, sleep)),
            ("bare spin", &|| bare(period, |deadline| while now() < deadline {})),
        ];
        let rounds = [(); REPEATS].map(|()| loops.map(|(_, measure)| measure()));
        for (index, (name, _)) in loops.iter().enumerate() {
            let late = [0, 1, 2].map(|column| median(&rounds.map(|round| round[index][column])));
            let mut cells = vec![format!("{kilohertz} kHz"), (*name).into()];
            cells.extend(late.map(|micros| format!("{micros:.2}")));
            cells.push(if index < 2 { verdict("2 us", late[0] < 2.0) } else { String::new() });
            row(&cells);
        }
    }
}

fn paced(kilohertz: u32, spin: &str) -> Lateness {
    let (folder, seconds) = (Folder::new(), LENGTH.as_secs());
    let flags = format!("--start-value period={kilohertz}kHz --stop-time {seconds} --spin {spin}");
    folder.host(&format!("run {{}} {flags} --summary s.json"), &plugin("counter")).ok();
    ["p50", "p90", "p99"].map(|key| folder.json("s.json")["lateness_us"][key].as_f64().unwrap())
}

fn now() -> Duration {
    CLOCK.now().unwrap().into()
}

fn sleep(deadline: Duration) {
    clock_nanosleep(CLOCK, ClockNanosleepFlags::TIMER_ABSTIME, &TimeSpec::from(deadline)).unwrap();
}

fn bare(period: Duration, wait: impl Fn(Duration)) -> Lateness {
    let mut lateness = vec![f64::NAN; LENGTH.div_duration_f64(period).round() as usize];
    let mut deadline = now();
    for late in &mut lateness {
        deadline += period;
        wait(deadline);
        *late = (now() - deadline).as_secs_f64() * 1e6;
    }
    [0.5, 0.9, 0.99].map(|quantile| percentile(&lateness, quantile))
}
