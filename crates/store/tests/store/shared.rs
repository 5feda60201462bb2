//! What every store must do. Each check takes the location of a new, empty store.

use std::sync::Arc;
use std::time::Duration;

use igo_core::{Point, Settings};
use igo_session::{
    Answer, Ask, Changes, Definition, Demand, Evaluation, Goal, Kind, Now, Outcome, Parameter,
    Session, Spec, Verdict,
};
use igo_store::{Page, SessionKey, Store};
use uuid::Uuid;

/// Makes a test of each check. `$new_store` gives `Some((location, guard))`, or `None` to skip.
macro_rules! shared_checks {
    ($new_store:expr) => {
        $crate::shared::shared_checks!(
            $new_store;
            facts_come_back_exactly_after_reopening,
            names_are_unique_and_ids_win_over_names,
            pages_follow_start_step_and_limit,
            a_page_ends_with_the_row_that_fills_it,
            staged_results_count_only_with_their_commit,
            deleting_removes_one_session_and_never_reuses_its_key,
            series_are_written_once_and_read_on_request,
            large_snapshots_come_back_whole,
            concurrent_commits_all_land
        );
    };
    ($new_store:expr; $($check:ident),*) => {$(
        #[tokio::test]
        async fn $check() {
            if let Some((location, _guard)) = $new_store {
                $crate::shared::$check(&location).await;
            }
        }
    )*};
}
pub(crate) use shared_checks;

const NOW: Now = Now { steady: Duration::ZERO, wall: 1_700_000_000_000_001 };
const AWKWARD: &str = "'; DROP TABLE sessions; -- \0 ü\n";

pub fn session(name: &str) -> Session {
    let real =
        Kind::Real { min: Some(-0.1), max: Some(1e-7), log: false, start: vec![], spread: None };
    let choice = Kind::Categorical { choices: vec!["a".into(), AWKWARD.into()], start: vec![] };
    let parameters = [("x", 2, real), ("c", 0, choice), ("b", 11, Kind::Binary { start: vec![] })];
    let mut algorithm = Settings::named("product");
    algorithm.population = Some(4);
    let spec = Spec {
        name: name.into(),
        parameters: parameters
            .map(|(name, size, kind)| Parameter {
                name: name.into(),
                size,
                kind,
                details: Default::default(),
            })
            .into(),
        seed: Some(u64::MAX),
        algorithm,
        ..Spec::default()
    };
    Session::new(
        Definition::new(spec, NOW.wall, Uuid::new_v4),
        Goal { budget: Some(u64::MAX), target: None, cost: None },
    )
    .unwrap()
}

/// Asks for one candidate more than there are verdicts, and answers the others.
pub fn answer(session: &mut Session, verdicts: Vec<Verdict>) -> Changes {
    let ask = Ask { count: verdicts.len() as u32 + 1, worker: AWKWARD.into(), ..Ask::default() };
    let mut demand = Demand::default();
    session.add_demand(&mut demand, &ask, |_| Ok::<_, igo_session::Error>(())).unwrap();
    run_job(session, &demand);
    let grants = session.ask(&ask, NOW).unwrap().unwrap();
    let answers = grants.iter().zip(verdicts).map(|(grant, verdict)| Answer {
        id: grant.id,
        offer: 0,
        verdict,
        series: Default::default(),
        gradients: Default::default(),
        log: Default::default(),
        outputs: Default::default(),
    });
    session.tell(answers.collect(), NOW).unwrap();
    run_job(session, &Demand::default());
    session.take_changes().unwrap()
}

fn run_job(session: &mut Session, demand: &Demand) {
    let mut job = session.lend(demand).unwrap();
    job.run();
    session.take_back(job, NOW);
}

pub fn values(values: impl IntoIterator<Item = f64>) -> Vec<Verdict> {
    values.into_iter().map(|value| Verdict::Final(Outcome::Value(value))).collect()
}

pub async fn create(store: &dyn Store, name: &str) -> (Session, SessionKey) {
    let session = session(name);
    let key = store.create(session.summary()).await.unwrap().unwrap();
    (session, key)
}

