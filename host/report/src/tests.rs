//! The envelope against the samples that it was made from, and the capture's bounds.

use crate::Capture;
use crate::sample::Sample;
use crate::store::Store;
use fastrand::Rng;
use serde_json::{Value, json};
use tactus_abi::{Nanos, Type, ValueRef};

type Points = Vec<(Nanos, f64)>;

/// Noise, ramps or a few levels, evenly or in bursts, with spikes and values that are not finite.
fn signal(random: &mut Rng) -> Points {
    let (shape, longest) = (random.u8(..3), 1 << random.u32(..48));
    let (is_bursty, mut time) = (random.bool(), random.u64(..1 << 62));
    let point = |index: u32| {
        time +=
            if is_bursty && random.u8(..) > 0 { random.u64(..3) } else { random.u64(..longest) };
        let level = match (random.u32(..400), shape) {
            (0, _) => [f64::NAN, f64::INFINITY, f64::NEG_INFINITY][random.usize(..3)],
            (1, _) => random.f64() * 2e9 - 1e9,
            (_, 0) => random.f64(),
            (_, 1) => f64::from(index),
            _ => f64::from(random.u8(..3)),
        };
        (time, level)
    };
    (0..4000).map(point).collect()
}

fn filled(signals: &[Points], budget: usize, is_live: bool) -> Store {
    let mut store = Store::new(vec![Type::F64; signals.len()], budget, is_live);
    for index in 0..signals.iter().map(Vec::len).max().unwrap() {
        for (track, signal) in signals.iter().enumerate() {
            if let Some(&(time, level)) = signal.get(index) {
                store.push(track, Sample { time, level, ..Sample::default() });
            }
        }
    }
    store
}

/// The least and greatest finite level, and which other kinds there are.
fn extremes(levels: impl Iterator<Item = f64> + Clone) -> (f64, f64, [bool; 3]) {
    let finite = levels.clone().filter(|level| level.is_finite());
    let has = |odd: f64| levels.clone().any(|level| level.to_bits() == odd.to_bits());
    let kinds = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].map(has);
    (finite.clone().fold(f64::MAX, f64::min), finite.fold(f64::MIN, f64::max), kinds)
}

/// Asserts that each kept sample is true, and that any that is missing lies in a band that bounds it.
fn assert_faithful(kept: &[Sample], signal: &Points, seed: u64) {
    for sample in kept {
        let (time, level) = signal[sample.serial as usize];
        assert_eq!((sample.time, sample.level.to_bits()), (time, level.to_bits()), "seed {seed}");
    }
    for pair in kept.windows(2) {
        assert!(pair[1].serial > pair[0].serial, "seed {seed}");
        assert!(pair[1].is_merged || pair[1].serial == pair[0].serial + 1, "seed {seed}");
    }
    for band in kept.chunk_by(|_, next| next.is_merged) {
        let all = &signal[band[0].serial as usize..=band[band.len() - 1].serial as usize];
        let of_band = extremes(band.iter().map(|it| it.level));
        assert_eq!(of_band, extremes(all.iter().map(|it| it.1)), "seed {seed}");
    }
}

#[test]
fn an_envelope_fits_its_budget_and_keeps_every_stretchs_extremes() {
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let signals: Vec<_> = (0..random.usize(1..5)).map(|_| signal(&mut random)).collect();
        let budget = random.usize(..6000);
        let all = filled(&signals, budget, false).tracks.into_iter().map(|track| track.whole());
        let mut total = 0;
        for (series, signal) in all.zip(&signals) {
            let kept = &series.samples;
            assert_faithful(kept, signal, seed);
            assert_eq!((kept[0].serial, kept[kept.len() - 1].serial), (0, 3999), "seed {seed}");
            for band in kept.chunk_by(|_, next| next.is_merged) {
                assert!(band[band.len() - 1].time - band[0].time <= series.resolution);
            }
            total += kept.len();
        }
        assert!(total <= budget + 7 * signals.len(), "seed {seed}: {total} of {budget}");
    }
}

#[test]
fn noise_uses_much_of_the_budget_and_leaves_a_quiet_signal_exact() {
    let mut random = Rng::with_seed(1);
    let noise = (0..100_000).map(|step| (step * 1000, random.f64())).collect();
    let quiet = (0..300).map(|step| (step, step as f64)).collect();
    let store = filled(&[noise, quiet], 2000, false);
    let [noise, quiet] = [0, 1].map(|track| store.tracks[track].whole());
    assert_eq!((quiet.samples.len(), quiet.resolution), (300, 0));
    assert!((750..=1707).contains(&noise.samples.len()), "{}", noise.samples.len());
}

