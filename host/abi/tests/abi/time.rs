//! Times and periods are parsed, shown and multiplied exactly.

use fastrand::Rng;
use std::time::Duration;
use tactus_abi::{Nanos, Period, Readable, Seconds, nanos, parse_time};

/// A number of any size, rather than nearly always a huge one.
fn any_size(rng: &mut Rng) -> u64 {
    rng.u64(..) >> rng.u32(..64)
}

#[test]
fn times_parse_exactly() {
    for (text, time) in [
        ("0", 0),
        ("2s", 2_000_000_000),
        (" 1.5 ms ", 1_500_000),
        ("10µs", 10_000),
        ("0.3", 300_000_000),
        ("0.30000000000000004", 300_000_000),
        ("1E-3", 1_000_000),
        (".5", 500_000_000),
        ("1/60", 16_666_667),
        ("50Hz", 20_000_000),
        ("1mHz", 1_000_000_000_000),
        ("1MHz", 1_000),
        ("1.5ns", 2),
        ("2min", 120_000_000_000),
        ("1_000ms", 1_000_000_000),
        ("0.000_001", 1_000),
        ("31536000.000000001", 31_536_000_000_000_001),
        ("18446744073.709551615", Nanos::MAX),
    ] {
        assert_eq!(parse_time(text), Ok(time), "{text}");
    }
}

#[test]
fn bad_times_say_why() {
    for (text, cause) in [
        ("", "is not a time"),
        ("5 parsecs", "is not a time"),
        ("1.2.3", "is not a time"),
        ("NaN", "is not a time"),
        ("-1ms", "is negative"),
        ("0.9ns", "under 1ns"),
        ("1e-400", "under 1ns"),
        ("18446744073.709551616", "past the end of time"),
        ("1e400", "past the end of time"),
        ("0Hz", "divides by zero"),
    ] {
        let problem = parse_time(text).unwrap_err();
        assert!(problem.to_string().contains(cause), "{text}: {problem}");
    }
    assert!("0s".parse::<Period>().unwrap_err().contains("cannot be 0"));
}

#[test]
fn shown_times_and_periods_parse_back() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..5_000 {
        let time = any_size(&mut rng);
        assert_eq!(parse_time(&Seconds(time).to_string()), Ok(time));
        assert_eq!(parse_time(&Readable(time).to_string()), Ok(time));
        if let Some(period) = Period::new(time, any_size(&mut rng)) {
            assert_eq!(period.to_string().parse(), Ok(period));
        }
    }
    assert_eq!(format!("{} {}", Seconds(2_000_000_001), Readable(1_500_000)), "2.000000001 1.5ms");
}

#[test]
fn a_grid_steps_through_the_exact_multiples() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..1_000 {
        let Some(period) = Period::new(any_size(&mut rng), any_size(&mut rng)) else { continue };
        let start = any_size(&mut rng);
        let mut grid = period.grid(start);
        for n in 1..100 {
            assert_eq!(grid.advance(), start.saturating_add(period.times(n)), "{period} x {n}");
        }
    }
    let year = 365 * 86_400;
    assert_eq!("3MHz".parse::<Period>().unwrap().times(3_000_000 * year), year * 1_000_000_000);
}

#[test]
fn a_duration_past_the_end_of_time_saturates() {
    assert_eq!(nanos(Duration::new(1, 5)), 1_000_000_005);
    assert_eq!(nanos(Duration::MAX), Nanos::MAX);
}
