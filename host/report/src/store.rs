//! Tracks that share one budget.

use crate::sample::Sample;
use crate::track::Track;
use tactus_abi::Type;

/// When the budget is spent, the costliest track is thinned. So a quiet signal stays exact beside
/// a noisy one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Store {
    pub tracks: Vec<Track>,
    cost: usize,
    budget: usize,
}

impl Store {
    /// A live store also keeps the latest samples of each track, on half as much again.
    pub fn new(types: Vec<Type>, budget: usize, is_live: bool) -> Self {
        let recent = if is_live { (budget / 2).div_ceil(types.len().max(1)) } else { 0 };
        let tracks = types.into_iter().map(|ty| Track::new(ty, recent)).collect();
        Self { tracks, cost: 0, budget }
    }

    #[inline]
    pub fn push(&mut self, index: usize, sample: Sample) {
        let track = &mut self.tracks[index];
        let before = track.cost();
        track.push(sample);
        self.cost += track.cost() - before;
        if self.cost > self.budget {
            self.fit();
        }
    }

    /// Gives up a quarter of the samples or more. Returns whether there were any.
    pub fn shrink(&mut self) -> bool {
        let had_any = self.cost > 0;
        self.budget = self.cost * 3 / 4;
        self.fit();
        had_any
    }

    #[cold]
    fn fit(&mut self) {
        while self.cost > self.budget
            && let Some(track) = self.tracks.iter_mut().max_by_key(|track| track.cost())
        {
            self.cost -= track.cost();
            track.thin();
            self.cost += track.cost();
        }
    }
}