#[test]
fn a_window_covers_its_range_and_is_exact_for_recent_time() {
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let signal = signal(&mut random);
        let track = &filled(std::slice::from_ref(&signal), 1500, true).tracks[0];
        let from = random.usize(..4000);
        let range = signal[from].0..=signal[random.usize(from..4000)].0;
        let shift = random.bool().then(|| random.u32(..50));
        let kept = track.window(&range, shift).samples;
        assert!(kept[0].time <= *range.start() && kept[kept.len() - 1].time >= *range.end());
        assert_faithful(&kept, &signal, seed);

        let recent = track.window(&(signal[3900].0..=Nanos::MAX), None).samples;
        let serials = recent.iter().map(|it| it.serial).filter(|&serial| serial >= 3900);
        assert!(serials.eq(3900..4000), "seed {seed}");
    }
}

fn view(capture: &Capture, query: &str) -> Value {
    serde_json::from_slice(&capture.view(query).unwrap()).unwrap()
}

#[test]
fn values_that_json_would_change_go_as_strings() {
    let capture = Capture::default();
    assert_eq!(view(&capture, "")["system"], Value::Null);
    let types = [Type::Unsigned(64), Type::Signed(64), Type::F64, Type::Logic, Type::Text];
    let (mut tap, _) = capture.taps(types.into_iter().map(Some), &[], true);
    for (column, word) in [u64::MAX, 1 << 63, f64::NAN.to_bits(), 2].into_iter().enumerate() {
        tap.change(column, 5, ValueRef::Word(word));
    }
    tap.change(4, 5, ValueRef::Bytes("é\u{202e}".repeat(100).as_bytes()));
    tap.finish();
    let tracks = &view(&capture, "all=1")["tracks"];
    let values = ["0", "1", "2", "3"].map(|id| tracks[id]["values"][0].as_str().unwrap());
    assert_eq!(values, ["18446744073709551615", "-9223372036854775808", "NaN", "Infinity"]);
    let label = tracks["4"]["labels"][0].as_str().unwrap();
    assert!(label.starts_with("é\\u{202e}é") && label.ends_with('…'), "{label}");
}

#[test]
fn a_bad_query_is_refused_and_an_extreme_one_is_answered() {
    let capture = Capture::default();
    let (mut tap, _) = capture.taps([Some(Type::Bool)].into_iter(), &[], true);
    tap.change(0, 1, ValueRef::Word(1));
    tap.finish();
    let many = (0..300).map(|id| format!("{id}.")).collect::<String>();
    for (query, cause) in [
        ("from=-1", "`from` takes whole numbers"),
        ("to=1e9", "`to` takes whole numbers"),
        ("tracks=1..2", "`tracks` takes whole numbers"),
        ("from=2&to=1", "before"),
        ("width=0", "from 1 to 4096"),
        ("colour=red", "keys are"),
        (&format!("tracks={many}"), "at most 256"),
        (&"&".repeat(3000), "at most 2048 bytes"),
    ] {
        assert!(capture.view(query).unwrap_err().contains(cause), "{query}");
    }
    for range in ["to=MAX&width=1", "span=MAX", "span=0", "from=MAX", "from=1&to=1"] {
        let query = format!("tracks=0.99&{}", range.replace("MAX", &u64::MAX.to_string()));
        assert_eq!(view(&capture, &query)["tracks"]["0"]["values"], json!([1]), "{range}");
    }
}

#[test]
fn a_report_of_data_that_does_not_compress_is_under_10_mb() {
    let (capture, mut random) = (Capture::default(), Rng::with_seed(2));
    let (mut tap, _) = capture.taps([Type::F64, Type::Text].into_iter().map(Some), &[], false);
    let mut time = 0;
    for _ in 0..390_000 {
        time += random.u64(..1 << 45);
        tap.change(0, time, ValueRef::Word(random.u64(..)));
    }
    for _ in 0..3000 {
        tap.message(&(0..900).map(|_| random.char(' '..='~')).collect::<String>());
    }
    tap.finish();
    let log = &view(&capture, "")["log"];
    assert_eq!((&log["count"], log["last"].as_array().unwrap().len()), (&json!(3000), 500));
    let size = capture.report().len();
    assert!((5_000_000..10_000_000).contains(&size), "{size}");
}
