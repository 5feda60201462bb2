//! Sessions and calls that many tests share.

use futures_util::TryStreamExt;
use igo::spec_file::SpecFile;
use igo_client::v1::{self, candidate_result, evaluation, value::Kind};
use igo_client::{Code, Error, Session};

pub const SPHERE: &str = "[parameters]\nx = { min = -5, max = 5, size = 3 }\n";
pub const MIXED: &str = r#"[parameters]
chord = { min = -5, max = 5 }
viscosity = { min = 1e-3, max = 1e3, log = true }
ribs = { type = "integer", min = 1, max = 64 }
solver = { choices = ["cg", "gmres"] }
mask = { type = "binary", size = 8 }
"#;

/// The spec in a file's text, named "test" unless it says otherwise.
pub fn spec(toml: &str) -> v1::SessionSpec {
    SpecFile::parse("test.toml".as_ref(), toml.as_bytes()).unwrap().spec
}

/// Three reals, with `top` before them and `algorithm` as that table's content.
pub fn sphere(top: &str, algorithm: &str) -> v1::SessionSpec {
    spec(&format!("{top}\n{SPHERE}[algorithm]\n{algorithm}"))
}

pub fn reals(candidate: &v1::Candidate) -> &[f64] {
    match &candidate.values["x"].kind {
        Some(Kind::Reals(list)) => &list.values,
        other => panic!("x is {other:?}"),
    }
}

/// Zero where every x is one.
pub fn distance(candidate: &v1::Candidate) -> f64 {
    reals(candidate).iter().map(|x| (x - 1.0).powi(2)).sum()
}

pub fn asking(count: u32) -> v1::AskRequest {
    v1::AskRequest { count, ..Default::default() }
}

pub async fn ask(session: &Session, count: u32) -> Vec<v1::Candidate> {
    session
        .ask(asking(count))
        .await
        .unwrap()
        .into_iter()
        .map(|offer| offer.candidate.unwrap())
        .collect()
}

pub fn result(candidate_id: u64, value: f64) -> v1::CandidateResult {
    v1::CandidateResult {
        candidate_id,
        outcome: Some(candidate_result::Outcome::Value(value)),
        offer: 0,
        ..Default::default()
    }
}

/// Tells each candidate's [`distance`].
pub async fn tell(session: &Session, candidates: &[v1::Candidate]) -> v1::TellResponse {
    session
        .tell(
            candidates.iter().map(|candidate| result(candidate.id, distance(candidate))).collect(),
        )
        .await
        .unwrap()
}

/// Uses up a candidate's offers, which makes it a failure that a value may still replace.
pub async fn abandon_one(session: &Session) -> Vec<v1::Candidate> {
    let mut out = Vec::new();
    for _ in 0..3 {
        out = ask(session, 1).await;
        let failure =
            v1::Failure { message: "no licence".into(), retry: true, ..Default::default() };
        let outcome = Some(candidate_result::Outcome::Failure(failure));
        session
            .tell(vec![v1::CandidateResult { outcome, ..result(out[0].id, 0.0) }])
            .await
            .unwrap();
    }
    out
}

pub async fn evaluations(session: &Session) -> Vec<v1::Evaluation> {
    session.evaluations(0).await.unwrap().try_collect().await.unwrap()
}

/// With the runs that are no answers.
pub async fn all_runs(session: &Session) -> Vec<v1::Evaluation> {
    evaluations(&session.clone().with_partial()).await
}

/// Reports a value at a step of the latest offer.
pub async fn report(session: &Session, id: u64, step: u32, value: f64) -> Result<bool, Error> {
    let request = v1::ReportProgressRequest {
        candidate_id: id,
        step,
        value: Some(value),
        ..Default::default()
    };
    session.report_progress(request).await
}

pub fn value(evaluation: &v1::Evaluation) -> Option<f64> {
    match evaluation.outcome {
        Some(evaluation::Outcome::Value(value)) => Some(value),
        _ => None,
    }
}

/// Checks that a call was refused with `code`, in a message with all of `words`.
#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(reply: Result<T, Error>, code: Code, words: &[&str]) {
    let error = reply.unwrap_err();
    assert_eq!(error.code(), Some(code), "{error}");
    assert!(
        words.iter().all(|word| error.to_string().contains(word)),
        "{words:?} are not all in: {error}"
    );
}
