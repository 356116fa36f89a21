//! The checker against one that keeps a signal's value for every nanosecond.

use super::{echo, run, system};
use fastrand::Rng;

const END: usize = 40;

/// A value for time 0 and for some later times.
fn rows(random: &mut Rng) -> Vec<(usize, i32)> {
    let times = Vec::from_iter((0..=END).filter(|&time| time == 0 || random.u8(..4) == 0));
    times.into_iter().map(|time| (time, random.i32(-2..=2))).collect()
}

fn csv(name: &str, rows: &[(usize, i32)]) -> String {
    let rows = rows.iter().map(|(time, value)| format!("{time},{value}\n"));
    format!("time [ns],{name}\n{}", String::from_iter(rows))
}

fn at(rows: &[(usize, i32)], time: usize) -> i32 {
    rows.iter().rfind(|row| row.0 <= time).unwrap().1
}

/// The signal's rows, of which a few are moved, changed or left out.
fn disturbed(signal: &[(usize, i32)], random: &mut Rng) -> Vec<(usize, i32)> {
    let mut rows = signal.to_vec();
    for _ in 0..random.u8(..3) {
        let index = random.usize(..rows.len());
        match random.u8(..3) {
            0 => rows[index].1 += 1,
            _ if index == 0 => {}
            1 => drop(rows.remove(index)),
            _ => rows[index].0 = (rows[index].0 + random.usize(..5)).saturating_sub(2).min(END),
        }
    }
    rows.sort_by_key(|row| row.0);
    rows
}

/// An expectation's keys, and the first time at which it is not met.
fn case(signal: &[(usize, i32)], reference: &[(usize, i32)], random: &mut Rng) -> Case {
    let (from, tolerance) = (random.usize(..=END), random.i32(0..2));
    let (to, bound) = (random.usize(from..=END), random.i32(-2..=2));
    let range = format!("from = '{from}ns'; to = '{to}ns'");
    let bounds = |keys: String, holds: &dyn Fn(i32) -> bool| {
        let first = (from..=to).find(|&time| !holds(at(signal, time)));
        (format!("signal = 'e.gear_out'; {range}; {keys}"), first)
    };
    let slack = random.usize(..4);
    let file =
        format!("reference = 'r.csv'; tolerance = {tolerance}; time_tolerance = '{slack}ns'");
    // Whether `rows` is near `value` at some time from `low` to `high` that is near `time`.
    let comes = |rows, value: i32, time: usize, low: usize, high: usize| {
        let mut window = time.saturating_sub(slack).max(low)..=high.min(time + slack);
        window.any(|time| (at(rows, time) - value).abs() <= tolerance)
    };
    let is_missed = |time| !comes(signal, at(reference, time), time, 0, END);
    let is_row = |time| reference.iter().any(|row| row.0 == time);
    match random.u8(..6) {
        0 => bounds(format!("min = {bound}"), &|value| value >= bound),
        1 => bounds(format!("max = {bound}"), &|value| value <= bound),
        2 => bounds(format!("value = {bound}; tolerance = {tolerance}"), &|value| {
            (value - bound).abs() <= tolerance
        }),
        3 => {
            let changes = (from.max(1)..=to).filter(|&it| at(signal, it) != at(signal, it - 1));
            let first = changes.clone().nth(slack);
            (format!("count = 'e.gear_out'; {range}; max = {slack}"), first)
        }
        4 => (file, (0..=END).find(|&time| is_row(time) && is_missed(time))),
        _ => {
            let first = (from..=to).find(|&time| {
                (time == from || is_row(time)) && is_missed(time)
                    || !comes(reference, at(signal, time), time, from, to)
            });
            (format!("{file}; every_change = true; {range}"), first)
        }
    }
}

type Case = (String, Option<usize>);

#[test]
fn verdicts_and_first_times_agree_with_a_naive_checker() {
    let mut failures = 0;
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let signal = rows(&mut random);
        let reference = disturbed(&signal, &mut random);
        let cases = Vec::from_iter((0..100).map(|_| case(&signal, &reference, &mut random)));
        let keys = Vec::from_iter(cases.iter().map(|case| &case.0));
        let folder = system(&echo(&format!("{END}ns")), &keys);
        folder.write("in.csv", csv("e.gear", &signal));
        folder.write("r.csv", csv("e.gear_out", &reference));
        run(&folder, "").ends(4, &[]);
        let summary = folder.json("s.json");
        for (index, (keys, first)) in cases.iter().enumerate() {
            let verdict = &summary["expectations"][index];
            let mut words = verdict["detail"].as_str().unwrap().split([' ', ',']);
            let time = words.find_map(|word| word.strip_suffix('s')?.replace('n', "").parse().ok());
            let found = (verdict["verdict"] != "passed").then(|| time.unwrap());
            assert_eq!(found, *first, "seed {seed}: {keys}\n{verdict}\n{signal:?}\n{reference:?}");
            failures += usize::from(first.is_some());
        }
    }
    assert!((800..3_200).contains(&failures), "{failures} of 4,000 failed");
}