pub async fn facts_come_back_exactly_after_reopening(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (mut session, key) = create(&*store, "wing").await;
    let mut verdicts = values([-0.0, f64::INFINITY, f64::NEG_INFINITY, 5e-324, 0.1 + 0.2, 3.0]);
    verdicts.extend([Verdict::Final(Outcome::failed(AWKWARD)), Verdict::Retry(AWKWARD.into())]);
    session.request_snapshot();
    let changes = answer(&mut session, verdicts);
    store.commit(key, changes.clone()).await.unwrap();
    store.close().await;

    let store = igo_store::open(location).await.unwrap();
    let all = Page::new(0, 100);
    let found = store.find("wing").await.unwrap().unwrap();
    assert_eq!((found.key, &found.summary), (key, session.summary()));
    let evaluations = store.evaluations(key, all).await.unwrap();
    assert_eq!(evaluations, changes.evaluations);
    assert_eq!(evaluations[0].outcome.value().unwrap().to_bits(), (-0.0_f64).to_bits());
    assert_eq!(
        (changes.iterations.len(), changes.lapses.len(), changes.candidates.len()),
        (1, 1, 2)
    );
    assert_eq!(store.latest_failures(key, 5).await.unwrap(), evaluations[6..]);
    assert_eq!(store.iterations(key, all).await.unwrap(), changes.iterations);
    assert_eq!(store.lapses(key, all).await.unwrap(), changes.lapses);
    assert_eq!(store.snapshot(key).await.unwrap(), changes.snapshot);
    let essence = |candidates: Vec<igo_session::Candidate>| -> Vec<(u64, Arc<Point>, _, Arc<str>)> {
        candidates
            .into_iter()
            .map(|open| (open.id, open.point, open.standing, open.offers[0].worker.clone()))
            .collect()
    };
    assert_eq!(essence(store.candidates(key).await.unwrap()), essence(changes.candidates.clone()));

    // A later commit closes a candidate, and puts a value in the place of a failure.
    let mut replacement = evaluations[6].clone();
    (replacement.outcome, replacement.searcher) = (Outcome::Value(1.0), "local".into());
    replacement.known = Some(3);
    let closed = vec![changes.candidates[0].id];
    let later = Changes {
        progress: changes.progress,
        evaluations: vec![replacement.clone()],
        closed,
        ..Changes::default()
    };
    store.commit(key, later).await.unwrap();
    assert_eq!(store.evaluations(key, Page::new(6, 100)).await.unwrap(), [replacement]);
    assert_eq!(
        essence(store.candidates(key).await.unwrap()),
        essence(changes.candidates[1..].to_vec())
    );
    store.close().await;
}

pub async fn names_are_unique_and_ids_win_over_names(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (first, first_key) = create(&*store, "wing").await;
    assert_eq!(store.create(session("wing").summary()).await.unwrap(), None);
    let id = first.summary().definition.id.to_string();
    for name in ["", "", "Wing", &id] {
        create(&*store, name).await;
    }
    assert_eq!(store.find(&id).await.unwrap().unwrap().key, first_key);
    for absent in ["", "%", AWKWARD] {
        assert!(store.find(absent).await.unwrap().is_none());
    }
    assert_eq!(store.count_sessions().await.unwrap(), 5);
    for (n, key) in [(0, SessionKey::default()), (1, first_key), (6, SessionKey::default())] {
        assert_eq!(store.key_of_nth(n).await.unwrap(), key);
    }
    let listed = store.sessions(first_key, 3).await.unwrap();
    let names: Vec<_> =
        listed.iter().map(|stored| stored.summary.definition.spec.name.as_str()).collect();
    assert_eq!(names, ["", "", "Wing"]);
    store.close().await;
}

pub async fn pages_follow_start_step_and_limit(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (mut session, key) = create(&*store, "wing").await;
    store.commit(key, answer(&mut session, values((0..10).map(f64::from)))).await.unwrap();
    let cases: [(u64, u64, u32, &[u64]); 5] = [
        (0, 1, 3, &[0, 1, 2]),
        (8, 1, 5, &[8, 9]),
        (1, 3, 2, &[1, 4]),
        (0, 4, 9, &[0, 4, 8]),
        (u64::MAX, 1, 5, &[]),
    ];
    for (start, step, limit, expected) in cases {
        let page = store.evaluations(key, Page { step, ..Page::new(start, limit) }).await.unwrap();
        assert_eq!(page.iter().map(|result| result.position).collect::<Vec<_>>(), expected);
    }
    store.close().await;
}

