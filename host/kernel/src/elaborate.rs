//! Turns a design into the tables that a run works on.

use crate::agenda::{Agenda, Alarm, Process, Waits};
use crate::bodies::{Body, Fifo, Line, combine};
use crate::link::{LinkedItem, Reader};
use crate::nets::{Net, Nets};
use crate::state::{Clock, State};
use crate::{DEFAULT_CAPACITY, Design, ItemId, Limits, NONE};
use std::collections::VecDeque;
use tactus_abi::packed::{self, Run, Update};
use tactus_abi::{ItemKind, Logic, ProcessKind, Role, Value};

/// An item of a net, and how its evaluator refers to it if it has one.
struct Member {
    net: u32,
    item: ItemId,
    reader: Option<Reader>,
}

pub(crate) fn elaborate(design: Design, evaluators: usize, limits: Limits) -> State {
    let mut state = State {
        item_nets: number_nets(&design),
        first_processes: vec![0; design.instances.len()],
        design,
        limits,
        nets: Nets::default(),
        agenda: Agenda::new(evaluators),
        clocks: Vec::new(),
        scheduler: Default::default(),
        continuous: Default::default(),
        now: 0,
        delta: 0,
        stopping: false,
        frozen: Vec::new(),
    };
    let mut members = state.add_instances();
    state.add_stand_ins();
    members.sort_by_key(|member| member.net);
    for members in members.chunk_by(|a, b| a.net == b.net) {
        state.add_net(members);
    }
    state.start_processes();
    state.add_tasks();
    state
}

fn number_nets(design: &Design) -> Vec<u32> {
    let (mut numbers, mut count) = (vec![NONE; design.nodes.len()], 0);
    for item in 0..numbers.len() {
        let root = design.root(ItemId(item as u32));
        if numbers[root] == NONE {
            numbers[root] = count;
            count += 1;
        }
        numbers[item] = numbers[root];
    }
    numbers
}

impl State {
    /// Numbers items and processes as their evaluators do. One evaluator's processes are adjacent.
    fn add_instances(&mut self) -> Vec<Member> {
        let mut order: Vec<_> = self.design.instances.iter().zip(0..).collect();
        order.sort_by_key(|(instance, _)| instance.evaluator);
        let mut members = Vec::with_capacity(self.item_nets.len());
        for (instance, index) in order {
            for (item, _) in instance.items() {
                let net = self.item_nets[item.0 as usize];
                let reader = instance.evaluator.map(|link| {
                    let slots = &mut self.agenda.links[link].slots;
                    slots.push(LinkedItem { net, trusted_writer: NONE, instance: index, item });
                    Reader::new(link as u32, slots.len() as u32 - 1)
                });
                members.push(Member { net, item, reader });
            }
            let first = self.agenda.processes.len() as u32;
            self.first_processes[index as usize] = first;
            let Some(evaluator) = instance.evaluator else { continue };
            let link = &mut self.agenda.links[evaluator];
            link.first_process = first - link.processes;
            for (declared, id) in instance.structure.processes.iter().zip(first..) {
                let is_method = declared.kind == ProcessKind::Method;
                self.agenda.timers.add(Alarm::Process(id));
                self.agenda.processes.push(Process {
                    ticket: 0,
                    link: evaluator as u32,
                    local: link.processes,
                    instance: index,
                    remaining: 0,
                    waits: Waits::Static,
                    after_run: if is_method { Waits::Static } else { Waits::Nothing },
                });
                link.processes += 1;
            }
        }
        members
    }

