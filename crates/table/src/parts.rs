//! A table's rows, and their division into requests that a server accepts.

use std::collections::HashMap;

use igo_proto::MAX_REQUEST_BYTES;
use igo_proto::v1::{Evaluation, evaluation::Outcome};
use prost::Message;
use xxhash_rust::xxh3::xxh3_128;

const PART_ROWS: usize = 50_000;
/// Half of a request, which leaves room for the framing.
const PART_BYTES: usize = MAX_REQUEST_BYTES / 2;

/// Rows in order. They are kept encoded, in about a fifth of the memory.
#[derive(Debug, Default)]
pub struct Rows(Vec<Box<[u8]>>);

/// Consecutive rows that fit one request.
#[derive(Clone, Debug, Default)]
pub struct Part {
    /// The rows.
    pub evaluations: Vec<Evaluation>,
    /// For each, how many times the earlier parts have its point and outcome.
    pub earlier_copies: Vec<u32>,
}

impl Part {
    /// Its first and its second half, unless it is a single row.
    pub fn halves(mut self) -> Option<[Self; 2]> {
        let middle = Some(self.evaluations.len() / 2).filter(|&middle| middle > 0)?;
        let evaluations = self.evaluations.split_off(middle);
        let mut earlier_copies = self.earlier_copies.split_off(middle);
        let mut copies: HashMap<u128, u32> = HashMap::new();
        self.evaluations.iter().for_each(|row| *copies.entry(identity(row)).or_default() += 1);
        for (row, count) in evaluations.iter().zip(&mut earlier_copies) {
            *count += copies.get(&identity(row)).unwrap_or(&0);
        }
        Some([self, Self { evaluations, earlier_copies }])
    }
}

impl Rows {
    pub(crate) fn push(&mut self, evaluation: &Evaluation) {
        self.0.push(evaluation.encode_to_vec().into());
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The rows, a request at a time.
    pub fn into_parts(self) -> impl Iterator<Item = Part> {
        let mut rows = self.0.into_iter().peekable();
        let mut copies: HashMap<u128, u32> = HashMap::new();
        std::iter::from_fn(move || {
            let (mut evaluations, mut bytes) = (Vec::new(), 0);
            while evaluations.len() < PART_ROWS
                && let Some(row) = rows.next_if(|row| bytes == 0 || bytes + row.len() <= PART_BYTES)
            {
                bytes += row.len();
                evaluations.push(Evaluation::decode(&*row).expect("it was encoded here"));
            }
            let keys: Vec<_> = evaluations.iter().map(identity).collect();
            let earlier_copies = keys.iter().map(|key| *copies.entry(*key).or_default()).collect();
            keys.into_iter().for_each(|key| *copies.entry(key).or_default() += 1);
            (bytes > 0).then_some(Part { evaluations, earlier_copies })
        })
    }
}

/// What makes two results the same to AddEvaluations: the point, and the value if there is one.
fn identity(evaluation: &Evaluation) -> u128 {
    let mut bytes = evaluation.candidate.as_ref().map(Message::encode_to_vec).unwrap_or_default();
    if let Some(Outcome::Value(value)) = evaluation.outcome {
        bytes.extend(value.to_le_bytes());
    }
    xxh3_128(&bytes)
}
