//! What runs an instance's processes for the kernel.

use std::time::{Duration, Instant};
use tactus_abi::packed::{Reply, Round};
use tactus_board::Board;
use tactus_engine::HoldsSandbox;
use tactus_fmi_import::Fmu;
use tactus_kernel::{Evaluator, Failure, Fault};
use tactus_sandbox::Sandbox;

/// Every kind of evaluator. A sandbox is called millions of times a second, so it is held in place
/// and its arm is inlined. Box each other kind, and keep its `evaluate` out of line.
pub(crate) enum AnyEvaluator {
    Sandbox(Sandbox),
    Board(Box<Board>),
    Fmu(Box<Fmu>),
    Timed(Box<Timed>),
}

/// An evaluator whose calls are timed, for an analysis.
pub(crate) struct Timed {
    inner: AnyEvaluator,
    busy: Duration,
}

impl AnyEvaluator {
    /// The same evaluator, with its calls timed.
    pub fn timed(self) -> Self {
        Self::Timed(Box::new(Timed { inner: self, busy: Duration::ZERO }))
    }

    /// The wall time of its calls after time 0, if they are timed.
    pub fn busy(&self) -> Duration {
        if let Self::Timed(timed) = self { timed.busy } else { Duration::ZERO }
    }

    pub fn board(&mut self) -> Option<&mut Board> {
        match self {
            Self::Board(board) => Some(board),
            Self::Timed(timed) => timed.inner.board(),
            _ => None,
        }
    }

    pub fn fmu(&mut self) -> Option<&mut Fmu> {
        match self {
            Self::Fmu(fmu) => Some(fmu),
            Self::Timed(timed) => timed.inner.fmu(),
            _ => None,
        }
    }
}

impl Evaluator for AnyEvaluator {
    #[inline]
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        match self {
            Self::Sandbox(sandbox) => sandbox.evaluate(round),
            Self::Board(board) => board.evaluate(round),
            Self::Fmu(fmu) => fmu.evaluate(round),
            Self::Timed(timed) => timed.evaluate(round),
        }
    }

    fn freeze(&mut self, fault: &Fault) -> bool {
        match self {
            Self::Sandbox(sandbox) => sandbox.freeze(fault),
            Self::Timed(timed) => timed.inner.freeze(fault),
            _ => false,
        }
    }
}

impl Evaluator for Timed {
    #[cold]
    #[inline(never)]
    fn evaluate(&mut self, round: &Round<'_>) -> Result<Reply<'_>, Failure> {
        let began = Instant::now();
        let reply = self.inner.evaluate(round);
        if round.time > 0 {
            self.busy += began.elapsed();
        }
        reply
    }
}

impl From<Sandbox> for AnyEvaluator {
    fn from(sandbox: Sandbox) -> Self {
        Self::Sandbox(sandbox)
    }
}

impl HoldsSandbox for AnyEvaluator {
    fn sandbox(&mut self) -> Option<&mut Sandbox> {
        if let Self::Sandbox(sandbox) = self { Some(sandbox) } else { None }
    }
}
