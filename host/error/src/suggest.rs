//! Finds a name as a user typed it, and helps with one that does not exist.

use std::path::Path;

/// How many names a list shows before it counts the rest.
const MAX_LISTED: usize = 12;

/// The index of `name` in `names`. Letter case counts only where it tells two names apart.
pub fn find_name<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    names.clone().position(|known| known == name).or_else(|| {
        let name = name.trim().to_lowercase();
        let mut alike = names.enumerate().filter(|(_, known)| known.to_lowercase() == name);
        alike.next().filter(|_| alike.next().is_none()).map(|(index, _)| index)
    })
}

/// The candidate that `wrong` is most likely a slip for.
pub fn closest<S: AsRef<str>>(wrong: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if wrong.len() > 256 {
        return None;
    }
    let wrong = wrong.to_lowercase();
    let distance = |name: &str| strsim::osa_distance(&wrong, &name.to_lowercase());
    let mut candidates = Vec::from_iter(candidates);
    let scored = candidates.iter().map(|name| distance(name.as_ref())).zip(0..);
    let (distance, nearest) = scored.min()?;
    let length = wrong.chars().count();
    if distance <= length.div_ceil(3) && distance < length {
        return Some(candidates.swap_remove(nearest));
    }
    // A last word or a file's ending may have been left out.
    let mut longer = candidates.into_iter().filter(|name| {
        let stem = name.as_ref().rsplit_once(['_', '.']).map(|(stem, _)| stem.to_lowercase());
        length > 0 && stem.as_ref() == Some(&wrong)
    });
    longer.next().filter(|_| longer.next().is_none())
}

/// Help for an unknown name: the closest candidate, or else a list of the `plural` that exist.
pub fn suggest<S: AsRef<str>>(
    wrong: &str,
    plural: &str,
    candidates: impl IntoIterator<Item = S>,
) -> String {
    let candidates: Vec<S> = candidates.into_iter().collect();
    match closest(wrong, &candidates) {
        Some(name) => format!("did you mean `{}`?", name.as_ref()),
        None if candidates.is_empty() => format!("there are no {plural}"),
        None => format!("the {plural} are {}", one_of(&candidates)),
    }
}

/// "`a`, `b`, `c`", cut short with a count if the list is long.
pub fn one_of<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let mut names = names.into_iter();
    let listed: Vec<String> =
        names.by_ref().take(MAX_LISTED).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.count() {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}

pub(crate) fn missing_file(path: &Path) -> String {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let Ok(entries) = folder.read_dir() else {
        return format!(
            "the folder `{}` does not exist; check the path, or create it",
            folder.display()
        );
    };
    let names =
        entries.flatten().take(10_000).filter_map(|entry| entry.file_name().into_string().ok());
    let wrong = path.file_name().unwrap_or_default().to_string_lossy();
    match closest(&wrong, names.filter(|name| *name != wrong)) {
        Some(name) => format!("did you mean `{}`?", path.with_file_name(name).display()),
        None => "check the path".to_owned(),
    }
}