    fn add_net(&mut self, members: &[Member]) {
        let id = members[0].net;
        let declared = |member: &Member| self.design.item(member.item);
        let driver = members.iter().find(|member| declared(member).role != Role::Input);
        let driver = declared(driver.unwrap_or(&members[0]));
        let (kind, mask, mut start) = (driver.kind, driver.ty.mask(), driver.start_value());
        let body = match kind {
            ItemKind::Signal => match &start {
                Value::Word(_) => None,
                Value::Bytes(bytes) => Some(Body::Bytes { value: bytes.clone(), next: Vec::new() }),
            },
            ItemKind::Clock(clock) => {
                let timer = self.agenda.timers.add(Alarm::Clock(self.clocks.len() as u32));
                let (rising, high_time) = (clock.period.grid(clock.offset), clock.high_time());
                self.clocks.push(Clock {
                    net: id,
                    timer,
                    rising,
                    high_time: high_time.unwrap_or(1),
                });
                self.agenda.timers.set(timer, clock.offset);
                None
            }
            ItemKind::Line => {
                for line in members.iter().map(declared).filter(|item| item.kind == kind) {
                    combine(&mut start, &line.start_value(), Logic::resolve);
                }
                Some(Body::Line(Line {
                    value: start.clone(),
                    pull: start.clone(),
                    drivers: vec![],
                }))
            }
            ItemKind::Event => {
                let timer = self.agenda.timers.add(Alarm::Event(id));
                Some(Body::Event { timer, delta_pending: false })
            }
            ItemKind::Fifo(_) => Some(Body::Fifo(self.new_fifo(members))),
        };
        let first_reader = self.nets.readers.len() as u32;
        if !matches!(kind, ItemKind::Event | ItemKind::Fifo(_)) {
            self.add_readers(members, &start);
        }
        let word = start.as_ref().word();
        self.nets.nets.push(Net {
            value: word,
            next: word,
            mask,
            writer: NONE,
            body: body.as_ref().map_or(NONE, |_| self.nets.bodies.len() as u32),
            events: [NONE; 3],
            readers: first_reader..self.nets.readers.len() as u32,
            is_plain: body.is_none() && self.nets.readers.len() as u32 == first_reader + 1,
            watched: false,
            writes_watched: false,
        });
        self.nets.bodies.extend(body);
    }

    fn new_fifo(&mut self, members: &[Member]) -> Fifo {
        let declared = |member: &Member| self.design.item(member.item);
        let end = |not: Role| members.iter().find(|member| declared(member).role != not)?.reader;
        let capacities = members.iter().filter_map(|member| match declared(member).kind {
            ItemKind::Fifo(capacity @ 1..) => Some(capacity),
            _ => None,
        });
        let capacity = capacities.max().unwrap_or(DEFAULT_CAPACITY);
        let (reader, writer) = (end(Role::Output), end(Role::Input));
        if let Some(Reader { link, item, .. }) = writer {
            let room = Update { op: Update::ROOM, item, delta: 0, payload: capacity.into() };
            self.agenda.links[link as usize].updates.push(room.encode());
        }
        Fifo { capacity, stored: 0, taken: 0, incoming: VecDeque::new(), reader, writer }
    }

    /// An evaluator is told a net's value once, however many of its items are wired to the net.
    fn add_readers(&mut self, members: &[Member], start: &Value) {
        let mut told: Option<Reader> = None;
        for reader in members.iter().filter_map(|member| member.reader) {
            let link = &mut self.agenda.links[reader.link as usize];
            let (op, payload) = match told.filter(|told| told.link == reader.link) {
                Some(told) => (Update::BIND, told.item.into()),
                None => {
                    told = Some(reader);
                    self.nets.readers.push(reader);
                    let is_word = matches!(start, Value::Word(_));
                    let op = if is_word { Update::SET } else { Update::SET_BYTES };
                    (op, packed::store(start.as_ref(), &mut link.bytes))
                }
            };
            link.updates.push(Update { op, item: reader.item, delta: 0, payload }.encode());
        }
    }

    /// Sets up static sensitivity, and queues the processes that run at time 0.
    fn start_processes(&mut self) {
        for (instance, &first) in self.design.instances.iter().zip(&self.first_processes) {
            for (declared, id) in instance.structure.processes.iter().zip(first..) {
                let stand_ins = self.stand_ins(id);
                let listeners = stand_ins.as_ref().map_or(std::slice::from_ref(&id), |pair| pair);
                for trigger in &declared.sensitivity {
                    let net = self.item_nets[(instance.first_item + trigger.item) as usize];
                    let event = self.nets.nets[net as usize].event(trigger.edge, &mut self.agenda);
                    listeners.iter().for_each(|&listener| self.agenda.listen(listener, event));
                }
                if declared.initialize && stand_ins.is_none() {
                    self.agenda.queue(id, Run::STATIC);
                }
            }
        }
    }
}
