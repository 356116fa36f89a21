//! What makes a type a model, and a crate a plugin.

use crate::Parts;
use crate::process::Bodies;
use std::rc::Rc;
use tactus_abi::{Data, ModelInfo, Parameter, Structure, Value};

/// A model's ports, parameters and state. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    note = "put `#[derive(Model)]` on the struct"
)]
pub trait Model: Sized + 'static {
    /// A struct with a field for each port and parameter. Name it as [`Wiring`].
    type Wiring;

    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    const DOC: &'static str;

    #[doc(hidden)]
    fn parameters() -> Vec<Parameter>;

    /// Declares the ports of an instance.
    #[doc(hidden)]
    fn declare(arguments: &[Value], parts: &mut Parts) -> Self::Wiring;

    /// Declares the private items of an instance or a sub-module.
    #[doc(hidden)]
    fn assemble(wiring: Self::Wiring, parts: &mut Parts) -> Self;
}

/// A model's processes. `#[processes]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no processes",
    note = "give it an `impl` block that is marked `#[processes]`"
)]
pub trait Processes: Model {
    #[doc(hidden)]
    fn start(this: &Rc<Self>, parts: &mut Parts);
}

/// The ports and parameters that [`Parts::add`] gives a sub-module: `Wiring::<Stage> { ... }`.
pub type Wiring<M> = <M as Model>::Wiring;

/// Makes the crate a plugin that holds these models. Use it once.
#[macro_export]
macro_rules! export {
    ($($model:ty),+ $(,)?) => {
        const _: fn() -> $crate::__private::Plugin = {
            #[cfg_attr(target_arch = "wasm32", unsafe(no_mangle))]
            fn tactus_exported_models() -> $crate::__private::Plugin {
                $crate::__private::Plugin {
                    name: ::core::env!("CARGO_PKG_NAME"),
                    version: ::core::env!("CARGO_PKG_VERSION"),
                    models: ::std::vec![$($crate::__private::ModelEntry::of::<$model>()),+],
                }
            }
            tactus_exported_models
        };
    };
}

#[cfg(not(feature = "continuous"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_continuous {
    ($code:expr) => {
        ::core::compile_error!(
            "equations need a solver; add `features = [\"continuous\"]` to tactus-sdk in Cargo.toml"
        )
    };
}

/// What [`export!`] lists.
pub struct Plugin {
    /// The crate's name.
    pub name: &'static str,
    /// The crate's version.
    pub version: &'static str,
    /// Its models.
    pub models: Vec<ModelEntry>,
}

/// One model of a plugin.
#[cfg_attr(not(target_arch = "wasm32"), allow(dead_code))]
pub struct ModelEntry {
    pub(crate) info: fn() -> ModelInfo,
    pub(crate) create: fn(&[Value], u64, &mut Bodies) -> Structure,
}

impl ModelEntry {
    /// The entry for `M`.
    pub fn of<M: Processes>() -> Self {
        Self {
            info: || ModelInfo {
                name: M::NAME.into(),
                doc: M::DOC.into(),
                parameters: M::parameters(),
            },
            create: |arguments, seed, bodies| create::<M>(arguments, seed, bodies).1,
        }
    }
}

/// Creates an instance, and adds its processes to `bodies`.
pub(crate) fn create<M: Processes>(
    arguments: &[Value],
    seed: u64,
    bodies: &mut Bodies,
) -> (Rc<M>, Structure) {
    let mut parts = Parts::begin(seed, std::mem::take(bodies));
    let wiring = M::declare(arguments, &mut parts);
    let model = Rc::new(M::assemble(wiring, &mut parts));
    M::start(&model, &mut parts);
    (model, parts.finish(bodies))
}

/// The value of a parameter.
pub fn argument<T: Data>(arguments: &[Value], index: usize) -> T {
    T::from_value(arguments[index].as_ref())
}
