//! Models that were written against the released SDK and C header build and run as they did.

use std::time::Duration;
use tactus::{Logic, Packet, Result, System};
use tactus_tests::test_plugin;

#[test]
fn a_model_that_uses_the_whole_sdk_runs() -> Result<()> {
    let mut simulation = System::open(test_plugin("released-sdk"))?.build()?;
    simulation.watch("replies")?;
    simulation.set("requests", Packet::new([1, 2]))?;
    simulation.run_until(Duration::from_secs(1))?;
    assert!(simulation.has_stopped());
    assert_eq!(simulation.now(), Duration::from_millis(50));
    assert_eq!(simulation.get::<u32>("waits")?, 14);
    assert_eq!(simulation.get::<u8>("copies[1]")?, 7);
    assert_eq!(simulation.get::<Logic>("bus")?, Logic::One);
    assert!((simulation.get::<f64>("level")? - 0.05).abs() < 1e-9);
    assert_eq!(simulation.changes::<Packet>("replies")?[0].1.data, [2]);
    let jobs = simulation.schedule().tasks.into_iter().map(|(_, name, task)| (name, task.finished));
    let expected = [("sample", 5), ("control", 5), ("handler", 1), ("first", 2), ("second", 2)];
    assert_eq!(Vec::from_iter(jobs), expected.map(|(name, jobs)| (name.to_owned(), jobs)));
    assert_eq!(simulation.messages().len(), 3);
    Ok(())
}

/// The first is built with today's header, and the second was built with the release's.
#[test]
fn a_model_that_uses_the_whole_c_header_runs() -> Result<()> {
    let kept = tactus_tests::root().join("tests/samples/header-1.0.0.wasm");
    for plugin in [test_plugin("released-header").into(), kept] {
        let mut simulation = System::open(plugin)?.build()?;
        simulation.set("input", 1.5)?;
        simulation.set("text", String::from("hello"))?;
        simulation.run_until(Duration::from_millis(10))?;
        assert_eq!(simulation.get::<f64>("output")?, 3.0);
        assert_eq!(simulation.get::<String>("echo")?, "hello");
        assert_eq!(simulation.get::<u64>("time")?, 10_000_000);
        assert_eq!(simulation.schedule().tasks[0].2.finished, 2);
    }
    Ok(())
}
