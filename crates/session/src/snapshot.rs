//! A session's optimizer and its digests as bytes: a tag, the state in MessagePack with field names,
//! and a checksum of both.
//!
//! Change an algorithm's tag whenever a field of its state changes its meaning. Its sessions then
//! rebuild their optimizers from their results.

use std::collections::BTreeMap;

use igo_core::internal::{Stopper, are_gated};
use igo_core::{Optimizer, Ticket};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::designs::OpenDesigns;
use crate::digests::Digests;
use crate::front::Front;
use crate::search::Search;
use crate::{Space, Summary};

/// How the tags of all releases begin.
const ANY_TAG: &[u8] = b"igo snapshot ";
const AUTO_TAG: &[u8] = b"igo snapshot 9, auto\n";
const NAMED_TAG: &[u8] = b"igo snapshot 1\n";
/// For a named algorithm where a constraint applies only while a parameter is on. Optimizers that
/// were saved under the other tag would apply it everywhere.
const GATED_TAG: &[u8] = b"igo snapshot 1, gated\n";

/// It is written from references, and read into values.
#[derive(Serialize, Deserialize)]
struct State<O, F, D, S, T> {
    optimizer: O,
    #[serde(default)]
    front: F,
    #[serde(default)]
    designs: D,
    #[serde(default)]
    stopper: S,
    /// The number of results that the front has seen, where that is more than `learned`.
    #[serde(default)]
    admitted: u64,
    tickets: T,
    drawn: u64,
    learned: u64,
}

pub(crate) struct Snapshot {
    pub(crate) search: Search,
    pub(crate) digests: Digests,
    /// The number of results that those have seen.
    pub(crate) admitted: u64,
}

/// Why a snapshot cannot be used.
#[derive(PartialEq)]
pub(crate) enum Unusable {
    /// It is whole, but of another version of the algorithm.
    OtherVersion,
    Damaged,
}

pub(crate) fn write(
    search: &Search,
    Digests { front, designs, stopper }: &Digests,
    summary: &Summary,
    space: &Space,
) -> Vec<u8> {
    let Search { optimizer, tickets, drawn, learned, .. } = search;
    let admitted = summary.progress.evaluations;
    let state = State {
        optimizer,
        front,
        designs,
        stopper,
        admitted,
        tickets,
        drawn: *drawn,
        learned: *learned,
    };
    let mut bytes = tag(summary, space).to_vec();
    rmp_serde::encode::write_named(&mut bytes, &state)
        .expect("the optimizer's state is plain data");
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

pub(crate) fn read(bytes: &[u8], summary: &Summary, space: &Space) -> Result<Snapshot, Unusable> {
    let is_whole = |(body, checksum): &(&[u8], &[u8; 8])| {
        body.starts_with(ANY_TAG) && xxh3_64(body).to_le_bytes() == **checksum
    };
    let (body, _) = bytes.split_last_chunk().filter(is_whole).ok_or(Unusable::Damaged)?;
    let state = body.strip_prefix(tag(summary, space)).ok_or(Unusable::OtherVersion)?;
    let state: State<Optimizer, Front, OpenDesigns, Option<Stopper>, BTreeMap<u64, Ticket>> =
        rmp_serde::from_slice(state).map_err(|_| Unusable::Damaged)?;
    let State { optimizer, front, designs, stopper, admitted, tickets, drawn, learned } = state;
    let admitted = admitted.max(learned);
    if drawn > summary.progress.drawn || admitted > summary.progress.evaluations {
        return Err(Unusable::Damaged);
    }
    let search = Search { optimizer, tickets, drawn, learned, broken: false };
    Ok(Snapshot { search, digests: Digests { front, designs, stopper }, admitted })
}

fn tag(summary: &Summary, space: &Space) -> &'static [u8] {
    if summary.definition.spec.is_auto() {
        AUTO_TAG
    } else if are_gated(&space.criteria().problem().constraints) {
        GATED_TAG
    } else {
        NAMED_TAG
    }
}
