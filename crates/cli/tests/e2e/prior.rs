//! Points that users add or queue, and what `auto` promises of repeats.

use std::collections::HashSet;

use futures_util::future::join_all;
use igo_client::Code;
use igo_client::v1::{self, evaluation::Outcome, value::Kind};

use crate::harness::Folder;
use crate::specs::*;

fn point(x: [f64; 3]) -> v1::Point {
    let x = v1::Value { kind: Some(Kind::Reals(v1::Reals { values: x.into() })) };
    v1::Point { values: [("x".to_owned(), x)].into() }
}

fn evaluated(x: [f64; 3]) -> v1::Evaluation {
    let candidate = v1::Candidate { id: 0, values: point(x).values, ..Default::default() };
    v1::Evaluation {
        outcome: Some(Outcome::Value(distance(&candidate))),
        candidate: Some(candidate),
        ..Default::default()
    }
}

#[tokio::test]
async fn thirty_workers_queue_each_point_once() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("max_evaluations = 3", "")).await;
    let points = vec![point([1.0, 2.0, 3.0]), point([-5.0, 5.0, 0.1]), point([1.0, 2.0, 3.0])];
    let replies = join_all((0..30).map(|_| session.enqueue(points.clone()))).await;
    assert_eq!(replies.into_iter().map(|reply| reply.unwrap().queued).sum::<u32>(), 2);

    let server = server.crash_and_restart(&folder, "igo.db");
    let session = server.client().session("test").await.unwrap();
    let out = ask(&session, 9).await;
    assert_eq!(
        (out.len(), reals(&out[0]), reals(&out[1])),
        (3, &[1.0, 2.0, 3.0][..], &[-5.0, 5.0, 0.1][..])
    );
    tell(&session, &out).await;
    assert_eq!(session.enqueue(points).await.unwrap().duplicates, 3);
}

#[tokio::test]
async fn added_evaluations_steer_the_search_and_cost_no_budget() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server
        .create(spec(
            "max_evaluations = 5\nseed = 1\n[parameters]\nx = { min = -50, max = 5, size = 3 }",
        ))
        .await;
    let near =
        |index: i32| evaluated([1.3, 2.1, 2.9].map(|rate| 1.0 + (f64::from(index) * rate).sin()));
    let known: Vec<_> = (0..60).chain([0]).map(near).collect();
    assert_eq!(session.add_evaluations(known.clone()).await.unwrap().added, 61);
    assert_eq!(session.add_evaluations(known).await.unwrap().duplicates, 61);
    let bad = vec![evaluated([0.0; 3]), evaluated([0.0, 6.0, 0.0])];
    assert_refused(
        session.add_evaluations(bad).await,
        Code::InvalidArgument,
        &["evaluations[1]", "\"x\"", "6"],
    );

    let state = session.get().await.unwrap();
    assert_eq!(
        (state.evaluations, state.imported, value(&state.best.unwrap())),
        (61, 61, Some(0.0))
    );
    // Left alone, it would start around -22.5 on each axis, at a distance of some 1,600.
    let mut distances: Vec<_> = ask(&session, 9).await.iter().map(distance).collect();
    distances.sort_by(f64::total_cmp);
    assert!(distances.len() == 5 && distances[2] < 300.0, "{distances:?}");
}

#[tokio::test]
async fn auto_exhausts_a_finite_space_without_a_repeat() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let space = "[parameters]\nn = { type = 'integer', min = -1, max = 3 }\nc = { choices = ['a', 'b', 'c'] }\nb = { type = 'binary', size = 2 }";
    let session = server.create(spec(&format!("seed = 2\n{space}"))).await;
    let mut seen = HashSet::new();
    while let out @ [_, ..] = &ask(&session, 7).await[..] {
        assert!(out.iter().all(|candidate| seen.insert(format!("{:?}", candidate.values))));
        session
            .tell(
                out.iter()
                    .map(|candidate| result(candidate.id, (candidate.id % 7) as f64))
                    .collect(),
            )
            .await
            .unwrap();
    }
    assert_eq!(
        (seen.len(), session.get().await.unwrap().finish_cause()),
        (60, v1::FinishCause::Exhausted)
    );
}

#[tokio::test]
async fn a_noisy_session_recommends_its_centre() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("noisy = true\nseed = 1\nmax_evaluations = 600", "")).await;
    let mut told = 0.0_f64;
    while let out @ [_, ..] = &ask(&session, 10).await[..] {
        let noisy = |candidate: &v1::Candidate| {
            told += 1.0;
            result(candidate.id, distance(candidate) + (told * told).sin())
        };
        session.tell(out.iter().map(noisy).collect()).await.unwrap();
    }
    let values = session.get().await.unwrap().recommendation.unwrap().values;
    assert!(distance(&v1::Candidate { id: 0, values, ..Default::default() }) < 0.5);
}

#[tokio::test]
async fn imports_that_race_add_each_result_once() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("", "name = 'random'")).await;
    let results =
        |count: u32| (0..count).map(|k| evaluated([f64::from(k) / 1e3, 0.0, 0.0])).collect();
    // More than the server reads of a history at once.
    assert_eq!(session.add_evaluations(results(1100)).await.unwrap().added, 1100);
    let replies = join_all((0..8).map(|_| session.add_evaluations(results(1700)))).await;
    assert_eq!(replies.into_iter().map(|reply| reply.unwrap().added).sum::<u32>(), 600);
}
