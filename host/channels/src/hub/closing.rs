//! The end of a run: the last outputs, then the safe values.

use super::{Hub, RETRY};
use crate::link::Link;
use tactus_abi::Nanos;
use tactus_error::{Error, Result};
use tactus_realtime::{Clock, Pacer, Pause, WaitOptions};

/// How long the end of a run waits for a full device, unless a stream's `max_wait` is longer.
const PATIENCE: Nanos = 1_000_000_000;

impl<C: Clock> Hub<C> {
    /// See [`Bridge::drain`](crate::Bridge::drain).
    pub fn drain(&mut self, pacer: &mut Pacer<C>) -> Result<()> {
        let (mut now, mut give_up) = (pacer.now(), None);
        let patience =
            self.links.iter().filter_map(|link| link.max_wait).fold(PATIENCE, Nanos::max);
        loop {
            let release = self.dispatcher.serve(&mut self.links, pacer, &mut now)?;
            let ahead = self.dispatcher.early && now < self.dispatcher.deadline;
            let exact = release.or(ahead.then_some(self.dispatcher.deadline));
            let unflushed = self
                .links
                .iter_mut()
                .map(|link| link.backend.flush())
                .filter(|is_out| !is_out)
                .count();
            let retry = self.retry(now)?.min(if unflushed > 0 { now + RETRY } else { Nanos::MAX });
            if exact.is_none()
                && retry > *give_up.get_or_insert(now.saturating_add(patience).min(Nanos::MAX - 1))
            {
                return Ok(());
            }
            let options = WaitOptions { precision: exact.is_some(), input: false };
            match pacer.pause(exact.map_or(retry, |exact| exact.min(retry)), options) {
                Pause::Reached(woken) | Pause::Input(woken) => now = woken,
                Pause::Interrupted => return Ok(()),
            }
        }
    }

    /// Drives the safe values at once, in place of any output that still waits, and collects the
    /// devices' counts. A device that fails does not keep the others from their safe values.
    pub fn close(&mut self, pacer: &mut Pacer<C>) -> Result<()> {
        (0..self.links.len()).for_each(|index| pacer.watch().remove(index));
        self.shut()
    }

    fn shut(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.closed, true) {
            return Ok(());
        }
        self.dispatcher.abandon();
        let mut failure = self.drive_safe_values();
        for link in &mut self.links {
            if let Err(error) = link.finish()
                && !link.channel.safe.is_empty()
            {
                failure.get_or_insert(unsafe_state(link, error));
            }
        }
        failure.map_or(Ok(()), Err)
    }

    fn drive_safe_values(&mut self) -> Option<Error> {
        let order = self.order.iter().filter(|&&index| index < self.links.len());
        let mut pending: Vec<(usize, usize)> = order.map(|&index| (index, 0)).collect();
        pending.retain(|&(index, _)| !self.links[index].channel.safe.is_empty());
        let (mut failure, mut tries) = (None, PATIENCE / RETRY);
        while !pending.is_empty() {
            pending.retain_mut(|(index, done)| {
                let link = &mut self.links[*index];
                let error = match link.offer_safe_values(*done) {
                    Ok(all) if all == link.channel.safe.len() => return false,
                    Ok(some) if tries > 0 => {
                        *done = some;
                        return true;
                    }
                    Ok(_) => Error::input("the device takes no more output"),
                    Err(error) => error,
                };
                failure.get_or_insert(unsafe_state(link, error));
                false
            });
            if !pending.is_empty() {
                tries -= 1;
                std::thread::sleep(std::time::Duration::from_nanos(RETRY));
            }
        }
        failure
    }
}

impl<C: Clock> Drop for Hub<C> {
    fn drop(&mut self) {
        // There is no one left to tell.
        let _ = self.shut();
    }
}

fn unsafe_state(link: &Link, error: Error) -> Error {
    error.within(format!("channel `{}` may not be at its safe values", link.channel.name))
}
