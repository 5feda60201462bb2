//! A table's rows, and their division into requests that a server accepts.

use std::collections::{HashMap, VecDeque};

use igo_proto::MAX_REQUEST_BYTES;
use igo_proto::v1::{Evaluation, Parameter, evaluation::Outcome};
use prost::Message;
use xxhash_rust::xxh3::xxh3_128;

use crate::values::{in_order, is_entry_of};

const PART_ROWS: usize = 50_000;
/// Half of a request, which leaves room for the framing.
const PART_BYTES: usize = MAX_REQUEST_BYTES / 2;

/// Rows in order. They are kept encoded, in about a fifth of the memory.
#[derive(Debug, Default)]
pub struct Rows(VecDeque<Row>);

#[derive(Debug)]
struct Row {
    encoded: Box<[u8]>,
    identity: u128,
}

/// Consecutive rows that fit one request.
#[derive(Clone, Debug, Default)]
pub struct Part {
    /// The rows.
    pub evaluations: Vec<Evaluation>,
    /// For each, how many times the earlier parts have its point and value, or a failure there.
    pub earlier_copies: Vec<u32>,
}

/// The rows that are still to be sent.
pub struct Parts {
    rows: VecDeque<Row>,
    sent: HashMap<u128, u32>,
    most_bytes: usize,
}

impl Rows {
    pub(crate) fn push(
        &mut self,
        evaluation: &Evaluation,
        parameters: &[Parameter],
        needed_outputs: &[String],
    ) {
        let encoded = evaluation.encode_to_vec().into();
        self.0
            .push_back(Row { encoded, identity: identity(evaluation, parameters, needed_outputs) });
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The rows, a request at a time.
    pub fn into_parts(self) -> Parts {
        Parts { rows: self.0, sent: HashMap::new(), most_bytes: PART_BYTES }
    }
}

impl Parts {
    /// The next part, which stays the next until [`advance`](Self::advance).
    pub fn peek(&self) -> Option<Part> {
        let part = |row: &Row| {
            let evaluation = Evaluation::decode(&*row.encoded).expect("it was encoded here");
            (evaluation, self.sent.get(&row.identity).copied().unwrap_or(0))
        };
        let (evaluations, earlier_copies) = self.first_rows().map(part).unzip();
        (!self.rows.is_empty()).then_some(Part { evaluations, earlier_copies })
    }

    /// Counts the next part as sent.
    pub fn advance(&mut self) {
        for row in self.rows.drain(..self.first_rows().count()) {
            *self.sent.entry(row.identity).or_default() += 1;
        }
    }

    /// Halves the next part and all after it, unless it is a single row. Says whether it did.
    pub fn shrink(&mut self) -> bool {
        let can_shrink = self.first_rows().count() > 1;
        self.most_bytes = self.first_rows().map(|row| row.encoded.len()).sum::<usize>() / 2;
        can_shrink
    }

    fn first_rows(&self) -> impl Iterator<Item = &Row> {
        let mut bytes = 0;
        self.rows.iter().take(PART_ROWS).take_while(move |row| {
            bytes += row.encoded.len();
            bytes <= self.most_bytes.max(self.rows[0].encoded.len())
        })
    }
}

impl Iterator for Parts {
    type Item = Part;

    fn next(&mut self) -> Option<Part> {
        self.peek().inspect(|_| self.advance())
    }
}

/// What `earlier_copies` compares: the point, and the value unless the server will make it a failure.
fn identity(evaluation: &Evaluation, parameters: &[Parameter], needed_outputs: &[String]) -> u128 {
    let mut bytes = Vec::new();
    for (_, value) in evaluation.candidate.iter().flat_map(|own| in_order(parameters, &own.values))
    {
        value.encode_length_delimited(&mut bytes).expect("a vector has room");
    }
    let has = |name: &String| match evaluation.outputs.get(name) {
        Some(output) => !output.is_nan(),
        None => evaluation.series.keys().any(|list| name == list || is_entry_of(name, list)),
    };
    if let Some(Outcome::Value(value)) = evaluation.outcome
        && !value.is_nan()
        && needed_outputs.iter().skip(1).all(has)
    {
        bytes.extend(value.to_le_bytes());
    }
    xxh3_128(&bytes)
}
