//! The journal, from which a sweep goes on after a kill, and the results that are made from it.
//!
//! Its first line names the format, its second is JSON that says which sweep it belongs to, and
//! each further line is a [`Row`], in the order of finishing.

use crate::plan::Plan;
use crate::row::{Row, Status, Tally};
use crate::worker::traces_in;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use tactus_error::{Error, Result};
use tactus_files::OutputFile;

const FORMAT: &str = "tactus-sweep ";
const FIRST_LINE: &str = "tactus-sweep 1\n";

const RESTART: &str = "add `--restart` to discard it and start afresh, or give another -o";

/// The true paths of a sweep's own files.
pub(crate) struct Place {
    /// The results, as the user named them.
    named: PathBuf,
    pub results: PathBuf,
    pub journal: PathBuf,
    /// The results while they are written.
    pub part: PathBuf,
}

impl Place {
    pub fn of(output: &Path) -> Result<Self> {
        let is_csv = output.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv"));
        let name = output.file_name().filter(|_| is_csv && (output.is_file() || !output.exists()));
        let name = name.ok_or_else(|| {
            Error::input(format!("the results cannot go to `{}`", output.display()))
                .help("give a plain file whose name ends in .csv; its journal is kept beside it")
        })?;
        let folder =
            output.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(".".as_ref());
        let results = output.canonicalize().or_else(|_| Ok(folder.canonicalize()?.join(name)));
        let results = results.map_err(|cause| Error::file("write", output, &cause))?;
        let journal = results.with_added_extension("sweep");
        Ok(Self {
            named: output.into(),
            part: journal.with_added_extension("part"),
            results,
            journal,
        })
    }

    fn refuse_results(&self, what: &str) -> Error {
        Error::input(format!("`{}` {what}", self.named.display())).help(RESTART)
    }

    /// An empty file is nobody's results.
    fn has_results(&self) -> bool {
        self.results.metadata().is_ok_and(|about| about.len() > 0)
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Head {
    columns: String,
    fingerprint: BTreeMap<String, String>,
}

/// An open journal, which no other process can open.
pub(crate) struct Journal {
    place: Place,
    file: File,
    head: Head,
    /// Where the whole lines end.
    end: u64,
    /// For each run that is done, its status, and the offset and length of its line.
    rows: Vec<Option<(Status, u64, usize)>>,
    tally: Tally,
    /// How many parameters a row has, and how many expectations all rows have skipped.
    parameters: usize,
    pub skipped: usize,
}

impl Journal {
    pub fn open(place: Place, plan: &Plan, restart: bool) -> Result<Self> {
        let (path, traces) = (place.journal.clone(), plan.order.sweep.output_folder.as_deref());
        let failed = |cause| Error::file("write", &path, &cause);
        if !path.exists() {
            // The lock is not held yet, so these come again below. Here they leave no file behind.
            OutputFile::reserve(&place.named)?;
            clear(&place, traces, false)
                .or_else(|error| if restart { Ok(()) } else { Err(error) })?;
        } else if !path.is_file() {
            return Err(foreign(&path));
        }
        let file =
            File::options().read(true).append(true).create(true).open(&path).map_err(failed)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                let message = format!("another sweep is writing `{}`", place.named.display());
                return Err(Error::input(message).help("wait for it to end, or give another -o"));
            }
            locked => locked.map_err(|cause| failed(cause.into()))?,
        }
        let head = Head { columns: plan.header(), fingerprint: plan.fingerprint() };
        let (rows, tally) = (vec![None; plan.grid.len()], Tally::default());
        let mut journal = Self {
            place,
            file,
            head,
            end: 0,
            rows,
            tally,
            parameters: plan.grid.axes.len(),
            skipped: 0,
        };
        journal.read(restart)?;
        if journal.tally.done() == 0 {
            // Traces with no row may be this sweep's own, if it was killed in its first runs.
            clear(&journal.place, traces.filter(|_| journal.end == 0), restart)?;
            let head = format!("{FIRST_LINE}{}\n", serde_json::json!(journal.head));
            journal
                .file
                .set_len(0)
                .and_then(|()| journal.file.write_all(head.as_bytes()))
                .map_err(failed)?;
            journal.end = head.len() as u64;
        } else {
            journal.file.set_len(journal.end).map_err(failed)?;
        }
        if let Some(folder) = traces {
            fs::create_dir_all(folder).map_err(|cause| Error::file("create", folder, &cause))?;
        }
        Ok(journal)
    }

    /// Takes in the whole rows of this same sweep. A damaged row only means one more run to do.
    fn read(&mut self, restart: bool) -> Result<()> {
        let path = self.place.journal.clone();
        let failed = |cause| Error::file("read", &path, &cause);
        let mut reader = BufReader::new(self.file.try_clone().map_err(failed)?);
        let (mut first, mut head, mut line) = (Vec::new(), Vec::new(), Vec::new());
        reader.by_ref().take(64).read_until(b'\n', &mut first).map_err(failed)?;
        let is_ours = FIRST_LINE.as_bytes().starts_with(&first);
        match first.strip_prefix(FORMAT.as_bytes()) {
            None if !is_ours => return Err(foreign(&path)),
            _ if restart => return Ok(()),
            Some(version) if !is_ours => {
                let (path, version) =
                    (path.display(), String::from_utf8_lossy(version.trim_ascii()));
                return Err(Error::input(format!(
                    "`{path}` has version {version}, and this host reads 1"
                ))
                .help(format!("update Tactus, or {RESTART}")));
            }
            _ => {}
        }
        reader.read_until(b'\n', &mut head).map_err(failed)?;
        // With no row there is nothing to lose.
        let has_rows = !reader.fill_buf().map_err(failed)?.is_empty();
        match serde_json::from_slice::<Head>(&head) {
            Ok(old) if old == self.head => self.end = (first.len() + head.len()) as u64,
            _ if !has_rows => return Ok(()),
            Ok(old) => return Err(self.refuse_changes(&old)),
            Err(_) => {
                return Err(Error::input(format!("`{}` is damaged", path.display())).help(RESTART));
            }
        }
        while reader.read_until(b'\n', &mut line).map_err(failed)? > 0 && line.ends_with(b"\n") {
            self.note(Row::decode(&line).as_ref(), line.len());
            line.clear();
        }
        Ok(())
    }

