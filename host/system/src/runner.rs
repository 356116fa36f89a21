//! What runs an instance's processes for the kernel.

use crate::timed::Timed;
use tactus_abi::packed::{Reply, Round};
use tactus_board::Board;
use tactus_fmi_import::Fmu;
use tactus_kernel::{Evaluator, Failure, Fault};
use tactus_sandbox::Sandbox;

/// Every kind of evaluator. A sandbox is called millions of times a second, so it is held in place
/// and its arm is inlined. Box each other kind, and keep its `evaluate` out of line.
pub(crate) enum Runner {
    Sandbox(Sandbox),
    Board(Box<Board>),
    Fmu(Box<Fmu>),
    Timed(Box<Timed>),
}

impl Runner {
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

impl Evaluator for Runner {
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
