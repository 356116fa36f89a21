//! The text forms of the settings.

use tactus_realtime::{OnLate, Speed, Spin, rounded};

#[test]
fn speeds_are_positive_factors_or_max() {
    for (text, shown) in [("1", "1"), (" 0.5 ", "0.5"), ("10x", "10"), ("MAX", "max")] {
        assert_eq!(text.parse::<Speed>().unwrap().to_string(), shown);
    }
    for text in ["", "0", "-1", "nan", "fast", "1e-999"] {
        assert!(text.parse::<Speed>().unwrap_err().contains("above 0"), "{text}");
    }
}

#[test]
fn spin_is_a_word_or_a_time() {
    assert_eq!("Auto".parse(), Ok(Spin::Auto));
    assert_eq!("always".parse(), Ok(Spin::Always));
    assert_eq!("0".parse(), Ok(Spin::Before(0)));
    assert_eq!("50us".parse(), Ok(Spin::Before(50_000)));
    assert!("often".parse::<Spin>().unwrap_err().contains("`auto` or `always`"));
}

#[test]
fn policies_read_back_and_slips_get_a_suggestion() {
    for policy in [OnLate::CatchUp, OnLate::Slip, OnLate::Abort] {
        assert_eq!(policy.to_string().to_uppercase().parse(), Ok(policy));
    }
    assert!("slipp".parse::<OnLate>().unwrap_err().contains("did you mean `slip`?"));
}

#[test]
fn durations_in_messages_have_three_digits() {
    let shown = [0, 999, 1_234_567, 999_600].map(|duration| rounded(duration).to_string());
    assert_eq!(shown, ["0s", "999ns", "1.23ms", "1ms"]);
}
