//! Checks and carries out what processes did. Every number in a reply is untrusted.

use crate::agenda::Waits;
use crate::bodies::{Body, MAX_QUEUED_BYTES, too_many_bytes};
use crate::limits::too_many_effects;
use crate::link::LinkedItem;
use crate::state::State;
use crate::{Failure, NONE, NetId, Observer, validate};
use std::cell::Cell;
use std::ops::Range;
use tactus_abi::packed::{self, Effect, Reply};
use tactus_abi::{Item, ItemKind, Nanos, Role, Trigger, ValueRef};

/// The bytes that one reply may have copied, and the processes that it may have looked at. Effects
/// can name the same ones again and again, and no time limit holds the kernel's own work.
const MAX_WORK: usize = 1 << 28;

/// A reply on its way through the kernel.
pub(crate) struct Batch<'a> {
    link: usize,
    /// The tickets of the processes that ran.
    tickets: Range<u64>,
    bytes: &'a [u8],
    /// How many triggers the next wait has.
    triggers: u32,
    work: Cell<u32>,
}

impl<'a> Batch<'a> {
    #[inline]
    pub fn new(link: usize, tickets: Range<u64>, bytes: &'a [u8]) -> Self {
        Self { link, tickets, bytes, triggers: 0, work: Cell::new(0) }
    }

    /// The bytes that a payload points to.
    pub fn span(&self, payload: u64) -> Result<&'a [u8], Failure> {
        let span = packed::span(payload, self.bytes);
        let span = span.ok_or_else(|| invalid("bytes that lie outside it"))?;
        self.add_work(span.len()).map(|()| span)
    }

    /// The first piece of work may have any size, since other limits hold that.
    fn add_work(&self, amount: usize) -> Result<(), Failure> {
        if self.work.replace(self.work.get().saturating_add(amount as u32)) as usize <= MAX_WORK {
            return Ok(());
        }
        Err(Failure::new("its reply writes or notifies too much for one call")
            .help("write under 256 MiB, and notify less often, between two waits"))
    }
}