    fn refuse_changes(&self, old: &Head) -> Error {
        let (old, new) = (&old.fingerprint, &self.head.fingerprint);
        let keys = BTreeSet::from_iter(old.keys().chain(new.keys()));
        let changed =
            Vec::from_iter(keys.into_iter().filter(|&key| old.get(key) != new.get(key)).cloned());
        let changed =
            if changed.is_empty() { "the order of the columns".into() } else { changed.join(", ") };
        self.place.refuse_results(&format!("belongs to a sweep that differs in {changed}"))
    }

    /// Counts a line at the end of the file. The first row of a run holds.
    fn note(&mut self, row: Option<&Row>, length: usize) {
        if let Some(row) = row
            && let Some(slot @ None) = self.rows.get_mut(row.run.wrapping_sub(1))
        {
            *slot = Some((row.status, self.end, length));
            self.tally.add(row.status);
            if row.status != Status::Ok {
                self.skipped += row.skipped(self.parameters);
            }
        }
        self.end += length as u64;
    }

    pub fn append(&mut self, rows: &[Row]) -> Result<()> {
        let lines = Vec::from_iter(rows.iter().map(Row::encode));
        let written = self.file.write_all(lines.concat().as_bytes());
        written.map_err(|cause| Error::file("write", &self.place.journal, &cause))?;
        rows.iter().zip(lines).for_each(|(row, line)| self.note(Some(row), line.len()));
        Ok(())
    }

    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// The runs that are still to do.
    pub fn missing(&self) -> Vec<usize> {
        (1..).zip(&self.rows).filter(|(_, row)| row.is_none()).map(|(run, _)| run).collect()
    }

    /// The first of the runs that ended worst, unless none is worse than `allowed`.
    pub fn worst(&self, allowed: Status) -> Result<Option<Row>> {
        let troubled = self.rows.iter().flatten().filter(|(status, ..)| *status > allowed);
        let row = troubled.rev().max_by_key(|(status, ..)| *status).map(|it| self.row(it.1, it.2));
        row.transpose().map_err(|cause| Error::file("read", &self.place.journal, &cause))
    }

    /// Writes the rows in the order of the grid. The file appears whole, or not at all.
    pub fn write_results(&self) -> Result<()> {
        let Place { named, results, part, .. } = &self.place;
        let failed = |cause| Error::file("write", named, &cause);
        if self.place.has_results() {
            let mut old = Matching(BufReader::new(File::open(results).map_err(failed)?));
            let is_same =
                self.copy_to(&mut old).is_ok() && old.0.fill_buf().is_ok_and(<[u8]>::is_empty);
            let path = named.display();
            return is_same.then_some(()).ok_or_else(|| {
                Error::input(format!("`{path}` has been changed, and is left as it is"))
                    .help("move it away, and the same command writes it again from the journal")
            });
        }
        let _ = fs::remove_file(part);
        let mut file = BufWriter::new(File::create_new(part).map_err(failed)?);
        let written = self.copy_to(&mut file).and_then(|()| file.into_inner()?.sync_all());
        written.and_then(|()| fs::rename(part, results)).map_err(|cause| {
            let _ = fs::remove_file(part);
            failed(cause)
        })
    }

    fn copy_to(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.head.columns)?;
        self.rows.iter().flatten().try_for_each(|it| writeln!(out, "{}", self.row(it.1, it.2)?.csv))
    }

    fn row(&self, offset: u64, length: usize) -> io::Result<Row> {
        let mut line = vec![0; length];
        self.file.read_exact_at(&mut line, offset)?;
        Row::decode(&line).ok_or_else(|| io::Error::other("its journal was changed meanwhile"))
    }
}

/// Takes only the bytes that its reader gives.
struct Matching<R>(R);

impl<R: Read> Write for Matching<R> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut old = vec![0; bytes.len()];
        self.0.read_exact(&mut old)?;
        if old == bytes { Ok(bytes.len()) } else { Err(io::ErrorKind::InvalidData.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Makes way for a new sweep: refuses earlier results and traces, or removes them on `restart`.
fn clear(place: &Place, traces: Option<&Path>, restart: bool) -> Result<()> {
    let old_results = place.has_results().then(|| place.results.clone());
    for path in old_results.into_iter().chain(traces.into_iter().flat_map(traces_in)) {
        if !restart {
            let path = if path == place.results { &place.named } else { &path };
            return Err(Error::input(format!("`{}` exists already", path.display())).help(RESTART));
        }
        fs::remove_file(&path).map_err(|cause| Error::file("remove", &path, &cause))?;
    }
    Ok(())
}

fn foreign(path: &Path) -> Error {
    Error::input(format!("`{}` is no journal of a sweep, and is in the way of one", path.display()))
        .help("move it away, or give another -o")
}
