//! One instance of a model, as its user describes it.

use crate::{Setting, SourcedText, TableKeys};
use std::fmt::Display;
use std::path::PathBuf;

/// One instance of a model in a system.
// The fields are for the crates that build a system, and are no part of the `tactus` API.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelSpec {
    #[doc(hidden)]
    pub name: SourcedText,
    /// The plugin, model crate or FMU.
    #[doc(hidden)]
    pub path: PathBuf,
    /// That path as it was written, which is relative to the system file.
    #[doc(hidden)]
    pub source: SourcedText,
    #[doc(hidden)]
    pub model: Option<SourcedText>,
    /// Parameters, and start values of inputs. Of two for one name, the later counts.
    #[doc(hidden)]
    pub values: Vec<Setting>,
    #[doc(hidden)]
    pub isolate: bool,
    #[doc(hidden)]
    pub folders: Vec<FolderSpec>,
    /// `cpu` and `core`, for all of its tasks.
    #[doc(hidden)]
    pub placement: Vec<Setting>,
    /// What is set in place of what its tasks declare.
    #[doc(hidden)]
    pub tasks: Vec<TableKeys>,
}

/// A folder that a user has granted to a model.
#[derive(Clone, Debug)]
pub struct FolderSpec {
    /// The name by which the model knows it.
    pub name: SourcedText,
    /// Where it is.
    pub path: PathBuf,
    /// That path as it was written, which is relative to the system file.
    pub source: SourcedText,
    /// Whether the model may change what is in it.
    pub is_writable: bool,
}

impl ModelSpec {
    pub(crate) fn new(name: SourcedText, path: PathBuf, source: SourcedText) -> Self {
        let (model, values, isolate, folders, placement, tasks) = Default::default();
        Self { name, path, source, model, values, isolate, folders, placement, tasks }
    }

    /// Picks one model of a plugin that holds several.
    pub fn model(&mut self, name: &str) -> &mut Self {
        self.model = Some(SourcedText::new(name));
        self
    }

    /// Sets a parameter, or an input's start value, in the form that a system file takes.
    pub fn param(&mut self, name: &str, value: impl Display) -> &mut Self {
        self.values.push((SourcedText::new(name), SourcedText::new(value)));
        self
    }

    /// Gives the instance a sandbox of its own. By default it shares one with its plugin's others.
    pub fn isolate(&mut self, isolate: bool) -> &mut Self {
        self.isolate = isolate;
        self
    }

    /// Lets the instance read the folder `path`, which it sees as `name`.
    pub fn read_folder(&mut self, name: &str, path: impl Into<PathBuf>) -> &mut Self {
        self.add_folder(name, path.into(), false)
    }

    /// Lets it also create, change and remove what is in that folder.
    pub fn write_folder(&mut self, name: &str, path: impl Into<PathBuf>) -> &mut Self {
        self.add_folder(name, path.into(), true)
    }

    fn add_folder(&mut self, name: &str, path: PathBuf, is_writable: bool) -> &mut Self {
        let (name, source) = (SourcedText::new(name), SourcedText::new(path.display()));
        self.folders.push(FolderSpec { name, path, source, is_writable });
        self
    }

    /// Puts the instance's tasks on a processor. By default they have one of their own.
    pub fn cpu(&mut self, name: &str) -> &mut Self {
        self.placement.push((SourcedText::new("cpu"), SourcedText::new(name)));
        self
    }

    /// Overrides a task's settings, with the keys of `[model.NAME.task.TASK]`.
    pub fn task(&mut self, name: &str) -> &mut TableKeys {
        TableKeys::add(&mut self.tasks, name)
    }

    /// Whether its source is an FMU, which only the file's name tells.
    #[doc(hidden)]
    pub fn is_fmu(&self) -> bool {
        self.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("fmu"))
    }
}