impl State {
    /// Applies the reply to the round that `link` holds.
    #[inline]
    pub fn apply(
        &mut self,
        link: usize,
        reply: Reply<'_>,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        if reply.effects.len() > self.limits.effects {
            return Err(too_many_effects(reply.effects.len(), self.limits.effects));
        }
        let first = self.agenda.links[link].first_ticket;
        let tickets = first..self.agenda.links[link].clear();
        let mut batch = Batch::new(link, tickets, reply.bytes);
        let mut effects = reply.effects.iter().map(Effect::decode);
        while let Some(effect) = self.apply_plain_writes(link, &batch.tickets, &mut effects) {
            self.apply_one(&mut batch, effect, observer)
                .map_err(|failure| failure.in_process(effect.process))?;
        }
        self.agenda.links[link].serving = batch.tickets.end;
        match batch.triggers {
            0 => Ok(()),
            _ => Err(invalid("triggers that no wait follows")),
        }
    }

    /// The fast path: applies the writes of running processes whose rights were checked before, up to the first other effect.
    #[inline]
    fn apply_plain_writes(
        &mut self,
        link: usize,
        tickets: &Range<u64>,
        effects: &mut impl Iterator<Item = Effect>,
    ) -> Option<Effect> {
        let link = &self.agenda.links[link];
        let (slots, nets) = (&link.slots[..], &mut self.nets.nets[..]);
        let (processes, first, count) =
            (&self.agenda.processes[..], tickets.start, tickets.end - tickets.start);
        for effect in effects {
            if effect.op == Effect::WRITE
                && let Some(slot) = slots.get(effect.operand as usize)
                && slot.trusted_writer == effect.process
                && let Some(net) = nets.get_mut(slot.net as usize)
                && net.writer == NONE
                && let Some(process) =
                    processes.get(link.first_process.wrapping_add(effect.process) as usize)
                && process.ticket.wrapping_sub(first) < count
                && process.waits == process.after_run
                && effect.payload <= net.mask
            {
                net.next = effect.payload;
                net.writer = link.first_process + effect.process;
                self.nets.written.push(slot.net);
            } else {
                return Some(effect);
            }
        }
        None
    }

    #[inline]
    fn apply_one(
        &mut self,
        batch: &mut Batch<'_>,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let id = self.process(batch.link, effect.process).unwrap_or(NONE);
        let process = (self.agenda.processes.get(id as usize))
            .filter(|process| batch.tickets.contains(&process.ticket))
            .ok_or_else(|| invalid("an effect of a process that was not running"))?;
        if process.waits != process.after_run {
            return Err(invalid("an effect of a process that had begun to wait"));
        }
        if process.waits == Waits::Scheduler {
            return self.apply_task(batch, id, effect, observer);
        }
        if effect.op != Effect::WAIT {
            return self.apply_rare(batch, id, effect, observer);
        }
        self.start_wait(batch, id, effect)
    }

    #[inline]
    pub fn start_wait(
        &mut self,
        batch: &mut Batch<'_>,
        id: u32,
        effect: Effect,
    ) -> Result<(), Failure> {
        let triggers = std::mem::take(&mut batch.triggers);
        let needed = if effect.operand & Effect::ALL == 0 { triggers.min(1) } else { triggers };
        let timed = effect.operand & Effect::TIMED != 0;
        let deadline = if timed { Some(self.after(effect.payload)?) } else { None };
        self.agenda.wait(id, needed, deadline, self.now);
        Ok(())
    }

    /// The time after a delay. The longest means never, and any other that wraps is a negative one.
    #[inline]
    fn after(&self, delay: Nanos) -> Result<Nanos, Failure> {
        self.now.checked_add(delay).map_or_else(|| wrapped(delay), Ok)
    }

    #[inline(never)]
    pub fn apply_rare(
        &mut self,
        batch: &mut Batch<'_>,
        process: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        if batch.triggers > 0 && effect.op != Effect::WAIT_FOR {
            return Err(invalid("triggers that no wait follows"));
        }
        match effect.op {
            Effect::WRITE => self.write(batch, process, effect, observer)?,
            Effect::TAKE => {
                let (slot, item) = self.resolve(batch, process, effect.operand)?;
                let reads = item.role != Role::Output;
                match self.nets.body_mut(slot.net) {
                    Some(Body::Fifo(fifo)) if reads && fifo.taken < fifo.stored => fifo.taken += 1,
                    _ => return Err(self.misuse("takes a value that is not there from", slot)),
                }
                self.nets.touch(slot.net, process);
            }
            Effect::NOTIFY_NOW | Effect::NOTIFY | Effect::CANCEL => {
                self.notification(batch, process, effect, observer)?;
            }
            Effect::WAIT_FOR => {
                let trigger =
                    Trigger::decode(effect.operand).ok_or_else(|| invalid("an unknown edge"))?;
                let (slot, item) = self.resolve(batch, process, trigger.item)?;
                validate::edge(item, trigger.edge).map_err(Failure::new)?;
                let event = self.nets.nets[slot.net as usize].event(trigger.edge, &mut self.agenda);
                self.agenda.wait_for(process, event, effect.operand);
                batch.triggers += 1;
                self.add_pending(batch.link)?;
            }
            Effect::STOP => self.stopping = true,
            Effect::FOLLOW => self.follow(process)?,
            Effect::SHOW => self.show(batch, process, effect, observer)?,
            Effect::EXECUTE | Effect::END_JOB | Effect::LOCK | Effect::UNLOCK => {
                return Err(Failure::new("only a task can execute, lock or end a job")
                    .help("make the process a task, or wait for a time instead"));
            }
            op => return Err(invalid(&format!("the unknown operation {op}"))),
        }
        Ok(())
    }

    /// Finds an item that `process` may use, which is one of its own instance.
    #[inline]
    pub fn resolve(
        &self,
        batch: &Batch<'_>,
        process: u32,
        item: u32,
    ) -> Result<(LinkedItem, &Item), Failure> {
        let instance = self.agenda.processes[process as usize].instance;
        match self.agenda.links[batch.link].slots.get(item as usize) {
            Some(slot) if slot.instance == instance => Ok((*slot, self.design.item(slot.item))),
            Some(slot) => Err(self.misuse("uses another instance's item,", *slot)),
            None => Err(invalid(&format!("item {item}, which does not exist"))),
        }
    }

    fn write(
        &mut self,
        batch: &Batch<'_>,
        process: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let (slot, item) = self.resolve(batch, process, effect.operand)?;
        let (kind, ty) = (item.kind, item.ty);
        if item.role == Role::Input || matches!(kind, ItemKind::Event | ItemKind::Clock(_)) {
            return Err(self.misuse("has no right to write", slot));
        }
        let value = if ty.is_word() {
            ValueRef::Word(effect.payload)
        } else {
            ValueRef::Bytes(batch.span(effect.payload)?)
        };
        let (size, limit) = (value.bytes().len(), self.limits.value_bytes);
        if size > limit {
            let name = self.design.name(slot.item);
            return Err(Failure::new(format!(
                "it writes {size} bytes to `{name}`; the limit is {limit}"
            ))
            .help("send smaller values, or raise `value_size` under [limits] in a system file"));
        }
        if !ty.holds(value) {
            return Err(self.misuse(&format!("writes a value that is no {ty} to"), slot));
        }
        let net = &self.nets.nets[slot.net as usize];
        match self.nets.body(slot.net) {
            Some(Body::Fifo(fifo)) if fifo.room() == 0 => {
                return Err(self.misuse("writes to the full FIFO", slot));
            }
            Some(Body::Fifo(_)) if self.nets.incoming_bytes > MAX_QUEUED_BYTES => {
                return Err(too_many_bytes());
            }
            Some(Body::Fifo(_) | Body::Line(_)) => {}
            _ if net.writer != NONE && net.writer != process => {
                return Err(self.two_writers(slot, net.writer, process));
            }
            None if !net.writes_watched => {
                let slots = &mut self.agenda.links[batch.link].slots;
                slots[effect.operand as usize].trusted_writer = effect.process;
            }
            _ => {}
        }
        if net.writes_watched {
            observer.wrote(NetId(slot.net), value);
        }
        self.add_held(batch.link, slot.net, process, size)?;
        self.nets.put(slot.net, process, value);
        if matches!(kind, ItemKind::Fifo(_)) { self.add_pending(batch.link) } else { Ok(()) }
    }

    fn notification(
        &mut self,
        batch: &Batch<'_>,
        process: u32,
        effect: Effect,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let (slot, item) = self.resolve(batch, process, effect.operand)?;
        let (Some(&Body::Event { timer, delta_pending }), Role::Output | Role::Private) =
            (self.nets.body(slot.net), item.role)
        else {
            return Err(self.misuse("has no right to notify", slot));
        };
        let time = if effect.op == Effect::NOTIFY { self.after(effect.payload)? } else { 0 };
        match effect.op {
            Effect::CANCEL => self.nets.cancel(slot.net, &mut self.agenda),
            Effect::NOTIFY_NOW => {
                // Those ahead of it in the round have run, and can be woken again. It cannot.
                let ticket = self.agenda.processes[process as usize].ticket;
                self.agenda.links[batch.link].serving = ticket;
                let event = self.nets.nets[slot.net as usize].events[0] as usize;
                batch.add_work(self.agenda.events.get(event).map_or(0, |it| it.listeners.len()))?;
                self.nets.notify(slot.net, &mut self.agenda, observer);
            }
            _ if delta_pending => {}
            _ if effect.payload == 0 => self.nets.put(slot.net, process, ValueRef::Word(1)),
            _ if self.agenda.timers.time(timer).is_some_and(|pending| pending <= time) => {}
            _ => {
                self.agenda.timers.set(timer, time);
                self.add_pending(batch.link)?;
            }
        }
        Ok(())
    }

    #[cold]
    fn two_writers(&self, slot: LinkedItem, first: u32, second: u32) -> Failure {
        let [first, second] = [first, second].map(|process| self.process_name(process));
        let name = self.design.name(slot.item);
        Failure::new(format!(
            "`{name}` has two drivers in one delta cycle, `{first}` and `{second}`"
        ))
        .help("write a signal from one process at a time, or make it a line")
    }

    #[cold]
    fn misuse(&self, what: &str, slot: LinkedItem) -> Failure {
        Failure::new(format!("it {what} `{}`", self.design.name(slot.item))).help(REPORT)
    }
}

pub(crate) const REPORT: &str =
    "the plugin breaks the rules of the model interface; tell its author";

#[cold]
fn wrapped(delay: Nanos) -> Result<Nanos, Failure> {
    if delay == Nanos::MAX {
        return Ok(Nanos::MAX);
    }
    Err(Failure::new(format!("it gives a time in the past, with a delay of {}ns", delay as i64))
        .help("look for a subtraction of times that wraps around"))
}

#[cold]
pub(crate) fn invalid(what: &str) -> Failure {
    Failure::new(format!("its reply has {what}")).help(REPORT)
}
