//! The promises of optimizer.proto, over real sockets.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use futures_util::future::join_all;
use futures_util::{TryStreamExt, stream};
use igo_client::v1::{self, value::Kind};
use igo_client::{Code, Session};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use tonic::transport::Endpoint;

use crate::harness::Folder;
use crate::specs::*;

#[tokio::test]
async fn thirty_two_workers_spend_a_budget_exactly() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    for (name, algorithm) in [("auto", ""), ("cma", "name = 'cma'\npacing = 'generational'")] {
        let spec = sphere(&format!("name = '{name}'\nmax_evaluations = 333\nseed = 0"), algorithm);
        let work = async |_| {
            let session = server.create(spec.clone()).await;
            let mut ids = Vec::new();
            while let Some(candidate) = ask(&session, 1).await.pop() {
                ids.push(candidate.id);
                assert_eq!(tell(&session, &[candidate]).await.accepted, 1);
            }
            ids
        };
        let ids = join_all((0..32).map(work)).await.concat();
        assert_eq!((ids.len(), ids.iter().collect::<HashSet<_>>().len()), (333, 333));
        let session = server.client().session(name).await.unwrap();
        let state = session.get().await.unwrap();
        assert_eq!(
            (state.evaluations, state.pending, state.finish_cause()),
            (333, 0, v1::FinishCause::Budget)
        );
        let least =
            evaluations(&session).await.iter().filter_map(value).fold(f64::INFINITY, f64::min);
        assert_eq!(value(&state.best.unwrap()), Some(least));
        assert!(least < 0.3, "{name} reached only {least}");
    }
    assert_eq!(server.client().sessions().await.unwrap().len(), 2);
}

#[tokio::test]
async fn a_repeated_ask_or_tell_changes_nothing() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("", "")).await;
    let request = v1::AskRequest { request_id: "r1".into(), ..asking(3) };
    let offers = session.ask(request.clone()).await.unwrap();
    assert_eq!(session.ask(request.clone()).await.unwrap(), offers);

    let first = offers[0].candidate.as_ref().unwrap().id;
    assert_eq!(session.tell(vec![result(first, 1.0)]).await.unwrap().accepted, 1);
    let before = session.get().await.unwrap();
    let again = session.tell(vec![result(first, -7.0)]).await.unwrap();
    assert_eq!((again.accepted, again.duplicates), (0, 1));
    assert_eq!(session.ask(request).await.unwrap(), offers[1..]);
    assert_eq!(session.get().await.unwrap(), before);
    assert_eq!((before.evaluations, before.pending), (1, 2));
}

#[tokio::test]
async fn an_expired_lease_is_offered_again_and_its_late_result_counts() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("max_evaluations = 1", "")).await;
    let lease = Duration::from_millis(50).try_into().ok();
    let slow = session
        .ask(v1::AskRequest { lease, worker: "slow".into(), ..asking(1) })
        .await
        .unwrap()
        .remove(0);
    // The budget is all out, so this waits for the lease.
    let again = session.ask(asking(1)).await.unwrap().remove(0);
    assert_eq!((&again.candidate, slow.offer, again.offer), (&slow.candidate, 1, 2));

    let id = slow.candidate.unwrap().id;
    let told =
        session.tell(vec![v1::CandidateResult { offer: 1, ..result(id, 2.5) }]).await.unwrap();
    assert_eq!((told.accepted, told.state()), (1, v1::SessionState::Finished));
    assert_eq!(session.renew(vec![id]).await.unwrap(), [id]);
    let best = session.get().await.unwrap().best.unwrap();
    assert_eq!((value(&best), best.worker.as_str(), best.offers), (Some(2.5), "slow", 2));
}

#[tokio::test]
async fn a_tell_records_all_or_nothing() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("", "")).await;
    let id = ask(&session, 1).await[0].id;
    assert_refused(
        session.tell(vec![result(id, 1.0), result(id + 1, 1.0)]).await,
        Code::NotFound,
        &[&(id + 1).to_string()],
    );
    let empty = v1::CandidateResult { candidate_id: id, ..Default::default() };
    assert_refused(
        session.tell(vec![result(id, 1.0), empty]).await,
        Code::InvalidArgument,
        &["results[1]", "outcome"],
    );
    assert_eq!(session.get().await.unwrap().evaluations, 0);
}

