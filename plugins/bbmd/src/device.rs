//! The two tables of a BBMD, and its rules for whom each frame goes to.

use crate::frame::{self, Request, encode_address};
use crate::station::Station;
use std::net::SocketAddrV4;
use std::time::Duration;

/// The most entries in the broadcast distribution table. That many fit one Ethernet frame.
const MAX_STATIONS: usize = 146;
/// How long a registration outlasts its time to live.
const GRACE: Duration = Duration::from_secs(30);

pub struct Settings {
    /// The device's address, with the mask of its subnet.
    pub own: Station,
    pub max_foreign: usize,
    pub writable: bool,
}

pub struct Device {
    settings: Settings,
    /// The broadcast distribution table (BDT): the peers, and this device.
    stations: Vec<Station>,
    /// The foreign device table (FDT).
    foreign: Vec<Foreign>,
}

struct Foreign {
    address: SocketAddrV4,
    seconds: u16,
    end: Duration,
}

/// What came of a datagram.
#[derive(Default)]
pub struct Outcome {
    /// What to send to each target.
    pub frame: Vec<u8>,
    pub malformed: bool,
    pub registrations_changed: bool,
}

impl Device {
    /// The device adds itself to `stations` if it is not among them.
    pub fn new(settings: Settings, mut stations: Vec<Station>) -> Result<Self, String> {
        if stations.iter().all(|station| station.address != settings.own.address) {
            stations.insert(0, Station::unicast(settings.own.address));
        }
        if stations.len() > MAX_STATIONS {
            return Err(format!("a BBMD has {} peers at most", MAX_STATIONS - 1));
        }
        Ok(Self { settings, stations, foreign: Vec::new() })
    }

    /// Ends the registrations that are over. Gives how many are left, and when the next one ends.
    pub fn expire(&mut self, now: Duration) -> (usize, Option<Duration>) {
        self.foreign.retain(|device| device.end > now);
        (self.foreign.len(), self.foreign.iter().map(|device| device.end).min())
    }

    /// Takes one datagram, and fills the empty `targets` with where the outcome's frame must go.
    pub fn handle(
        &mut self,
        now: Duration,
        sender: SocketAddrV4,
        datagram: &[u8],
        targets: &mut Vec<SocketAddrV4>,
    ) -> Outcome {
        if sender == self.settings.own.address {
            return Outcome::default();
        }
        let Some((function, body)) = frame::split(datagram) else {
            return Outcome { malformed: true, ..Outcome::default() };
        };
        self.foreign.retain(|device| device.end > now);
        let request = frame::parse(function, body);
        let mut outcome = Outcome { malformed: request.is_none(), ..Outcome::default() };
        let result = |code: u16| frame::build(frame::RESULT, &[&code.to_be_bytes()]);
        let answer = match request {
            Some(Request::Broadcast(npdu)) => {
                targets.extend(self.peers());
                return self.forward(sender, npdu, targets);
            }
            Some(Request::Distribute(npdu)) if self.position(sender).is_some() => {
                targets.extend(self.peers().chain([self.settings.own.target()]));
                return self.forward(sender, npdu, targets);
            }
            Some(Request::Forwarded { originator, npdu }) if self.is_station(sender) => {
                targets.extend(self.subnet_missed(sender).then(|| self.settings.own.target()));
                return self.forward(originator, npdu, targets);
            }
            Some(Request::ReadBdt) => Some(self.list_stations()),
            Some(Request::ReadFdt) => Some(self.list_foreign(now)),
            Some(Request::WriteBdt(stations))
                if self.settings.writable && stations.len() <= MAX_STATIONS =>
            {
                self.stations = stations;
                Some(result(0))
            }
            Some(Request::Register { seconds }) => {
                outcome.registrations_changed = self.register(now, sender, seconds);
                outcome.registrations_changed.then(|| result(0))
            }
            Some(Request::DeleteFdtEntry(address)) => self.position(address).map(|index| {
                self.foreign.remove(index);
                outcome.registrations_changed = true;
                result(0)
            }),
            _ => None,
        };
        if let Some(answer) = answer.or_else(|| frame::refusal(function).map(result)) {
            targets.push(sender);
            outcome.frame = answer;
        }
        outcome
    }

    /// Adds the foreign devices to `targets`, and makes the frame for them all.
    fn forward(
        &self,
        originator: SocketAddrV4,
        npdu: &[u8],
        targets: &mut Vec<SocketAddrV4>,
    ) -> Outcome {
        // A peer that has also registered is served as a peer, or frames would go round for ever.
        let foreign = self.foreign.iter().map(|device| device.address);
        targets
            .extend(foreign.filter(|&address| address != originator && !self.is_station(address)));
        targets.sort_unstable();
        targets.dedup();
        let frame = frame::build(frame::FORWARDED, &[&encode_address(originator), npdu]);
        Outcome { frame, ..Outcome::default() }
    }

    fn peers(&self) -> impl Iterator<Item = SocketAddrV4> {
        let own = self.settings.own.address;
        self.stations.iter().filter(move |station| station.address != own).map(|it| it.target())
    }

    fn is_station(&self, address: SocketAddrV4) -> bool {
        self.stations.iter().any(|station| station.address == address)
    }

    /// Whether the subnet has yet to hear a frame that `peer` forwarded.
    ///
    /// All BBMDs hold the same table, so this one's own entry says if peers reach it by unicast or
    /// by directed broadcast. A peer on this very subnet has served it already.
    fn subnet_missed(&self, peer: SocketAddrV4) -> bool {
        let own = self.settings.own;
        let entry = self.stations.iter().find(|station| station.address == own.address);
        entry.is_none_or(|entry| entry.target() == own.address)
            && !(own.shares_subnet(peer) && peer.port() == own.address.port())
    }

    fn position(&self, address: SocketAddrV4) -> Option<usize> {
        self.foreign.iter().position(|device| device.address == address)
    }

    fn register(&mut self, now: Duration, address: SocketAddrV4, seconds: u16) -> bool {
        let end = now + Duration::from_secs(seconds.into()) + GRACE;
        let device = Foreign { address, seconds, end };
        match self.position(address) {
            Some(index) => self.foreign[index] = device,
            None if self.foreign.len() < self.settings.max_foreign => self.foreign.push(device),
            None => return false,
        }
        true
    }

    fn list_stations(&self) -> Vec<u8> {
        let entry = |it: &Station| encode_address(it.address).into_iter().chain(it.mask.octets());
        let body: Vec<u8> = self.stations.iter().flat_map(entry).collect();
        frame::build(frame::READ_BDT_ACK, &[&body])
    }

    fn list_foreign(&self, now: Duration) -> Vec<u8> {
        let entry = |device: &Foreign| {
            let left = (device.end - now).as_nanos().div_ceil(1_000_000_000);
            let times = [device.seconds, left.try_into().unwrap_or(u16::MAX)];
            encode_address(device.address)
                .into_iter()
                .chain(times.into_iter().flat_map(u16::to_be_bytes))
        };
        let body: Vec<u8> = self.foreign.iter().flat_map(entry).collect();
        frame::build(frame::READ_FDT_ACK, &[&body])
    }
}
