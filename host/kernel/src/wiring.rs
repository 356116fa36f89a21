//! The rules for which ports can be connected.

use crate::{Design, ItemId};
use tactus_abi::{Item, ItemKind, Role};

/// Why two ports cannot be connected.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mismatch {
    /// What is wrong.
    pub message: String,
    /// The fix.
    pub help: String,
    /// The port to point at.
    pub side: Side,
}

/// One end of a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The port that is driven.
    Sink,
    /// The port that drives.
    Source,
}

impl Design {
    /// Makes `source` drive `sink`, or joins two lines.
    pub fn connect(&mut self, sink: ItemId, source: ItemId) -> Result<(), Mismatch> {
        self.check_connection(sink, source)?;
        self.nodes[sink.0 as usize].partner.get_or_insert(source);
        if matches!(self.item(source).kind, ItemKind::Fifo(_)) {
            self.nodes[source.0 as usize].partner = Some(sink);
        }
        self.join(sink, source);
        Ok(())
    }

    /// What [`connect`](Self::connect) would refuse.
    pub fn check_connection(&self, sink: ItemId, source: ItemId) -> Result<(), Mismatch> {
        let (to, from) = (self.item(sink), self.item(source));
        let refuse = |side, help: &str, message: &dyn Fn(String, String) -> String| {
            let message = message(self.name(sink), self.name(source));
            Err(Mismatch { message, help: help.into(), side })
        };
        let order = "write a connection as \"input\" = \"output\"";
        let private = "only ports can be connected";
        match (to.role, from.role) {
            (Role::Private, _) => refuse(Side::Sink, private, &|a, _| format!("`{a}` is private")),
            (_, Role::Private) => {
                refuse(Side::Source, private, &|_, b| format!("`{b}` is private"))
            }
            (Role::Output, _) => refuse(Side::Sink, order, &|a, _| {
                format!("`{a}` is an output, so nothing drives it")
            }),
            (_, Role::Input) => refuse(Side::Source, order, &|_, b| {
                format!("`{b}` is an input, so it drives nothing")
            }),
            _ if !kinds_fit(to, from) => refuse(Side::Source, kind_help(to), &|a, b| {
                format!("`{a}` is {}, but `{b}` is {}", with_article(to), with_article(from))
            }),
            _ if to.ty != from.ty => refuse(
                Side::Source,
                "connect ports of the same type, or put a model between them that converts",
                &|a, b| format!("`{a}` takes {}, but `{b}` gives {}", to.ty, from.ty),
            ),
            _ if to.unit != from.unit && !to.unit.is_empty() && !from.unit.is_empty() => refuse(
                Side::Source,
                "connect ports with the same unit, or put a model between them that converts",
                &|a, b| format!("`{a}` takes {}, but `{b}` gives {}", to.unit, from.unit),
            ),
            _ => match (self.partner(sink), self.partner(source), to.kind) {
                (Some(first), _, ItemKind::Signal | ItemKind::Fifo(_)) => refuse(
                    Side::Source,
                    "keep one driver; to share a wire, make the ports lines (`inout`)",
                    &|a, b| format!("`{a}` has two drivers, `{}` and `{b}`", self.name(first)),
                ),
                (_, Some(first), ItemKind::Fifo(_)) => refuse(
                    Side::Sink,
                    "keep one reader, or put a model between them that copies each value",
                    &|a, b| {
                        format!("the FIFO `{b}` has two readers, `{}` and `{a}`", self.name(first))
                    },
                ),
                _ => Ok(()),
            },
        }
    }
}

fn kinds_fit(to: &Item, from: &Item) -> bool {
    use ItemKind::{Clock, Event, Fifo, Line, Signal};
    matches!(
        (to.kind, from.kind),
        (Signal, Signal | Clock(_) | Line) | (Line, Line) | (Event, Event) | (Fifo(_), Fifo(_))
    )
}

fn kind_help(to: &Item) -> &'static str {
    match to.kind {
        ItemKind::Line => "join a line to other lines",
        ItemKind::Event => "connect an event input to an event output",
        ItemKind::Fifo(_) => "connect a FIFO's input to a FIFO's output",
        _ => "drive a signal input from a signal output, a clock or a line",
    }
}

fn with_article(item: &Item) -> String {
    format!("{} {}", if item.kind == ItemKind::Event { "an" } else { "a" }, item.kind)
}
