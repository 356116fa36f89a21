//! Connections and start values, with errors that point at the system file.

use crate::{Names, Origin};
use tactus_abi::{Item, Role};
use tactus_error::find_name;
use tactus_error::{Result, suggest};
use tactus_kernel::{Design, ItemId, Side};
use tactus_spec::{Setting, SourcedText};

pub(super) fn connect(
    design: &mut Design,
    names: &Names,
    sink: &SourcedText,
    source: &SourcedText,
) -> Result<()> {
    let find =
        |name: &SourcedText| names.find(design, &name.text).map_err(|error| name.locate(error));
    let (to, from) = (find(sink)?, find(source)?);
    design.connect(to, from).map_err(|mismatch| {
        let owner = design.owner(from);
        // A port with no unit fits any, but is seldom the quantity that was meant.
        let is_alike =
            |port: &Item| port.unit == design.item(to).unit || design.item(to).unit.is_empty();
        let fitting = owner
            .ports()
            .find(|(id, port)| is_alike(port) && design.check_connection(to, *id).is_ok());
        let help = match fitting {
            Some((_, port)) if mismatch.side == Side::Source => {
                format!("`{}` has the {} {} `{}`", owner.name, port.ty, port.role, port.name)
            }
            _ => mismatch.help,
        };
        if mismatch.side == Side::Sink { sink } else { source }.error(mismatch.message).help(help)
    })
}

pub(super) fn set_start(
    design: &mut Design,
    instance: usize,
    origin: &Origin,
    (name, given): &Setting,
) -> Result<ItemId> {
    let instance = &design.instances()[instance];
    let ports: Vec<_> = instance.ports().collect();
    let Some(index) = find_name(&name.text, ports.iter().map(|(_, port)| &*port.name)) else {
        let inputs = ports.iter().filter(|(_, port)| port.role != Role::Output);
        let parameters = origin.parameters.iter().map(|parameter| &parameter.name);
        let known = parameters.chain(inputs.map(|(_, port)| &port.name));
        let message = format!("`{}` has no parameter or input `{}`", instance.name, name.text);
        return Err(name.error(message).help(suggest(&name.text, "parameters and inputs", known)));
    };
    let (id, port) = ports[index];
    if !design.is_free(id) {
        let (reason, help) = match design.partner(id).filter(|_| port.role == Role::Input) {
            Some(driver) => (
                format!("`{}` drives it", design.name(driver)),
                "remove the start value, or the connection",
            ),
            None => ("it is an output".into(), "set a parameter or an input"),
        };
        let message = format!("`{}` takes no start value, because {reason}", design.name(id));
        return Err(name.error(message).help(help));
    }
    let value = given.parse(&port.name, |text| port.ty.read(text, &port.unit))?;
    design.set_start(id, value).map(|()| id).map_err(|problem| {
        name.error(problem).help("give it values in a stimulus file, with --input-file")
    })
}