#[tokio::test]
async fn a_name_joins_an_equal_spec_and_conflicts_with_another() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let first = server.create(sphere("max_evaluations = 9", "")).await;
    let joined = server.create(sphere("max_evaluations = 50\ntarget = 1", "name = 'auto'")).await;
    let reported = joined.get().await.unwrap().spec.unwrap();
    assert_eq!((joined.id(), reported.max_evaluations, reported.target), (first.id(), 9, None));
    assert!(reported.seed.is_some());
    assert_eq!(server.create(reported).await.id(), first.id());

    let wider = spec(&SPHERE.replace("max = 5", "max = 6"));
    assert_refused(
        server.client().create_session(wider).await,
        Code::AlreadyExists,
        &["\"x\": max was 5.0 and is now 6.0"],
    );
    assert_refused(server.client().session("absent").await, Code::NotFound, &["absent"]);
    let nameless = v1::SessionSpec { name: String::new(), ..sphere("", "") };
    assert_ne!(server.create(nameless.clone()).await.id(), server.create(nameless).await.id());
}

#[tokio::test]
async fn every_kind_of_parameter_stays_in_its_range() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let extra = "fixed = { min = 2.5, max = 2.5 }\nopen = { min = 7 }\nbit = { type = 'binary' }\n\
                 ns = { type = 'integer', min = 1, max = 1000, log = true, size = 2 }\ncs = { choices = ['only'], size = 2 }";
    let session = server.create(spec(&format!("seed = 3\n{MIXED}{extra}"))).await;
    let mut solvers = BTreeSet::new();
    for candidate in ask(&session, 200).await {
        for (name, value) in candidate.values {
            let fits = match (name.as_str(), value.kind.unwrap()) {
                ("chord", Kind::Real(x)) => (-5.0..=5.0).contains(&x),
                ("viscosity", Kind::Real(x)) => (1e-3..=1e3).contains(&x),
                ("fixed", Kind::Real(x)) => x == 2.5,
                ("open", Kind::Real(x)) => x >= 7.0 && x.is_finite(),
                ("ribs", Kind::Integer(n)) => (1..=64).contains(&n),
                ("ns", Kind::Integers(list)) => {
                    list.values.iter().filter(|n| (1..=1000).contains(*n)).count() == 2
                }
                ("cs", Kind::Choices(list)) => list.values == ["only", "only"],
                ("mask", Kind::Bits(list)) => list.values.len() == 8,
                ("bit", Kind::Bit(_)) => true,
                ("solver", Kind::Choice(choice)) => solvers.insert(choice) || solvers.len() <= 2,
                _ => false,
            };
            assert!(fits, "{name} is out of its range");
        }
    }
    assert_eq!(Vec::from_iter(solvers), ["cg", "gmres"]);
    let theta = session.distribution(false).await.unwrap();
    let gaussian = theta.gaussian.unwrap();
    assert_eq!((gaussian.mean.len(), gaussian.mean[3], gaussian.variances[3]), (7, 2.5, 0.0));
    assert_eq!((theta.bernoulli.unwrap().probabilities.len(), theta.categoricals.len()), (9, 3));
}

#[tokio::test]
async fn theta_moves_by_the_rule_and_each_step_is_recorded() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let algorithm = "name = 'rank-mu'\npopulation = 4\nlearning_rate = 0.5\nweights = [0.75, 0.25]";
    let toml = format!(
        "maximize = true\nseed = 1\n[parameters]\nx = {{ size = 2, start = [3, -1], spread = 2 }}\n[algorithm]\n{algorithm}"
    );
    let session = server.create(spec(&toml)).await;
    let candidates = ask(&session, 4).await;
    session
        .tell(
            (0..4).map(|index| result(candidates[index].id, [1.0, 4.0, 3.0, 2.0][index])).collect(),
        )
        .await
        .unwrap();

    let gaussian = session.distribution(true).await.unwrap().gaussian.unwrap();
    for (axis, start) in [3.0, -1.0].into_iter().enumerate() {
        let (best, second) =
            (reals(&candidates[1])[axis] - start, reals(&candidates[2])[axis] - start);
        assert!(
            (gaussian.mean[axis] - (start + 0.5 * (0.75 * best + 0.25 * second))).abs() < 1e-12
        );
        let variance = 4.0 + 0.5 * (0.75 * best * best + 0.25 * second * second - 4.0);
        assert!((gaussian.covariance[3 * axis] - variance).abs() < 1e-12);
    }
    let iterations: Vec<_> = session.iterations(0).await.unwrap().try_collect().await.unwrap();
    let [step] = &iterations[..] else { panic!("{iterations:?}") };
    assert_eq!(
        (step.number, step.evaluations, step.quantiles[0], step.quantiles[4]),
        (1, 4, 4.0, 1.0)
    );
    assert!(step.kl_divergence.unwrap() > 0.0);
}

