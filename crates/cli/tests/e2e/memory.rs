//! A history that is far larger than what the server holds of it at any time.

use igo_client::{Session, v1};

use crate::dashboard::page;
use crate::database::new_database;
use crate::harness::{Folder, PATIENCE, Server};
use crate::series::{curve, with_series};
use crate::specs::*;

/// Each has 50 KiB of outputs, so together they are 100 MB.
const RESULTS: u32 = 2000;
const MOST_GROWTH_KIB: u64 = 50_000;

fn wide(parameters: &str) -> v1::SessionSpec {
    spec(&format!("name = 'test'\n[algorithm]\nname = 'random'\n{SPHERE}{parameters}"))
}

fn peak_kib(server: &Server) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.id())).unwrap();
    status.split_once("VmHWM:").unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

/// The first result is the best, so that discarding it changes every row after it.
async fn fill(session: &Session) {
    let outputs = (0..200).map(|k| (format!("{k:0250}"), 1.0)).collect();
    let template = v1::CandidateResult { outputs, ..Default::default() };
    for batch in 0..RESULTS / 20 {
        let told = (0..).zip(ask(session, 20).await).map(|(k, candidate)| v1::CandidateResult {
            outputs: template.outputs.clone(),
            ..result(candidate.id, f64::from(20 * batch + k))
        });
        session.tell(told.collect()).await.unwrap();
    }
}

async fn revisions_pages_and_the_dashboard_hold_little_of_it_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let session = server.create(wide("")).await.with_patience(PATIENCE);
    fill(&session).await;
    let first = session.get().await.unwrap().best.unwrap().candidate.unwrap().id;
    let before = peak_kib(&server);
    let check = |step: &str| {
        let growth = peak_kib(&server) - before;
        assert!(growth < MOST_GROWTH_KIB, "{growth} KiB more after {step}");
    };

    let selection = v1::Selection { candidate_ids: vec![first], ..Default::default() };
    session.discard(selection, false).await.unwrap();
    check("a discard");
    let unusable = v1::SessionSpec { constraints: vec!["typo <= 1".into()], ..wide("") };
    assert_refused(session.amend(unusable).await, igo_client::Code::InvalidArgument, &["typo"]);
    session.amend(wide("y = { start = 7 }")).await.unwrap();
    check("an amendment");
    assert!(page(&server, &format!("/sessions/{}", session.id())).contains("1 more taken back"));
    check("the dashboard");
    let results = evaluations(&session).await;
    check("a listing");

    let values = results.iter().map(|result| value(result).unwrap());
    assert!(values.eq((1..RESULTS).map(f64::from)));
    assert!(results.iter().all(|result| result.outputs.len() == 200));
    assert!(results.iter().all(|result| result.candidate.as_ref().unwrap().values.len() == 2));
}

#[tokio::test]
async fn revisions_pages_and_the_dashboard_hold_little_of_it_on_sqlite() {
    revisions_pages_and_the_dashboard_hold_little_of_it_on("igo.db").await;
}

#[tokio::test]
async fn revisions_pages_and_the_dashboard_hold_little_of_it_on_postgres() {
    let Some(url) = new_database() else { return };
    revisions_pages_and_the_dashboard_hold_little_of_it_on(&url).await;
}

/// Each result has 640 KB of series, so together they are 128 MB.
async fn series_stay_on_disk_on(store: &str) {
    let folder = Folder::new();
    let server = folder.serve(store);
    let with =
        |limit| v1::SessionSpec { constraints: vec![format!("y[7] <= {limit}")], ..wide("") };
    let session = server.create(with(1)).await.with_patience(PATIENCE);
    let before = peak_kib(&server);
    for k in 0..200 {
        let series = curve(0, &[("y", &vec![f64::from(k); 80_000])]).series;
        let told =
            v1::CandidateResult { series, ..result(ask(&session, 1).await[0].id, -f64::from(k)) };
        session.tell(vec![told]).await.unwrap();
    }
    let state = session.amend(with(150)).await.unwrap().get().await.unwrap();
    assert_eq!(value(&state.best.unwrap()), Some(-150.0));
    assert!(page(&server, &format!("/sessions/{}", session.id())).contains("80,000 numbers"));
    let lengths: Vec<_> =
        with_series(&session).await.iter().map(|own| own.series["y"].values.len()).collect();
    assert_eq!(lengths, [80_000; 200]);
    let growth = peak_kib(&server) - before;
    assert!(growth < MOST_GROWTH_KIB, "{growth} KiB more");
}

#[tokio::test]
async fn series_stay_on_disk_on_sqlite() {
    series_stay_on_disk_on("igo.db").await;
}

#[tokio::test]
async fn series_stay_on_disk_on_postgres() {
    let Some(url) = new_database() else { return };
    series_stay_on_disk_on(&url).await;
}
