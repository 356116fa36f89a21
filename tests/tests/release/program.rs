//! A user's program with a device of its own, written against the release.

use std::os::fd::BorrowedFd;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tactus::{
    Backend, Channel, Direction, Drops, Ending, Interrupt, Output, Port, Result, Sink, Speed,
    System, Type,
};
use tactus_tests::plugin;

/// A display that keeps every number that it is sent.
struct Display(Arc<Mutex<Vec<u64>>>);

impl Backend for Display {
    fn read(&mut self, _limit: usize, _sink: &mut Sink<'_>) -> Result<()> {
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        self.0.lock().unwrap().extend(outputs.iter().map(|output| output.value.word()));
        Ok(outputs.len())
    }

    fn descriptors(&self) -> Vec<BorrowedFd<'_>> {
        Vec::new()
    }

    fn may_block(&self) -> bool {
        false
    }

    fn drops(&mut self) -> Drops {
        Drops::default()
    }
}

/// A back end needs only these two methods.
struct Nothing;

impl Backend for Nothing {
    fn read(&mut self, _: usize, _: &mut Sink<'_>) -> Result<()> {
        Ok(())
    }

    fn write(&mut self, outputs: &[Output<'_>]) -> Result<usize> {
        Ok(outputs.len())
    }
}

#[test]
fn a_program_runs_a_model_against_its_own_device() -> Result<()> {
    let shown = Arc::new(Mutex::new(Vec::new()));
    let (kept, ports) =
        (shown.clone(), vec![Port::signal("digits", Direction::Output, Type::Unsigned(64))]);
    let mut system = System::new();
    system.add_model("clock", plugin("counter")).param("period", "1ms");
    system.add_channel(Channel::new("display", ports.clone()), move || Ok(Display(kept.clone())));
    system.add_channel(Channel::new("spare", ports), || Ok(Nothing));
    system.connect("display.digits", "clock.count");
    system.expect("it counts").set("signal", "clock.count").set("value", 5).set("at", "5ms");
    system.settings.stop_time = Some(Duration::from_millis(5));
    system.settings.pacing.speed = Speed::MAX;

    let summary = system.build()?.run(&Interrupt::new())?;
    assert_eq!(summary.ending, Ending::StopTime);
    assert_eq!(summary.checked.verdicts[0].passed, Some(true));
    assert_eq!(*shown.lock().unwrap(), [0, 1, 2, 3, 4, 5]);
    Ok(())
}
