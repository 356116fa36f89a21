//! The boards of a system: channels whose far end runs software in lock step.

use crate::given::Given;
use crate::runner::Runner;
use crate::{Settings, Simulation, System};
use tactus_board::{Board, Config};
use tactus_error::{Error, Result};
use tactus_kernel::{Design, Fault};
use tactus_realtime::Interrupt;

#[derive(Clone, Debug)]
pub(crate) struct BoardSpec {
    pub name: Given,
    pub config: Config,
}

/// Adds each board to the design, as the evaluators from number `first` on.
pub(crate) fn add(system: &System, design: &mut Design, first: usize) -> Result<Vec<Runner>> {
    let add = |(spec, evaluator): (&BoardSpec, usize)| {
        spec.check_settings(&system.settings)?;
        let (board, structure) = Board::new(spec.config.clone());
        let added = design.add(&spec.name.text, Some(evaluator), structure);
        added.map_err(|problem| spec.blame(Error::from(problem)))?;
        Ok(Runner::Board(Box::new(board)))
    };
    system.boards.iter().zip(first..).map(add).collect()
}

impl BoardSpec {
    fn blame(&self, error: Error) -> Error {
        self.name.blame(error.within(format!("channel `{}`", self.name.text)))
    }

    /// A board answers within the instant, so what it does is no input that a recording could hold.
    fn check_settings(&self, settings: &Settings) -> Result<()> {
        if settings.record_file.is_none() && settings.replay_file.is_none() {
            return Ok(());
        }
        Err(self.blame(Error::input("a run with a board cannot be recorded or replayed").help(
            "leave out `--record` and `--replay`; the same firmware, seed and stimulus \
             give the same run again",
        )))
    }
}

impl Simulation {
    /// Connects to every board.
    pub(crate) fn open_boards(&mut self, interrupt: &Interrupt) -> Result<()> {
        let boards = self.kernel.evaluators_mut().iter_mut().filter_map(Runner::board);
        boards.zip(&self.boards).try_for_each(|(board, spec)| {
            board.open(interrupt.flag()).map_err(|error| spec.blame(error))
        })
    }

    /// The error for a fault of a board, which is a device's and no model's.
    pub(crate) fn board_failure(&self, fault: &Fault) -> Option<Error> {
        let spec = self.boards.iter().find(|it| Some(&it.name.text) == fault.instance.as_ref())?;
        let error = Error::input(format!("channel {fault}"));
        Some(spec.name.blame(fault.help.iter().fold(error, Error::help)))
    }
}
