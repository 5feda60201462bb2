//! Facts as column values, the same for every database. This is the stored format.

use std::sync::Arc;

use igo_core::Point;
use igo_core::internal::Setup;
use igo_session::{
    Aside, Candidate, Effort, Evaluation, FailureKind, Gradients, Judged, Origin, Outcome,
    Progress, Series, Summary, point_from_bytes, point_to_bytes,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;

const QUEUED: i64 = -1;
const IMPORTED: i64 = -2;
/// Each is stored as its index here.
const ASIDES: [Aside; 3] = [Aside::Outside, Aside::Discarded, Aside::Retried];
const FAILURE_KINDS: [FailureKind; 2] = [FailureKind::MissingOutput, FailureKind::NanOutput];

/// The columns of [`EvaluationRow`], in its order.
pub(crate) const EVALUATION_COLUMNS: &str = "position, id, point, value, failure, origin, worker, \
    started_at, finished_at, offers, drawn, best_before, outputs, infeasible, aside, failure_kind, \
    searcher, known, judged";

/// The column that follows those in a read: the result's series, or null.
pub(crate) fn series_column(is_wanted: bool) -> &'static str {
    match is_wanted {
        true => {
            "(SELECT packed FROM series WHERE series.session = evaluations.session \
            AND series.position = evaluations.position) AS packed"
        }
        false => "CAST(NULL AS BYTEA) AS packed",
    }
}

/// The statement for [`Store::unstage`](crate::Store::unstage).
pub(crate) const UNSTAGE: &str = "DELETE FROM staged WHERE session = $1";

pub(crate) struct EvaluationRow {
    pub(crate) position: i64,
    pub(crate) id: i64,
    pub(crate) point: Vec<u8>,
    pub(crate) value: Option<f64>,
    pub(crate) failure: Option<String>,
    /// A sample's number, or [`QUEUED`] or [`IMPORTED`].
    pub(crate) origin: i64,
    pub(crate) worker: Arc<str>,
    pub(crate) started_at: Option<i64>,
    pub(crate) finished_at: Option<i64>,
    pub(crate) offers: i64,
    pub(crate) drawn: i64,
    pub(crate) best_before: Option<f64>,
    /// Packed. These two are null where a result has none, or is not.
    pub(crate) outputs: Option<Vec<u8>>,
    pub(crate) infeasible: Option<bool>,
    pub(crate) aside: Option<i64>,
    /// Null also where the evaluation itself failed.
    pub(crate) failure_kind: Option<i64>,
    /// Null where no searcher of `auto` proposed it.
    pub(crate) searcher: Option<Arc<str>>,
    /// Null where it is no sample, or was drawn before format 4.
    pub(crate) known: Option<i64>,
    /// Its [`Notes`], packed, or null if they are empty.
    pub(crate) judged: Option<Vec<u8>>,
    /// Its series and then any gradients, each packed. They have a table of their own.
    pub(crate) series: Option<Vec<u8>>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Notes {
    #[serde(flatten)]
    judged: Judged,
    #[serde(default, skip_serializing_if = "Setup::is_plain")]
    setup: Setup,
    #[serde(default, skip_serializing_if = "Effort::is_plain")]
    effort: Effort,
}

impl From<Evaluation> for EvaluationRow {
    fn from(evaluation: Evaluation) -> Self {
        let (value, failure, kind) = match evaluation.outcome {
            Outcome::Value(value) => (Some(value), None, None),
            Outcome::Failure(kind, message) => (None, Some(message), Some(kind)),
        };
        let notes =
            Notes { judged: evaluation.judged, setup: evaluation.setup, effort: evaluation.effort };
        Self {
            position: evaluation.position as i64,
            id: evaluation.id as i64,
            point: point_to_bytes(&evaluation.point),
            value,
            failure,
            origin: match evaluation.origin {
                Origin::Sampled(number) => number as i64,
                Origin::Queued => QUEUED,
                Origin::Imported => IMPORTED,
            },
            worker: evaluation.worker,
            started_at: evaluation.started_at,
            finished_at: evaluation.finished_at,
            offers: evaluation.offers.into(),
            drawn: evaluation.drawn as i64,
            best_before: evaluation.best_before,
            outputs: (!evaluation.outputs.is_empty()).then(|| to_packed(&evaluation.outputs)),
            infeasible: evaluation.infeasible.then_some(true),
            aside: index_in(&ASIDES, evaluation.aside),
            failure_kind: index_in(&FAILURE_KINDS, kind),
            searcher: Some(evaluation.searcher).filter(|name| !name.is_empty()),
            known: evaluation.known.map(|known| known as i64),
            judged: (notes != Notes::default()).then(|| to_packed(&notes)),
            series: pack_series(&evaluation.series, &evaluation.gradients),
        }
    }
}

impl TryFrom<EvaluationRow> for Evaluation {
    type Error = Error;

