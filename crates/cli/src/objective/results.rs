//! The files in which a command leaves its result or its log.

use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use anyhow::ensure;
use igo_table::Columns;

use super::named::{Named, Readings};
use super::number::parse_number;
use crate::text;

/// Ends the name under which a file is kept that was there before igo's first run.
const KEPT: &str = ".before-igo";

/// Files that each run writes afresh.
pub(super) struct RunFiles {
    /// The flag that named them.
    flag: &'static str,
    pub(super) paths: Vec<PathBuf>,
    has_run: AtomicBool,
}

impl RunFiles {
    /// Runs that overlap need a folder each, with these files in it.
    pub(super) fn new(
        flag: &'static str,
        paths: Vec<PathBuf>,
        do_runs_overlap: bool,
    ) -> anyhow::Result<Self> {
        for path in &paths {
            ensure!(
                is_within(path) || !do_runs_overlap,
                "all workers would write {flag} {}: give a path within the folder where the command runs",
                path.display()
            );
        }
        Ok(Self { flag, paths, has_run: AtomicBool::new(false) })
    }

    /// Takes away any that an earlier run left, or that came with a template. One that is there
    /// from the start, and not in a `fresh` folder, may be someone's data, and is only renamed.
    pub(super) fn clear(&self, folder: &Path, is_fresh: bool) -> io::Result<()> {
        let has_run = self.has_run.swap(true, Ordering::Relaxed);
        for name in &self.paths {
            let path = folder.join(name);
            let mut kept = path.clone().into_os_string();
            kept.push(KEPT);
            let is_ours = has_run || is_fresh && is_within(name) || Path::new(&kept).exists();
            let cleared = if is_ours || !path.is_file() {
                fs::remove_file(&path)
            } else {
                fs::rename(&path, &kept)
            };
            if let Err(error) = cleared
                && error.kind() != ErrorKind::NotFound
            {
                return Err(io::Error::other(format!("{} {}: {error}", self.flag, name.display())));
            }
        }
        Ok(())
    }

    /// Adds what they hold to the `outputs` that the command printed.
    pub(super) fn read(&self, folder: &Path, mut outputs: Named) -> Result<Readings, String> {
        for name in &self.paths {
            let (path, name) = (folder.join(name), name.display());
            if !path.exists() {
                return Err(format!("the command did not write {name}"));
            }
            let read = text::read_table(&path).map_err(|error| error.to_string());
            read.and_then(|text| read_result(&text, &mut outputs))
                .map_err(|problem| format!("{name}: {problem}"))?;
        }
        outputs.into_readings()
    }
}

/// Reads JSON, a number alone, or a table.
pub fn read_result(text: &str, outputs: &mut Named) -> Result<(), String> {
    let text = text.trim_end();
    if let Some(value) = parse_number(text) {
        outputs.insert(super::VALUE, value);
        return Ok(());
    }
    if text.trim_start().starts_with('{')
        || text.trim_start().starts_with('[') && text.ends_with(']')
    {
        return outputs
            .read_json(text)
            .map_err(|error| format!("it is not a JSON object: {error}"));
    }
    let columns =
        Columns::new(text, outputs.needed()).and_then(|table| table.all(outputs.needed()));
    for (name, values) in columns.map_err(|error| error.to_string())? {
        outputs.add_column(&name, values);
    }
    Ok(())
}

fn is_within(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}
