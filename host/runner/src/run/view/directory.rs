//! Lists every port with its net, so that a page can say what drives a port and what it drives.

use super::wiring::{about, identify, role, wire};
use crate::Simulation;
use serde_json::{Value, json};

/// The list ends before the instance that would take its text past this many bytes.
const MAX_BYTES: usize = 2_000_000;

/// As `Directory` in the page's `types.js`.
pub(super) fn json(simulation: &Simulation) -> Value {
    let kernel = &simulation.engine.kernel;
    let (all, mut listed, mut bytes) = (kernel.design().instances(), Vec::new(), 0);
    for (index, instance) in all.iter().enumerate() {
        let (kind, model) = identify(simulation, index);
        let ports = instance.ports().map(|(id, port)| {
            json!([port.name, role(port), about(port), wire(port), kernel.net(id).index()])
        });
        let entry = json!([instance.name, kind, model, Vec::from_iter(ports)]);
        bytes += entry.to_string().len();
        if bytes > MAX_BYTES {
            break;
        }
        listed.push(entry);
    }
    json!({ "left_out": all.len() - listed.len(), "instances": listed })
}
