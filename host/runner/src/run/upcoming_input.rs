//! Tells FMUs the time of the stimulus's next row, so that none steps across it.

use super::files::Inputs;
use crate::Simulation;
use crate::evaluator::AnyEvaluator;
use tactus_abi::Nanos;
use tactus_error::Result;
use tactus_kernel::Kernel;

pub(super) struct UpcomingInput {
    /// The evaluators that are FMUs with a column in the stimulus.
    fmus: Vec<usize>,
    /// In a replay, the times of the rows that were recorded.
    recorded: Vec<Nanos>,
    next: Nanos,
}

impl UpcomingInput {
    /// A run in which the stimulus drives no FMU gets none.
    pub fn new(simulation: &mut Simulation, inputs: Option<&Inputs>) -> Result<Option<Self>> {
        let evaluators = simulation.engine.kernel.evaluators_mut().iter_mut().enumerate();
        let mut fmus: Vec<_> =
            evaluators.filter_map(|(index, it)| it.fmu().map(|_| index)).collect();
        let design = simulation.engine.kernel.design();
        let (driven, recorded) = match &simulation.settings.replay_file {
            Some(path) if !fmus.is_empty() => tactus_channels::recorded_stimulus(path, design)?,
            _ => (inputs.map(Inputs::driven).unwrap_or_default(), Vec::new()),
        };
        fmus.retain(|&fmu| driven.iter().any(|&item| design.owner(item).evaluator == Some(fmu)));
        Ok((!fmus.is_empty()).then_some(Self { fmus, recorded, next: 0 }))
    }

    /// Comes before the instant at `time`, when `inputs` has given its rows.
    #[inline(never)]
    pub fn tell(
        &mut self,
        time: Nanos,
        inputs: Option<&Inputs>,
        kernel: &mut Kernel<AnyEvaluator>,
    ) {
        if time < self.next {
            return;
        }
        let next = match inputs {
            Some(inputs) => inputs.next_values,
            None => self.recorded.get(self.recorded.partition_point(|&row| row <= time)).copied(),
        };
        self.next = next.unwrap_or(Nanos::MAX);
        for &index in &self.fmus {
            if let Some(fmu) = kernel.evaluators_mut()[index].fmu() {
                fmu.expect_input(self.next);
            }
        }
    }
}
