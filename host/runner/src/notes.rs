//! Points out the defaults that apply where a system leaves something unsaid.

use crate::{Simulation, System};
use std::collections::HashSet;
use tactus_abi::{Printable, Role};
use tactus_error::find_name;
use tactus_error::{Result, one_of};

impl System {
    /// A line each, fit for a terminal, for inputs that nothing drives and for models that are on
    /// none of the declared processors. `simulation` is this system, built and
    /// [checked](Simulation::check).
    pub fn notes(&self, simulation: &Simulation) -> Result<Vec<String>> {
        let mut notes = Vec::new();
        let idle = self.undriven_inputs(simulation)?;
        // A recording holds the stimulus too.
        if !idle.is_empty() && self.settings.replay_file.is_none() {
            notes.push(format!(
                "no connection, stimulus column or start value is given for {}",
                one_of(idle)
            ));
        }
        let apart = self.off_the_processors(simulation.engine.kernel.design());
        if !apart.is_empty() {
            notes.push(format!(
                "tasks of {} get a private processor; `cpu = \"NAME\"` puts a model on a declared one",
                one_of(apart)
            ));
        }
        Ok(notes.iter().map(|note| Printable(note).to_string()).collect())
    }

    fn undriven_inputs(&self, simulation: &Simulation) -> Result<Vec<String>> {
        let design = simulation.engine.kernel.design();
        let mut given: HashSet<_> = simulation.stimulated.inputs.iter().copied().collect();
        let mut idle = Vec::new();
        let models = self.description.models.iter().zip(self.description.overrides()?);
        for (instance, (spec, overrides)) in design.instances().iter().zip(models) {
            let ports: Vec<_> = instance.ports().collect();
            for (name, _) in spec.values.iter().chain(&overrides) {
                let index = find_name(&name.text, ports.iter().map(|(_, port)| &*port.name));
                given.extend(index.map(|index| ports[index].0));
            }
            for (id, port) in ports {
                if port.role == Role::Input && design.is_free(id) && !given.contains(&id) {
                    idle.push(simulation.engine.name_of(id));
                }
            }
        }
        Ok(idle)
    }
}
