//! A sweep on two cores against one, beside a bare loop's gain from the second core.

use crate::report::{header, median, row, verdict};
use std::hint::black_box;
use std::time::Instant;
use tactus_tests::{Folder, host, plugin};

const ROUNDS: usize = 15;

pub fn run() {
    header(&[
        "workload",
        "1 job, s",
        "2 jobs, s",
        "runs a second",
        "speed-up",
        "of a bare loop",
        "target",
    ]);
    compare("6 long runs: ring of 1,000 stages, 20 ms", "ring", 6, "stages=1000", "20ms");
    compare("200 runs: ring of 100 stages, 5 ms", "ring", 200, "stages=100", "5ms");
    compare("10,000 short runs: counter, 100 ticks", "counter", 10_000, "period=1ms", "100ms");
}

/// The times are those of the whole command, from its start to the written results.
fn compare(label: &str, name: &str, runs: u32, parameter: &str, stop_time: &str) {
    let (folder, seeds) = (Folder::new(), format!("--seeds=1..{runs}"));
    let sweep = |jobs: usize| {
        let mut command = host();
        command.args(["sweep", &plugin(name), "--param", parameter, "--stop-time", stop_time]);
        command.args([
            &seeds,
            "--restart",
            "--quiet",
            &format!("-j{jobs}"),
            &format!("-o{jobs}.csv"),
        ]);
        seconds(|| assert!(command.current_dir(folder.path("")).status().unwrap().success()))
    };
    let (mut times, mut gains, mut bare) = ([vec![], vec![]], vec![], vec![]);
    for _ in 0..ROUNDS {
        let [one, two] = [1, 2].map(sweep);
        times[0].push(one);
        times[1].push(two);
        gains.push(one / two);
        bare.push(bare_loop(1) / bare_loop(2));
    }
    assert_eq!(folder.read("1.csv"), folder.read("2.csv"));
    let ([one, two], gain) = (times.map(|it| median(&it)), median(&gains));
    row(&[
        label.into(),
        format!("{one:.2}"),
        format!("{two:.2}"),
        format!("{:.0}", f64::from(runs) / two),
        format!("{gain:.2}"),
        format!("{:.2}", median(&bare)),
        verdict("1.8", gain >= 1.8),
    ]);
}

/// The time of a fixed amount of arithmetic, split over `threads`.
fn bare_loop(threads: u64) -> f64 {
    let step = |word: u64, n: u64| (word ^ word >> 29 ^ n).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let work = || black_box((0..black_box(300_000_000 / threads)).fold(1, step));
    seconds(|| std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work))))
}

fn seconds(work: impl FnOnce()) -> f64 {
    let began = Instant::now();
    work();
    began.elapsed().as_secs_f64()
}
