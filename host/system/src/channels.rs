//! The channels of a system: as they are described, and as a plan for a run.

use crate::System;
use crate::given::Given;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tactus_abi::{Nanos, nanos};
use tactus_channels::{Channel, Plan, Subset};
use tactus_devices::Backend;
use tactus_error::find_name;
use tactus_error::{Result, suggest};

/// Opens a device.
pub(crate) type Opener = Arc<dyn Fn() -> Result<Box<dyn Backend + Send>> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct ChannelSpec {
    pub name: Given,
    pub channel: Channel,
    pub open: Opener,
    /// Whether a try at opening the device would go unnoticed by it and by its peers.
    pub is_harmless: bool,
    pub pcap: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub(crate) struct SubsetSpec {
    pub name: Given,
    pub channels: Vec<Given>,
    pub window: Nanos,
}

impl System {
    /// Adds a channel to a device of your own, which `open` gives as each run starts.
    ///
    /// Only [`run`](crate::Simulation::run) opens devices. While you step a simulation, set and
    /// read the channel's ports yourself.
    pub fn add_channel<B: Backend + Send + 'static>(
        &mut self,
        channel: Channel,
        open: impl Fn() -> Result<B> + Send + Sync + 'static,
    ) {
        let open: Opener = Arc::new(move || Ok(Box::new(open()?)));
        let name = Given::new(&channel.name);
        self.channels.push(ChannelSpec { name, channel, open, is_harmless: false, pcap: None });
    }

    /// Makes a critical subset: channels whose outputs of one instant go within `window`.
    pub fn add_subset(&mut self, name: &str, channels: &[&str], window: Duration) {
        let channels = channels.iter().map(Given::new).collect();
        self.subsets.push(SubsetSpec { name: Given::new(name), channels, window: nanos(window) });
    }

    /// The channels and their constraints. A mistake in one is pointed at.
    pub(crate) fn plan(&self) -> Result<Plan> {
        let mut plan = Plan::default();
        (plan.lead, plan.window) =
            (nanos(self.settings.lead), self.settings.output_window.map(nanos));
        for spec in &self.channels {
            spec.channel.check().map_err(|error| spec.blame(error))?;
            plan.channels.push(spec.channel.clone());
        }
        let names = self.channels.iter().map(|spec| &*spec.name.text);
        let find = |name: &Given| {
            find_name(&name.text, names.clone()).ok_or_else(|| {
                let error = name.error(format!("there is no channel `{}`", name.text));
                error.help(suggest(&name.text, "channels", names.clone()))
            })
        };
        for SubsetSpec { name, channels, window } in &self.subsets {
            let channels = channels.iter().map(find).collect::<Result<_>>()?;
            plan.subsets.push(Subset { name: name.text.clone(), channels, window: *window });
            plan.order().map_err(|error| name.blame(error))?;
        }
        Ok(plan)
    }
}

impl ChannelSpec {
    fn blame(&self, error: tactus_error::Error) -> tactus_error::Error {
        self.name.blame(error.within(format!("channel `{}`", self.name.text)))
    }

    pub fn try_open(&self) -> Result<()> {
        (self.open)().map(drop).map_err(|error| self.blame(error))
    }

    pub fn has_frames(&self) -> bool {
        self.channel.ports().iter().any(|port| port.ethernet)
    }
}

impl fmt::Debug for ChannelSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.channel.fmt(f)
    }
}
