//! Compares one signal, FIFO or event with its column of a reference.

use crate::compare::{Miss, Misses, Tolerance, distance, show};
use crate::probes::passes;
use crate::span::Span;
use std::collections::VecDeque;
use tactus_abi::{Item, ItemKind, Nanos, Readable, Type, Value, ValueRef};

/// The values of a column, in order of time.
#[derive(Default)]
pub(crate) struct Rows {
    /// Each time, with a word or an index into `bytes`.
    list: Vec<(Nanos, u64)>,
    bytes: Vec<Box<[u8]>>,
}

impl Rows {
    /// Of a signal's values at one time, the last `holds`.
    pub fn push(&mut self, time: Nanos, value: ValueRef<'_>, holds: bool) {
        self.list.pop_if(|last| holds && last.0 == time);
        self.list.push((time, value.word() + self.bytes.len() as u64));
        if let ValueRef::Bytes(bytes) = value {
            self.bytes.push(bytes.into());
        }
    }

    /// Drops the rows outside `span`. If values hold, the last one before it moves to its start.
    pub fn keep(&mut self, span: Span, holds: bool) {
        let begun = self.list.partition_point(|row| row.0 <= span.from);
        if let Some(row) = self.list[..begun].last_mut().filter(|_| holds) {
            row.0 = span.from;
        }
        self.list.retain(|row| span.contains(row.0));
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The most rows that lie within `slack` of one time.
    pub fn most_within(&self, slack: Nanos) -> usize {
        let (mut first, mut most) = (0, 0);
        for (index, row) in self.list.iter().enumerate() {
            while row.0 - self.list[first].0 > slack.saturating_mul(2) {
                first += 1;
            }
            most = most.max(index - first + 1);
        }
        most
    }

    #[inline]
    fn get(&self, index: usize) -> Option<(Nanos, ValueRef<'_>)> {
        let &(time, word) = self.list.get(index)?;
        let bytes = self.bytes.get(word as usize);
        Some((time, bytes.map_or(ValueRef::Word(word), |bytes| ValueRef::Bytes(bytes))))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub tolerance: Tolerance,
    /// How much earlier or later than its row a value may come.
    pub slack: Nanos,
    /// The rows hold every change, so nothing happens between them.
    pub is_complete: bool,
}

pub(crate) struct Track {
    name: String,
    ty: Type,
    kind: ItemKind,
    rows: Rows,
    rules: Rules,
    span: Span,
    /// The first row that has no verdict yet.
    next: usize,
    /// From `next` on, for each row whose window has opened and that is not met, the distance and
    /// the word of the nearest value so far.
    open: VecDeque<Option<(f64, u64)>>,
    /// A signal's latest value, if it is stored in bytes and a row is open.
    latest: Value,
    /// The first row whose value may still hold.
    holding: usize,
    /// For a FIFO or an event, the earliest time for each row, and for any row.
    earliest: Vec<Nanos>,
    opens: Nanos,
    misses: Misses,
}

impl Track {
    /// `times` are those of all the file's rows.
    pub fn new(
        name: String,
        item: &Item,
        rows: Rows,
        rules: Rules,
        span: Span,
        times: &[Nanos],
    ) -> Self {
        // A trace on a grid shows what has passed since the row before.
        let since = |time: Nanos| match times[..times.partition_point(|&row| row < time)].last() {
            Some(before) if !rules.is_complete => before + 1,
            _ => time,
        };
        let earliest = rows.list.iter().filter(|_| passes(item)).map(|row| since(row.0)).collect();
        Self {
            name,
            ty: item.ty,
            kind: item.kind,
            open: VecDeque::with_capacity(if passes(item) {
                0
            } else {
                rows.most_within(rules.slack)
            }),
            rows,
            rules,
            span,
            next: 0,
            latest: item.ty.initial(),
            holding: 0,
            earliest,
            opens: since(span.from),
            misses: Misses::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.rows.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Each row wants its value at some time in its window.
    pub fn held(&mut self, from: Nanos, to: Nanos, value: ValueRef<'_>) {
        let (ty, Rules { tolerance, slack, is_complete }) = (self.ty, self.rules);
        let mut index = self.next;
        while let Some((time, wanted)) = self.rows.get(index)
            && time.saturating_sub(slack) <= to
        {
            if index - self.next == self.open.len() {
                self.open.push_back(Some((f64::INFINITY, value.word())));
            }
            let open = &mut self.open[index - self.next];
            open.take_if(|_| tolerance.accepts(ty, value, wanted));
            if let Some(nearest) = open {
                let distance = distance(ty, value, wanted);
                *nearest = if distance < nearest.0 { (distance, value.word()) } else { *nearest };
                self.latest.assign(value);
            }
            if index == self.next && (open.is_none() || time.saturating_add(slack) <= to) {
                self.close_row();
            }
            index += 1;
        }
        if is_complete {
            self.between_rows(from, to, value);
        }
    }

    /// Gives the first row that has none its verdict.
    fn close_row(&mut self) {
        let Some((time, wanted)) = self.rows.get(self.next) else { return };
        let found = |(_, word)| match self.ty.is_word() {
            true => ValueRef::Word(word),
            false => self.latest.as_ref(),
        };
        match self.open.pop_front() {
            Some(None) => {}
            open => self.misses.add(self.ty, time, open.flatten().map(found), Some(wanted)),
        }
        self.next += 1;
    }

    /// At each time, the value must be one that the reference holds within the slack of that time.
    fn between_rows(&mut self, from: Nanos, to: Nanos, value: ValueRef<'_>) {
        let (rows, Rules { tolerance, slack, .. }) = (&self.rows, self.rules);
        let Some((first, _)) = rows.get(0) else { return };
        // The first time at which a row's value is no longer allowed.
        let over =
            |row: usize| rows.get(row + 1).map_or(Nanos::MAX, |it| it.0.saturating_add(slack));
        let (mut time, to) = (from.max(first), to.min(self.span.last()));
        while time <= to {
            while over(self.holding) <= time {
                self.holding += 1;
            }
            let near = (self.holding..).map_while(|row| Some((row, rows.get(row)?)));
            let mut near = near.take_while(|(_, (start, _))| start.saturating_sub(slack) <= time);
            if let Some((row, _)) = near.find(|(_, it)| tolerance.accepts(self.ty, value, it.1)) {
                time = over(row);
                continue;
            }
            let after = rows.list.partition_point(|row| row.0 <= time);
            self.misses.add(self.ty, time, Some(value), rows.get(after - 1).map(|row| row.1));
            time = rows.get(after).map_or(Nanos::MAX, |row| row.0);
        }
    }

    /// What passes must be what the rows list, in their order.
    pub fn passed(&mut self, time: Nanos, value: ValueRef<'_>) {
        let Rules { tolerance, slack, .. } = self.rules;
        while self.rows.get(self.next).is_some_and(|row| row.0.saturating_add(slack) < time) {
            self.close_row();
        }
        let row = self.rows.get(self.next);
        let wanted = row.filter(|_| self.earliest[self.next] <= time.saturating_add(slack));
        let wanted = wanted.map(|row| row.1);
        if wanted.is_some_and(|wanted| tolerance.accepts(self.ty, value, wanted)) {
            self.next += 1;
        } else if (self.opens..=self.span.last()).contains(&time) {
            self.misses.add(self.ty, time, Some(value), wanted);
            self.next += usize::from(wanted.is_some());
        }
    }

    /// Closes the rows whose windows are over, or all of them if nothing more could have come.
    pub fn finish(&mut self, known: Option<Nanos>, is_final: bool) {
        let slack = self.rules.slack;
        while let Some((time, _)) = self.rows.get(self.next)
            && (is_final || Some(time.saturating_add(slack)) <= known)
        {
            self.close_row();
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.next < self.len()
    }

    /// The time of the first miss, the item's name, and the miss in words.
    pub fn failure(&self) -> Option<(Nanos, &str, String)> {
        let (Miss { time, found, wanted }, ty) = (self.misses.first.as_ref()?, self.ty);
        let (name, at) = (&self.name, Readable(*time));
        let found = found.as_ref().map(|found| show(ty, found.as_ref()));
        let wanted = wanted.as_ref().map(|it| self.rules.tolerance.show(ty, it.as_ref()));
        let [found, wanted] = [found, wanted].map(|text| match (text, self.kind) {
            (None, _) => "nothing".into(),
            (Some(_), ItemKind::Event) => "a notification".into(),
            (Some(text), _) => text,
        });
        let verb =
            if matches!(self.kind, ItemKind::Event | ItemKind::Fifo(_)) { "has" } else { "is" };
        let slack = match self.rules.slack {
            0 => String::new(),
            slack => format!(" +/- {}", Readable(slack)),
        };
        let worst = self.misses.worst(ty);
        let text = format!(
            "`{name}` {verb} {found} at {at}{slack}, and the reference has {wanted}{worst}"
        );
        Some((*time, name, text))
    }
}