pub async fn a_page_ends_with_the_row_that_fills_it(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (mut session, key) = create(&*store, "wing").await;
    let mut changes = answer(&mut session, values((0..10).map(f64::from)));
    for (result, tenths) in changes.evaluations.iter_mut().zip([4, 4, 4, 30, 1]) {
        result.outputs.insert("x".repeat(Page::BYTES / 10 * tenths), 1.0);
    }
    store.commit(key, changes).await.unwrap();
    for (start, step, expected) in [(0, 1, 3), (3, 1, 1), (4, 1, 6), (0, 3, 2), (0, 2, 5)] {
        let page = store.evaluations(key, Page { step, ..Page::new(start, 100) }).await.unwrap();
        assert_eq!(page.len(), expected, "from {start} in steps of {step}");
    }
    store.close().await;
}

pub async fn series_are_written_once_and_read_on_request(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (mut session, key) = create(&*store, "wing").await;
    let mut changes = answer(&mut session, values((0..6).map(f64::from)));
    let bare = changes.evaluations.clone();
    for (k, result) in changes.evaluations.iter_mut().enumerate().skip(1) {
        let long = (0..50_000).map(|entry| (k * entry) as f64 / 7.0).collect();
        result.series = [("y".into(), long), (AWKWARD.into(), vec![f64::INFINITY, 5e-324])].into();
    }
    // One has only gradients, and one has both.
    for result in &mut changes.evaluations[..2] {
        result.gradients = [("value".into(), [(AWKWARD.into(), vec![-1.5, 5e-324])].into())].into();
    }
    store.commit(key, changes.clone()).await.unwrap();
    // A revision stores the results again, without their series.
    store.stage(key, bare[..3].to_vec()).await.unwrap();
    let (progress, evaluations) = (changes.progress.clone(), bare[3..].to_vec());
    store
        .commit(key, Changes { progress, evaluations, with_staged: true, ..Changes::default() })
        .await
        .unwrap();

    let read = async |page| store.evaluations(key, page).await.unwrap();
    assert_eq!(read(Page::new(0, 100)).await, bare);
    // The third with series fills a page.
    assert!(read(Page::new(0, 100).with_series()).await == changes.evaluations[..4]);
    assert!(read(Page::new(4, 100).with_series()).await == changes.evaluations[4..]);
    store.close().await;
}

pub async fn staged_results_count_only_with_their_commit(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (mut session, key) = create(&*store, "wing").await;
    let changes = answer(&mut session, values([0.0, 1.0, 2.0, 3.0]));
    store.commit(key, changes.clone()).await.unwrap();
    let with = |position: usize, value| {
        vec![Evaluation { outcome: Outcome::Value(value), ..changes.evaluations[position].clone() }]
    };
    let commit = |with_staged, evaluations| {
        let progress = changes.progress.clone();
        store.commit(key, Changes { progress, evaluations, with_staged, ..Changes::default() })
    };
    let stored = async || -> Vec<f64> {
        let results = store.evaluations(key, Page::new(0, 100)).await.unwrap();
        results.iter().filter_map(|result| result.outcome.value()).collect()
    };
    store.stage(key, with(0, 10.0)).await.unwrap();
    store.unstage(key).await.unwrap();
    store.stage(key, [with(1, -0.0), with(2, 12.0)].concat()).await.unwrap();
    commit(false, Vec::new()).await.unwrap();
    assert_eq!(stored().await, [0.0, 1.0, 2.0, 3.0]);
    commit(true, with(2, 22.0)).await.unwrap();
    commit(true, Vec::new()).await.unwrap();
    assert_eq!(stored().await, [0.0, 0.0, 22.0, 3.0]);
    assert!(stored().await[1].is_sign_negative());
    store.close().await;
}