#[tokio::test]
async fn a_seeded_generational_run_is_identical_across_orders_and_a_crash() {
    let folder = Folder::new();
    let mut server = folder.serve("igo.db");
    let bits = "[parameters]\nx = { type = 'binary', size = 12 }\n";
    let score = |candidate: &v1::Candidate| {
        igo_table::values::to_json(&spec(MIXED).parameters, &candidate.values).to_string().len()
            as f64
            + candidate
                .values
                .values()
                .map(|value| igo_table::values::to_text(value).matches('1').count() as f64)
                .sum::<f64>()
    };
    for (algorithm, space) in [("cma", SPHERE), ("pbil", bits), ("auto", SPHERE), ("auto", MIXED)] {
        let mut runs = Vec::new();
        for order in 0..2 {
            let top = "seed = 0\nmax_evaluations = 150";
            let mut spec = spec(&format!(
                "{top}\n{space}[algorithm]\nname = '{algorithm}'\npacing = 'generational'"
            ));
            spec.name.clear();
            let session: Session =
                server.create(spec).await.with_patience(crate::harness::PATIENCE);
            let (mut rng, mut points) = (ChaCha8Rng::seed_from_u64(order), Vec::new());
            while let mut generation @ [_, ..] = &mut ask(&session, 1000).await[..] {
                let crash =
                    order == 1 && points.len() < 60 && points.len() + generation.len() >= 60;
                points.extend(generation.iter().map(|candidate| candidate.values.clone()));
                generation.shuffle(&mut rng);
                while let [candidate, rest @ ..] = generation {
                    session.tell(vec![result(candidate.id, score(candidate))]).await.unwrap();
                    if crash && rest.len() == 1 {
                        server = server.crash_and_restart(&folder, "igo.db");
                    }
                    generation = rest;
                }
            }
            let state = session.get().await.unwrap();
            runs.push((
                points,
                session.distribution(true).await.unwrap(),
                state.best.unwrap().candidate.unwrap().values,
            ));
        }
        assert!(runs[0].0.len() > 60);
        assert_eq!(runs[0], runs[1], "{algorithm} on {space}");
    }
}

#[tokio::test]
async fn health_and_reflection_are_served() {
    use tonic_health::pb::{
        HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
    };
    let folder = Folder::new();
    let server = folder.serve("memory");
    let channel = Endpoint::from_shared(format!("http://{}", server.address))
        .unwrap()
        .connect()
        .await
        .unwrap();
    for service in ["", "igo.v1.OptimizerService"] {
        let reply = HealthClient::new(channel.clone())
            .check(HealthCheckRequest { service: service.into() })
            .await;
        assert_eq!(reply.unwrap().get_ref().status(), ServingStatus::Serving);
    }
    macro_rules! lists_the_service {
        ($version:ident) => {{
            use tonic_reflection::pb::$version as pb;
            let message_request =
                Some(pb::server_reflection_request::MessageRequest::ListServices(String::new()));
            let requests = stream::iter([pb::ServerReflectionRequest {
                host: String::new(),
                message_request,
            }]);
            let mut client =
                pb::server_reflection_client::ServerReflectionClient::new(channel.clone());
            let reply =
                client.server_reflection_info(requests).await.unwrap().into_inner().message().await;
            format!("{:?}", reply.unwrap()).contains("igo.v1.OptimizerService")
        }};
    }
    assert!(lists_the_service!(v1) && lists_the_service!(v1alpha));
}
