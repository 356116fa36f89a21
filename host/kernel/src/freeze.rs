//! Takes a failed evaluator out of the run. Nothing wakes it again, so the loop needs no check.

use crate::agenda::Waits;
use crate::bodies::Body;
use crate::state::State;
use crate::{Evaluator, Fault, OUTSIDE, Observer, OnFault};
use tactus_abi::Role;

impl State {
    /// Freezes the evaluator at fault, if there is one and the run is to go on without it.
    #[cold]
    #[inline(never)]
    pub fn contain(
        &mut self,
        fault: Fault,
        evaluators: &mut [impl Evaluator],
        observer: &mut impl Observer,
    ) -> Result<(), Fault> {
        let link = fault.evaluator.filter(|_| self.limits.on_fault == OnFault::Continue);
        let Some(link) = link.filter(|&link| evaluators[link].freeze(&fault)) else {
            return Err(fault);
        };
        self.freeze_tasks(link, observer);
        self.freeze_processes(link);
        self.freeze_items(link);
        self.frozen.push(fault);
        Ok(())
    }

    fn freeze_processes(&mut self, index: usize) {
        let link = &mut self.agenda.links[index];
        link.serving = link.clear();
        link.deferred.clear();
        for process in link.first_process..link.first_process + link.processes {
            self.agenda.processes[process as usize].waits = Waits::Nothing;
            self.agenda.timers.cancel(process);
        }
        self.agenda.ready.retain(|&ready| ready as usize != index);
    }

    /// Its clocks and events stop. What is sent to its FIFOs is dropped, so no writer blocks.
    fn freeze_items(&mut self, link: usize) {
        let mut driven = vec![false; self.nets.nets.len()];
        for slot in &self.agenda.links[link].slots {
            let role = self.design.item(slot.item).role;
            driven[slot.net as usize] |= role != Role::Input;
            match self.nets.body_mut(slot.net) {
                Some(Body::Event { timer, .. }) if role != Role::Input => {
                    self.agenda.timers.cancel(*timer);
                }
                Some(Body::Fifo(fifo)) if role != Role::Output => {
                    (fifo.reader, fifo.taken) = (None, fifo.stored);
                    self.nets.touch(slot.net, OUTSIDE);
                }
                _ => {}
            }
        }
        for clock in self.clocks.iter().filter(|clock| driven[clock.net as usize]) {
            self.agenda.timers.cancel(clock.timer);
        }
    }
}
