//! Measures the wall time of an evaluator's calls.

use crate::runner::Runner;
use std::time::{Duration, Instant};
use tactus_abi::packed::{Reply, Round};
use tactus_kernel::{Evaluator, Failure};

pub(crate) struct Timed {
    pub inner: Runner,
    busy: Duration,
}

impl Runner {
    /// The same runner, with its calls timed if that is `wanted`.
    pub fn timed(self, wanted: bool) -> Self {
        if wanted {
            Self::Timed(Box::new(Timed { inner: self, busy: Duration::ZERO }))
        } else {
            self
        }
    }

    /// The wall time of its calls after time 0, if they are timed.
    pub fn busy(&self) -> Duration {
        if let Self::Timed(timed) = self { timed.busy } else { Duration::ZERO }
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
