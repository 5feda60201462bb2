//! What evaluates a session's candidates, so that a worker which differs or has doubts can say so.

use std::collections::BTreeMap;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, Session, Standing, limits};

/// Every commit writes the description again, so it is kept short.
const PARTS: usize = 8;
const PART_BYTES: usize = 240;
const DOUBTS: usize = 8;

/// How the warning begins, in every release.
const DIFFERS: &str = "a worker's command, ";

impl Session {
    /// Says how `parts` differ from the ones noted. They take the place of those if asked to
    /// `replace` them, or if those have given no value that still counts, and are giving none now.
    pub fn note_evaluator(
        &mut self,
        parts: BTreeMap<String, String>,
        replace: bool,
    ) -> Result<Vec<String>, Error> {
        check_names("parts", parts.keys())?;
        let parts: BTreeMap<_, _> =
            parts.into_iter().map(|(part, text)| (part, shortened(text))).collect();
        let is_busy = self.leases.iter().any(|candidate| candidate.standing == Standing::Leased);
        let progress = &mut self.summary.progress;
        let is_fruitless = progress.results() == progress.failures && !is_busy;
        let shown =
            |text: &str| if text.is_empty() { "none".to_owned() } else { format!("`{text}`") };
        let steady = parts.iter().filter(|(part, _)| !progress.varying_parts.contains(part));
        let differences = steady.filter_map(|(part, text)| {
            let noted = progress.evaluator.get(part).filter(|noted| *noted != text)?;
            Some(format!(
                "{part}: the session began with {}, and this worker has {}",
                shown(noted),
                shown(text)
            ))
        });
        let differences: Vec<String> = differences.filter(|_| !is_fruitless).collect();
        if replace || is_fruitless {
            progress.evaluator = Arc::new(parts);
            progress.warnings.retain(|warning| !warning.starts_with(DIFFERS));
            progress.varying_parts.clear();
            progress.doubts.clear();
        } else if differences.is_empty() {
            // An older worker described less.
            let noted = Arc::make_mut(&mut progress.evaluator);
            for (part, text) in parts {
                if noted.len() < PARTS {
                    noted.insert(part, text);
                }
            }
        } else if !progress.warnings.iter().any(|warning| warning.starts_with(DIFFERS)) {
            self.warn(&format!(
                "{DIFFERS}scripts, patterns or templates differ from those that the session began \
                 with, so the results may not be comparable"
            ));
        }
        Ok(differences)
    }

    /// Stops comparing these parts, until the evaluator is replaced.
    pub fn note_varying_parts(&mut self, parts: Vec<String>) -> Result<(), Error> {
        check_names("varying_parts", parts.iter())?;
        let varying = &mut self.summary.progress.varying_parts;
        parts.into_iter().for_each(|part| add_once(varying, part, PARTS));
        Ok(())
    }

    /// Shows a worker's `doubt` about the results among the warnings, until the evaluator is replaced.
    pub fn note_doubt(&mut self, doubt: String) {
        add_once(
            &mut self.summary.progress.doubts,
            limits::abridge(doubt, limits::TEXT_BYTES),
            DOUBTS,
        );
    }
}

fn check_names<'a>(
    field: &str,
    mut names: impl ExactSizeIterator<Item = &'a String>,
) -> Result<(), Error> {
    limits::at_most(field, names.len(), PARTS, "parts")?;
    names.try_for_each(|name| limits::at_most(field, name.len(), PART_BYTES, "bytes in a name"))
}

fn add_once(list: &mut Vec<String>, text: String, most: usize) {
    if !text.is_empty() && list.len() < most && !list.contains(&text) {
        list.push(text);
    }
}

/// With a checksum in the place of what it leaves out.
fn shortened(text: String) -> String {
    if text.len() <= PART_BYTES {
        return text;
    }
    let checksum = xxh3_64(text.as_bytes()) as u32;
    format!("{} (checksum {checksum:08x})", limits::abridge(text, PART_BYTES))
}
