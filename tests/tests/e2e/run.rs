//! `host run` on one plugin.

use tactus_tests::{Folder, plugin};

#[test]
fn a_bare_run_lists_the_changes_and_ends_with_a_summary() {
    let outcome = Folder::new().host("run {} --stop-time 0.2", &plugin("counter"));
    let outcome = outcome.ends(0, &["simulated 200ms", "3 activations", "lateness"]);
    let lines: Vec<Vec<_>> =
        outcome.stdout.lines().map(|l| l.split_whitespace().collect()).collect();
    assert_eq!(lines[2], ["0.2", "s", "count", "=", "2"]);
    assert_eq!(lines.len(), 3);
}
