//! Writes the verdicts as JUnit XML.

use crate::{Checked, Conclusion, Outcome};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;
use tactus_abi::Printable;
use tactus_error::{Error, Result};

/// The XML of a suite named after the system file, with a case for each expectation. The run itself is a case
/// if it failed or is incomplete, or if there is no other. `error` is what ended it.
pub fn junit(
    system: Option<&Path>,
    checked: &Checked,
    conclusion: &Conclusion,
    wall_time: Duration,
    error: Option<&Error>,
) -> Result<String> {
    let title = legal(&system.map_or("system".into(), Path::to_string_lossy));
    let mut suite = TestSuite::new(&title);
    // Readers merge cases of one name, and a pass could then hide a failure.
    let mut uses = HashMap::<String, usize>::new();
    let mut add = |name: &str, status| {
        let count = *uses.entry(name.into()).and_modify(|count| *count += 1).or_insert(1);
        let name = if count == 1 { legal(name) } else { format!("{} ({count})", legal(name)) };
        let mut case = TestCase::new(name, status);
        case.set_classname(&title);
        case
    };
    for verdict in &checked.verdicts {
        let (mut status, detail) = (TestCaseStatus::success(), legal(&verdict.detail));
        if verdict.passed != Some(true) {
            let failure = |_| TestCaseStatus::non_success(NonSuccessKind::Failure);
            status = verdict.passed.map_or(TestCaseStatus::skipped(), failure);
            let place = verdict.location.as_ref().map(|place| format!("{}: ", legal(place)));
            status.set_message(&detail).set_description(place.unwrap_or_default() + &detail);
        }
        let mut case = add(&verdict.name, status);
        case.set_system_out(detail);
        suite.add_test_case(case);
    }
    if let Some(error) = error {
        let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
        let lines: Vec<_> = error.to_string().lines().map(legal).collect();
        status.set_message(legal(error.message())).set_description(lines.join("\n"));
        suite.add_test_case(add("the run", status));
    } else if conclusion.outcome == Outcome::Incomplete {
        // Skipped expectations alone make it an error only where they also make the exit code one.
        let mut status = match conclusion.is_short || conclusion.error.is_some() {
            true => TestCaseStatus::non_success(NonSuccessKind::Error),
            false => TestCaseStatus::skipped(),
        };
        let reason = legal(conclusion.reason.as_deref().unwrap_or_default());
        status.set_type("incomplete").set_message(format!("incomplete: {reason}"));
        suite.add_test_case(add("the run", status));
    } else if checked.verdicts.is_empty() {
        suite.add_test_case(add("the run", TestCaseStatus::success()));
    }
    suite.set_time(wall_time).add_property(("outcome", &*conclusion.outcome.to_string()));
    let mut report = Report::new("tactus");
    report.set_time(wall_time).add_test_suite(suite);
    report.to_string().map_err(|cause| Error::input(format!("JUnit XML: {cause}")))
}

/// Text with escapes for control characters, and for the two others that XML cannot hold.
fn legal(text: &str) -> String {
    let text = Printable(text).to_string();
    text.replace('\u{fffe}', "\\u{fffe}").replace('\u{ffff}', "\\u{ffff}")
}