    fn try_from(row: EvaluationRow) -> Result<Self, Error> {
        let kind = at_index(&FAILURE_KINDS, row.failure_kind).unwrap_or(FailureKind::Evaluation);
        let Notes { judged, setup, effort } = unpacked(row.judged)?;
        let (series, gradients) =
            row.series.as_deref().map(unpack_series).transpose()?.unwrap_or_default();
        Ok(Self {
            position: row.position as u64,
            id: row.id as u64,
            point: point(&row.point)?,
            outcome: row.value.map_or_else(
                || Outcome::Failure(kind, row.failure.unwrap_or_default()),
                Outcome::Value,
            ),
            origin: match row.origin {
                QUEUED => Origin::Queued,
                IMPORTED => Origin::Imported,
                number => Origin::Sampled(number as u64),
            },
            searcher: row.searcher.unwrap_or_default(),
            known: row.known.map(|known| known as u64),
            worker: row.worker,
            started_at: row.started_at,
            finished_at: row.finished_at,
            offers: row.offers as u32,
            drawn: row.drawn as u64,
            best_before: row.best_before,
            outputs: unpacked(row.outputs)?,
            judged,
            setup,
            effort,
            series,
            gradients,
            infeasible: row.infeasible == Some(true),
            aside: at_index(&ASIDES, row.aside),
        })
    }
}

fn pack_series(series: &Series, gradients: &Gradients) -> Option<Vec<u8>> {
    match gradients.is_empty() {
        true => (!series.is_empty()).then(|| to_packed(series)),
        false => Some([to_packed(series), to_packed(gradients)].concat()),
    }
}

fn unpack_series(mut bytes: &[u8]) -> Result<(Series, Gradients), Error> {
    let series =
        rmp_serde::from_read(&mut bytes).map_err(|error| Error::Damaged(error.to_string()))?;
    Ok((series, if bytes.is_empty() { Gradients::new() } else { from_packed(bytes)? }))
}

fn unpacked<T: DeserializeOwned + Default>(column: Option<Vec<u8>>) -> Result<T, Error> {
    column.map_or(Ok(T::default()), |bytes| from_packed(&bytes))
}

fn index_in<T: PartialEq>(all: &[T], one: Option<T>) -> Option<i64> {
    all.iter().position(|own| Some(own) == one.as_ref()).map(|index| index as i64)
}

fn at_index<T: Copy>(all: &[T], index: Option<i64>) -> Option<T> {
    all.get(index? as usize).copied()
}

pub(crate) fn candidate(state: &str, point_bytes: &[u8]) -> Result<Candidate, Error> {
    Ok(Candidate { point: point(point_bytes)?, ..from_json(state)? })
}

/// `leader` finds the result at a position.
pub(crate) fn summary(
    definition: &str,
    progress: &str,
    leader: impl FnOnce(u64) -> Result<Option<Evaluation>, Error>,
) -> Result<Summary, Error> {
    let progress: Progress = from_json(progress)?;
    let leader = progress.leader().map(leader).transpose()?.flatten().map(Evaluation::into_design);
    let (best, closest) = if progress.best.is_some() { (leader, None) } else { (None, leader) };
    Ok(Summary { definition: from_json(definition)?, progress, best, closest })
}

fn point(bytes: &[u8]) -> Result<Arc<Point>, Error> {
    point_from_bytes(bytes)
        .map(Arc::new)
        .ok_or_else(|| Error::Damaged("a point cannot be read".to_owned()))
}

pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("facts are plain data")
}

fn from_json<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    serde_json::from_str(text).map_err(|error| Error::Damaged(error.to_string()))
}

/// MessagePack with field names, for records that may hold infinities, which JSON cannot.
pub(crate) fn to_packed(value: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(value).expect("facts are plain data")
}

pub(crate) fn from_packed<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    rmp_serde::from_slice(bytes).map_err(|error| Error::Damaged(error.to_string()))
}