pub async fn deleting_removes_one_session_and_never_reuses_its_key(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let mut keys = Vec::new();
    for name in ["kept", "deleted"] {
        let (mut session, key) = create(&*store, name).await;
        session.request_snapshot();
        store.commit(key, answer(&mut session, values([1.0, 2.0, 3.0, 4.0]))).await.unwrap();
        keys.push(key);
    }
    store.delete(keys[1]).await.unwrap();
    assert!(store.find("deleted").await.unwrap().is_none());
    assert!(store.purge(keys[1], 3).await.unwrap());
    let left = store.evaluations(keys[1], Page::new(0, 100)).await.unwrap();
    assert_eq!(left.iter().map(|result| result.position).collect::<Vec<_>>(), [0]);
    store.close().await;

    let store = igo_store::open(location).await.unwrap();
    assert_eq!(store.unpurged().await.unwrap(), keys[1..]);
    while store.purge(keys[1], 3).await.unwrap() {}
    assert_eq!(store.unpurged().await.unwrap(), []);
    for (&key, expected) in keys.iter().zip([(4, 1, 1, true), (0, 0, 0, false)]) {
        let all = Page::new(0, 100);
        let left = (
            store.evaluations(key, all).await.unwrap().len(),
            store.iterations(key, all).await.unwrap().len(),
            store.candidates(key).await.unwrap().len(),
            store.snapshot(key).await.unwrap().is_some(),
        );
        assert_eq!(left, expected);
    }
    assert!(create(&*store, "deleted").await.1 > keys[1]);
    store.close().await;
}

pub async fn large_snapshots_come_back_whole(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let (mut session, key) = create(&*store, "wing").await;
    let bytes = |length: usize| (0..length).map(|k| ((k + length) % 251) as u8).collect::<Vec<_>>();
    for length in [1_000_000, 1 << 20, 100, 300_000] {
        let changes = answer(&mut session, values([1.0]));
        store.commit(key, Changes { snapshot: Some(bytes(length)), ..changes }).await.unwrap();
        assert!(store.snapshot(key).await.unwrap() == Some(bytes(length)), "{length} bytes");
    }
    // One that comes alone gives way to the session's commits, and changes nothing else.
    for length in [700_000, 300_000] {
        let changes = answer(&mut session, values([1.0]));
        let progress = changes.progress.clone();
        let (replaced, committed) =
            tokio::join!(store.replace_snapshot(key, bytes(length)), store.commit(key, changes));
        replaced.and(committed).unwrap();
        assert!(store.snapshot(key).await.unwrap() == Some(bytes(length)), "{length} bytes");
        assert_eq!(store.find("wing").await.unwrap().unwrap().summary.progress, progress);
    }
    // A commit that fails after its pieces are in leaves the snapshot before it.
    let mut changes = answer(&mut session, values([1.0; 4]));
    changes.snapshot = Some(bytes(500_000));
    let twice = [changes.iterations.clone(), changes.iterations.clone()].concat();
    assert!(store.commit(key, Changes { iterations: twice, ..changes.clone() }).await.is_err());
    assert!(store.snapshot(key).await.unwrap() == Some(bytes(300_000)));
    store.commit(key, changes).await.unwrap();
    assert!(store.snapshot(key).await.unwrap() == Some(bytes(500_000)));

    // Each step takes one piece, so their number shows that no old one has stayed.
    store.delete(key).await.unwrap();
    let mut steps = 0;
    while store.purge(key, 100).await.unwrap() {
        steps += 1;
    }
    assert_eq!(steps, 500_000 / (64 << 10));
    store.close().await;
}

pub async fn concurrent_commits_all_land(location: &str) {
    let store = igo_store::open(location).await.unwrap();
    let mut tasks = tokio::task::JoinSet::new();
    for number in 0..16 {
        let store = Arc::clone(&store);
        tasks.spawn(async move {
            let (mut session, key) = create(&*store, &number.to_string()).await;
            for round in 0..5 {
                store
                    .commit(key, answer(&mut session, values([f64::from(100 * number + round)])))
                    .await
                    .unwrap();
            }
            (number, key)
        });
    }
    for (number, key) in tasks.join_all().await {
        let stored = store.evaluations(key, Page::new(0, 100)).await.unwrap();
        let stored: Vec<_> = stored.iter().filter_map(|result| result.outcome.value()).collect();
        assert_eq!(stored, [0, 1, 2, 3, 4].map(|round| f64::from(100 * number + round)));
    }
    store.close().await;
}
