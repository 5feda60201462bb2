//! What evaluates a session's candidates, so that a worker which differs can say so.

use std::collections::BTreeMap;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, Session, Standing, limits};

/// Every commit writes the description again, so it is kept short.
const PARTS: usize = 8;
const PART_BYTES: usize = 240;

const DIFFERS: &str = "a worker's command, patterns or templates differ from those that the session began with, so the results may not be comparable";

impl Session {
    /// Says how `parts` differ from the ones noted. They take the place of those if asked to
    /// `replace` them, or if those have given no value that still counts, and are giving none now.
    pub fn note_evaluator(
        &mut self,
        parts: BTreeMap<String, String>,
        replace: bool,
    ) -> Result<Vec<String>, Error> {
        limits::at_most("parts", parts.len(), PARTS, "parts")?;
        parts.keys().try_for_each(|part| {
            limits::at_most("parts", part.len(), PART_BYTES, "bytes in a name")
        })?;
        let parts: BTreeMap<_, _> =
            parts.into_iter().map(|(part, text)| (part, shortened(text))).collect();
        let is_busy = self.leases.iter().any(|candidate| candidate.standing == Standing::Leased);
        let progress = &mut self.summary.progress;
        let is_fruitless = progress.results() == progress.failures && !is_busy;
        let shown =
            |text: &str| if text.is_empty() { "none".to_owned() } else { format!("`{text}`") };
        let differences = parts.iter().filter_map(|(part, text)| {
            let noted = progress.evaluator.get(part).filter(|noted| *noted != text)?;
            Some(format!(
                "{part}: the session began with {}, and this worker has {}",
                shown(noted),
                shown(text)
            ))
        });
        let differences: Vec<String> = differences.filter(|_| !is_fruitless).collect();
        if replace || is_fruitless || progress.evaluator.is_empty() {
            progress.evaluator = Arc::new(parts);
            progress.warnings.retain(|warning| warning != DIFFERS);
        } else if !differences.is_empty() {
            self.warn(DIFFERS);
        }
        Ok(differences)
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
