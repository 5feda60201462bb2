//! What a session refuses, so that no request can exhaust the server.

use std::time::Duration;

use crate::Error;

/// Entries of all parameters together.
pub const DIMENSIONS: usize = 200_000;
/// Choices of all categorical entries together.
pub const CHOICES: usize = 1_000_000;
/// Bytes of names and choices in one candidate.
pub const CANDIDATE_TEXT_BYTES: usize = 16 << 20;
/// Bytes in a name, a choice, a worker's label or a request id.
pub const TEXT_BYTES: usize = 1024;
/// Bytes kept of a failure's message. A longer one loses its middle: refusing it would lose a result.
pub const MESSAGE_BYTES: usize = 16 << 10;
/// Outputs in one result, and the names of outputs that a session lists.
pub const OUTPUTS: usize = 1000;
/// Numbers in all the series of one result.
pub const SERIES_NUMBERS: usize = 100_000;
/// Outputs and entries of series with a gradient in one result, times the numbers of the space.
pub const SLOPES: usize = 250_000;
/// Objectives of one session.
pub const OBJECTIVES: usize = igo_core::MAX_OBJECTIVES;
/// Bytes in an output's name.
pub const OUTPUT_NAME_BYTES: usize = 256;
/// Values in all scenarios together, and in all levels.
pub const SETTINGS: usize = 100_000;
/// Earlier studies that one session learns from.
pub const STUDIES: usize = 8;
/// The latest stopped runs, whose results are still taken if they come after all.
pub const STOPPED_CANDIDATES: usize = 10_000;
/// Runs in each scenario that one request may add to a confirmation.
pub const CONFIRMING_RUNS: usize = 10_000;
/// Candidates, results or points in one request.
pub const BATCH: usize = 100_000;
/// Candidates without a result.
pub const OPEN_CANDIDATES: usize = 1_000_000;
/// Candidates without a result, times dimensions.
pub const OPEN_VALUES: usize = 25_000_000;
/// The longest lease.
pub const LEASE: Duration = Duration::from_secs(3650 * 24 * 3600);
/// Restarts that a session's progress remembers. Every commit writes them again.
pub const RESTARTS: usize = 100;
/// Offers of one candidate that may expire or ask for a retry.
pub const OFFERS: u32 = 3;

/// Refuses a `size` above `limit`.
pub fn at_most(field: &str, size: usize, limit: usize, unit: &str) -> Result<(), Error> {
    if size > limit {
        return Err(Error::invalid(
            field,
            format!("{size} {unit} are more than the limit of {limit}"),
        ));
    }
    Ok(())
}

/// Refuses a text longer than [`TEXT_BYTES`].
pub fn short_text(field: &str, text: &str) -> Result<(), Error> {
    at_most(field, text.len(), TEXT_BYTES, "bytes")
}

/// The two ends of `text`, in at most `bytes` bytes.
pub fn abridge(text: String, bytes: usize) -> String {
    const GAP: &str = " … ";
    if text.len() <= bytes {
        return text;
    }
    let half = bytes.saturating_sub(GAP.len()) / 2;
    let head = &text[..text.floor_char_boundary(half)];
    let tail = &text[text.ceil_char_boundary(text.len() - half)..];
    [head, GAP, tail].concat()
}
