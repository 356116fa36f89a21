//! What stripping removes, and what it leaves.

use crate::refusal;
use tactus_seal::strip;

/// A component whose module has `strings` at 1024, and then a Rust location of the first 10 bytes.
fn component(names: [&str; 3], strings: &str) -> Vec<u8> {
    let [module, function, custom] = names;
    wat::parse_str(format!(
        r#"(component {custom} (component (core module {module} {custom} (memory 1) (func {function})
            (data (i32.const 1024) "{strings}")
            (data (i32.const 2046) "ab\00\04\00\00\0a\00\00\00\07\00\00\00\05\00\00\00"))))"#
    ))
    .unwrap()
}

#[test]
fn names_and_paths_go_and_other_text_stays() {
    let kept = r"notes.rs\00ball.h\00g/kW.h\00see a/b.c\00";
    let names = ["$pump", "$regulate", r#"(@custom ".debug_info" "x")"#];
    let plain = component(names, &format!(r"src/lib.rs{kept}/home/x y/a.h\00src/m.c\00"));
    let bare = component(["", "", ""], &format!(r"__________{kept}_____________\00_______\00"));
    assert_eq!(strip(&plain).unwrap(), bare);
    assert_eq!(strip(&bare).unwrap(), bare);
}

#[test]
fn a_damaged_or_deeply_nested_component_is_refused_without_a_panic() {
    let whole = component(["$a", "$b", ""], "src/lib.rs");
    assert!(refusal(strip(&whole[..whole.len() - 1])).contains("cannot be stripped"));
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5_000 {
        let mut damaged = whole.clone();
        damaged[random.usize(..whole.len())] = random.u8(..);
        assert!(strip(&damaged).map_or(true, |stripped| stripped.len() <= damaged.len()));
    }
    let deep = wat::parse_str("(component ".repeat(40) + &")".repeat(40)).unwrap();
    assert!(refusal(strip(&deep)).contains("nest more than 32"));
}
