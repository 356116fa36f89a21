//! The channels of a system: as they are described, and as a plan for a run.

use crate::System;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tactus_abi::nanos;
use tactus_channels::{Channel, Plan, Subset};
use tactus_devices::Backend;
use tactus_error::find_name;
use tactus_error::{Result, suggest};
use tactus_spec::{SourcedText, SubsetSpec};

/// Opens a device. It is told whether the run has been interrupted meanwhile.
pub(crate) type Opener =
    Arc<dyn Fn(&dyn Fn() -> bool) -> Result<Box<dyn Backend + Send>> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct ChannelSpec {
    pub name: SourcedText,
    pub channel: Channel,
    pub open: Opener,
    /// Whether a try at opening the device would go unnoticed by it and by its peers.
    pub is_harmless: bool,
    pub pcap: Option<PathBuf>,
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
        let open: Opener = Arc::new(move |_| Ok(Box::new(open()?)));
        let name = SourcedText::new(&channel.name);
        self.channels.push(ChannelSpec { name, channel, open, is_harmless: false, pcap: None });
    }

    /// Makes a critical subset: channels whose outputs of one instant go within `window`.
    pub fn add_subset(&mut self, name: &str, channels: &[&str], window: Duration) {
        let channels = channels.iter().map(SourcedText::new).collect();
        self.description.subsets.push(SubsetSpec {
            name: SourcedText::new(name),
            channels,
            window: nanos(window),
        });
    }

    /// The channels and their constraints. A mistake in one is pointed at.
    pub(crate) fn plan(&self) -> Result<Plan> {
        let mut plan = Plan::default();
        (plan.lead, plan.window) =
            (nanos(self.settings.lead), self.settings.output_window.map(nanos));
        for spec in &self.channels {
            spec.channel.check().map_err(|error| spec.locate(error))?;
            plan.channels.push(spec.channel.clone());
        }
        let names = self.channels.iter().map(|spec| &*spec.name.text);
        let find = |name: &SourcedText| {
            find_name(&name.text, names.clone()).ok_or_else(|| {
                let error = name.error(format!("there is no channel `{}`", name.text));
                error.help(suggest(&name.text, "channels", names.clone()))
            })
        };
        for SubsetSpec { name, channels, window } in &self.description.subsets {
            let channels = channels.iter().map(find).collect::<Result<_>>()?;
            plan.subsets.push(Subset { name: name.text.clone(), channels, window: *window });
            plan.order().map_err(|error| name.locate(error))?;
        }
        Ok(plan)
    }
}

impl ChannelSpec {
    fn locate(&self, error: tactus_error::Error) -> tactus_error::Error {
        self.name.locate(error.within(format!("channel `{}`", self.name.text)))
    }

    pub fn try_open(&self) -> Result<()> {
        (self.open)(&|| true).map(drop).map_err(|error| self.locate(error))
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
