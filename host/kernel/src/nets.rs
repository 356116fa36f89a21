//! Nets, which are items wired together, and the update phase.

use crate::agenda::Agenda;
use crate::bodies::Body;
use crate::link::Reader;
use crate::{Failure, NONE, Observer};
use std::ops::Range;
use tactus_abi::packed::{self, Update};
use tactus_abi::{Edge, ValueRef};

/// A signal, line, clock, event or FIFO, with all the ports that are wired to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NetId(pub(crate) u32);

impl NetId {
    /// The net's number. Nets are numbered from 0 without gaps.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A signal that holds a word needs only this. Every other net has a [`Body`] too.
pub(crate) struct Net {
    pub value: u64,
    pub next: u64,
    /// The greatest word of its type.
    pub mask: u64,
    /// Who wrote it in this delta cycle. It is `NONE` unless the net is in [`Nets::written`].
    pub writer: u32,
    pub body: u32,
    /// By [`edge_index`]. An event exists once something has waited for it.
    pub events: [u32; 3],
    pub readers: Range<u32>,
    /// It has one reader, and no body, event or observer.
    pub is_plain: bool,
    pub watched: bool,
    pub writes_watched: bool,
}

/// A FIFO has no rising edge, so `Taken` has its place.
#[inline]
pub(crate) fn edge_index(edge: Edge) -> usize {
    match edge {
        Edge::Changed => 0,
        Edge::Rising | Edge::Taken => 1,
        Edge::Falling => 2,
    }
}

#[derive(Default)]
pub(crate) struct Nets {
    pub nets: Vec<Net>,
    pub bodies: Vec<Body>,
    pub readers: Vec<Reader>,
    /// The nets that the next update phase looks at.
    pub written: Vec<u32>,
    /// The bytes that wait in FIFOs for the update phase, or for room.
    pub incoming_bytes: usize,
}

impl Net {
    #[inline]
    pub fn fire(&self, edge: Edge, agenda: &mut Agenda) {
        let event = self.events[edge_index(edge)];
        if event != NONE {
            agenda.fire(event);
        }
    }

    /// The event for an edge, which is made on first use.
    pub fn event(&mut self, edge: Edge, agenda: &mut Agenda) -> u32 {
        self.is_plain = false;
        let event = &mut self.events[edge_index(edge)];
        if *event == NONE {
            *event = agenda.events.len() as u32;
            agenda.events.push(Default::default());
        }
        *event
    }
}

impl Nets {
    /// The present value of a signal, line or clock.
    #[inline]
    pub fn value(&self, net: u32) -> Option<ValueRef<'_>> {
        let net = &self.nets[net as usize];
        match self.bodies.get(net.body as usize) {
            None => Some(ValueRef::Word(net.value)),
            Some(body) => body.value(),
        }
    }

    /// Puts a net on the list for the update phase, and returns who wrote it before in this delta.
    #[inline]
    pub fn touch(&mut self, id: u32, writer: u32) -> u32 {
        let before = std::mem::replace(&mut self.nets[id as usize].writer, writer);
        if before == NONE {
            self.written.push(id);
        }
        before
    }

    /// The update phase. Its changes are first seen in the delta cycle `delta`.
    #[inline]
    pub fn update(
        &mut self,
        delta: u64,
        agenda: &mut Agenda,
        observer: &mut impl Observer,
    ) -> Result<(), Failure> {
        let mut index = 0;
        while let Some(&id) = self.written.get(index) {
            let net = &mut self.nets[id as usize];
            if net.is_plain {
                index += self.update_plain(index, delta, agenda);
                continue;
            }
            index += 1;
            net.writer = NONE;
            if net.body != NONE {
                self.update_body(id, delta, agenda, observer)?;
            } else if net.next != net.value {
                net.value = net.next;
                self.publish_word(id, delta, agenda, observer);
            }
        }
        self.written.clear();
        Ok(())
    }

    /// The fast path: updates the plain nets from `written[first]` on that have one reader's link
    /// in common, and returns how many those were.
    #[inline(never)]
    fn update_plain(&mut self, first: usize, delta: u64, agenda: &mut Agenda) -> usize {
        let (nets, readers, written) =
            (&mut self.nets[..], &mut self.readers[..], &self.written[first..]);
        let index = readers[nets[written[0] as usize].readers.start as usize].link;
        let link = &mut agenda.links[index as usize];
        for (done, &id) in written.iter().enumerate() {
            let net = &mut nets[id as usize];
            match readers.get_mut(net.readers.start as usize) {
                Some(reader) if net.is_plain && reader.link == index => {
                    net.writer = NONE;
                    if std::mem::replace(&mut net.value, net.next) != net.next {
                        link.set(reader, Update::SET, delta, net.next);
                    }
                }
                _ => return done,
            }
        }
        written.len()
    }

    /// Tells readers, waiting processes and the observer that a net's word has changed.
    #[inline(always)]
    pub fn publish_word(
        &mut self,
        id: u32,
        delta: u64,
        agenda: &mut Agenda,
        observer: &mut impl Observer,
    ) {
        let net = &self.nets[id as usize];
        for reader in &mut self.readers[net.readers.start as usize..net.readers.end as usize] {
            agenda.links[reader.link as usize].set(reader, Update::SET, delta, net.value);
        }
        if net.events != [NONE; 3] {
            net.fire(Edge::Changed, agenda);
            match net.value {
                0 => net.fire(Edge::Falling, agenda),
                1 => net.fire(Edge::Rising, agenda),
                _ => {}
            }
        }
        if net.watched {
            observer.changed(NetId(id), ValueRef::Word(net.value));
        }
    }

    /// The same as [`Nets::publish_word`], for a net whose value is bytes.
    pub fn publish_bytes(
        &mut self,
        id: u32,
        delta: u64,
        agenda: &mut Agenda,
        observer: &mut impl Observer,
    ) {
        let net = &self.nets[id as usize];
        for reader in &mut self.readers[net.readers.start as usize..net.readers.end as usize] {
            let link = &mut agenda.links[reader.link as usize];
            if link.set(reader, Update::SET_BYTES, delta, 0) {
                link.deferred.push((reader.place, id));
            }
        }
        net.fire(Edge::Changed, agenda);
        if let Some(value) = self.value(id).filter(|_| net.watched) {
            observer.changed(NetId(id), value);
        }
    }

    /// Copies in the bytes that a link's round has been promised.
    pub fn complete_round(&self, link: &mut crate::link::Link) {
        for (place, net) in link.deferred.drain(..) {
            let value = self.value(net).unwrap_or(ValueRef::Bytes(&[]));
            link.updates[place as usize][1] = packed::store(value, &mut link.bytes).to_le_bytes();
        }
    }
}
