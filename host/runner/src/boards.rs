//! The boards of a system: channels whose far end runs software in lock step.

use crate::evaluator::AnyEvaluator;
use crate::{Settings, Simulation};
use tactus_board::Config;
use tactus_error::{Error, Result};
use tactus_realtime::Interrupt;
use tactus_spec::SourcedText;

#[derive(Clone, Debug)]
pub(crate) struct BoardSpec {
    pub name: SourcedText,
    pub config: Config,
}

impl BoardSpec {
    fn locate(&self, error: Error) -> Error {
        self.name.locate(error.within(format!("channel `{}`", self.name.text)))
    }

    /// A board answers within the instant, so what it does is no input that a recording could hold.
    pub fn check_settings(&self, settings: &Settings) -> Result<()> {
        if settings.record_file.is_none() && settings.replay_file.is_none() {
            return Ok(());
        }
        Err(self.locate(Error::input("a run with a board cannot be recorded or replayed").help(
            "leave out `--record` and `--replay`; the same firmware, seed and stimulus \
             give the same run again",
        )))
    }
}

impl Simulation {
    /// Connects to every board.
    pub(crate) fn open_boards(&mut self, interrupt: &Interrupt) -> Result<()> {
        let boards = self.engine.kernel.evaluators_mut().iter_mut().filter_map(AnyEvaluator::board);
        boards.zip(&self.boards).try_for_each(|(board, spec)| {
            board.open(interrupt.flag()).map_err(|error| spec.locate(error))
        })
    }
}
