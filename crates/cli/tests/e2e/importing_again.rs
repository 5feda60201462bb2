//! Which results and points a session takes for repeats, also after it has been revised.

use igo_client::v1::{self, candidate_result, evaluation::Outcome, value::Kind};
use igo_client::{Code, Session};

use crate::harness::{Ended, Folder, Server};
use crate::outputs::given;
use crate::specs::*;

const LINE: &str = "[parameters]\nx = { min = 0, max = 1 }";
const TWO: &str = "objectives = { mass = 'minimize', cost = 'minimize' }";
const LIGHTEST: &str = "objectives = { mass = 'minimize' }";

/// A server with the session "test".
struct Bench {
    folder: Folder,
    server: Server,
    session: Session,
}

impl Bench {
    async fn new(top: &str) -> Self {
        let folder = Folder::new();
        let server = folder.serve("memory");
        let session = server.create(spec(&format!("{top}\n{LINE}"))).await;
        Self { folder, server, session }
    }

    fn igo(&self, args: &[&str]) -> Ended {
        self.folder.igo(&[args, &["--server", &self.server.address]].concat())
    }

    /// How many rows were new.
    #[track_caller]
    fn import(&self, table: &str) -> u64 {
        self.folder.write("table", table);
        self.igo(&["import", "test", "table", "--json"]).json()["added"].as_u64().unwrap()
    }

    fn exports(&self) -> [String; 2] {
        ["csv", "jsonl"].map(|format| self.igo(&["export", "test", "--format", format]).ok())
    }

    fn amend(&self, spec: &str) {
        self.folder.write("test.toml", spec);
        self.igo(&["create", "test.toml", "--amend"]).ok();
    }

    async fn tell(&self, value: f64, outputs: &[(&str, f64)]) {
        let id = ask(&self.session, 1).await[0].id;
        let outcome = Some(candidate_result::Outcome::Value(value));
        let result = v1::CandidateResult { outcome, ..given(id, outputs) };
        self.session.tell(vec![result]).await.unwrap();
    }
}

fn point(x: f64) -> v1::Point {
    v1::Point { values: [("x".into(), v1::Value { kind: Some(Kind::Real(x)) })].into() }
}

fn measured(x: f64, mass: f64, cost: f64) -> v1::Evaluation {
    v1::Evaluation {
        candidate: Some(v1::Candidate { id: 0, values: point(x).values, ..Default::default() }),
        outcome: Some(Outcome::Value(mass)),
        outputs: [("mass".into(), mass), ("cost".into(), cost)].into(),
        ..Default::default()
    }
}

#[tokio::test]
async fn a_row_that_differs_in_any_needed_output_is_new() {
    for top in [TWO, &format!("{LIGHTEST}\nconstraints = ['cost <= 5']")] {
        let bench = Bench::new(top).await;
        assert_eq!(bench.import("x,mass,cost\n0.5,1,9.123456789012345678\n"), 1);
        let both = "x,mass,cost,outputs_time\n0.5,1,2,7\n0.5,1,9.12345678901235,8\n";
        assert_eq!([bench.import(both), bench.import(both)], [1, 0]);
        let costs = evaluations(&bench.session).await.into_iter().map(|row| row.outputs["cost"]);
        assert_eq!(costs.map(f64::floor).collect::<Vec<_>>(), [9.0, 2.0]);
    }
}

#[tokio::test]
async fn parts_are_counted_by_point_and_value_or_by_point_alone() {
    for has_value in [true, false] {
        let bench = Bench::new(TWO).await;
        // As clients count them: the last row has another mass, unless they know no value.
        let last_copies = if has_value { 0 } else { 3 };
        let rows = [(1.0, 2.0, 0), (1.0, 3.0, 1), (1.0, 2.0, 2), (4.0, 2.0, last_copies)];
        for expected in [1, 0] {
            for (mass, cost, copies) in rows {
                let mut row = measured(0.5, mass, cost);
                row.outcome = row.outcome.filter(|_| has_value);
                let reply = bench.session.add_more_evaluations(vec![row], vec![copies]).await;
                assert_eq!(reply.unwrap().added, expected, "{has_value} {mass} {cost} {copies}");
            }
        }
    }
}

#[tokio::test]
async fn what_was_discarded_or_retried_stays_so() {
    let bench = Bench::new("").await;
    let table = "x,value\n0.1,-99\n0.2,nan\n0.3,3\n";
    assert_eq!(bench.import(table), 3);
    let before = bench.exports();
    let rows = evaluations(&bench.session).await;
    let id = |row: usize| rows[row].candidate.as_ref().unwrap().id.to_string();
    bench.igo(&["discard", "test", &id(0)]).ok();
    bench.igo(&["retry", "test", &id(1)]).ok();
    bench.tell(4.0, &[]).await;

    for table in before.iter().chain(&bench.exports()).map(String::as_str).chain([table]) {
        assert_eq!(bench.import(table), 0, "{table}");
    }
    let again = bench.igo(&["import", "test", "table"]);
    assert!(again.stderr.contains("2 row(s) had been discarded or retried"), "{again:?}");
    assert_eq!(value(&bench.session.get().await.unwrap().best.unwrap()), Some(3.0));
    // A discarded result's point may be tried again.
    assert_eq!(bench.session.enqueue(vec![point(0.1)]).await.unwrap().queued, 1);
}

#[tokio::test]
async fn earlier_exports_add_nothing_after_the_objectives_have_changed() {
    let bench = Bench::new("constraints = ['cost <= 5']").await;
    bench.tell(1.5, &[("mass", 2.5), ("cost", 3.5)]).await;
    bench.tell(4.5, &[("mass", 5.5), ("cost", f64::NAN)]).await;
    bench.tell(f64::NAN, &[("mass", 6.5), ("cost", 0.5)]).await;
    bench.tell(7.5, &[("cost", 0.25)]).await;
    let typed = "x,value,mass,cost\n0.5,nan,8.5,1\n0.25,9.5,0.75,2\n";
    assert_eq!(bench.import(typed), 2);

    let mut tables = vec![typed.to_owned()];
    let both = "objectives = { mass = 'minimize', value = 'minimize' }";
    let swapped = "objectives = { value = 'minimize', mass = 'minimize' }";
    for top in [LIGHTEST, both, "", TWO, swapped] {
        let [csv, _] = bench.exports();
        // Without the ids, only the numbers can tell.
        tables.extend([csv.replacen("id,", "row,", 1), csv]);
        bench.amend(&format!("{top}\n{LINE}"));
        for table in tables.iter().chain(&bench.exports()[..1]) {
            assert_eq!(bench.import(table), 0, "{top}\n{table}");
        }
    }
}

#[tokio::test]
async fn an_old_export_does_not_bring_back_a_failure_that_got_its_value() {
    let bench = Bench::new("").await;
    let out = abandon_one(&bench.session).await;
    let [before, _] = bench.exports();
    bench.session.tell(vec![result(out[0].id, 1.0)]).await.unwrap();
    assert_eq!(bench.import(&before), 0);
}

#[tokio::test]
async fn a_narrowed_sessions_export_imports() {
    let bench = Bench::new("").await;
    let table = "x,value\n0.1,1\n0.9,2\n0.8,nan\n0.50000001,3\n";
    assert_eq!(bench.import(table), 4);
    bench.amend("[parameters]\nx = { min = 0, max = 0.5 }");
    for export in bench.exports() {
        assert_eq!(bench.import(&export), 0);
    }
    bench.folder.write("table", table);
    assert_eq!(
        bench.igo(&["import", "test", "table", "--skip-outside", "--json"]).json()["added"],
        0
    );
}

#[tokio::test]
async fn the_value_of_a_parameter_that_is_off_makes_no_row_new() {
    let bench = Bench::new("").await;
    let with_y = |start: f64| {
        let y = format!("y = {{ min = 0, max = 1, start = {start}, when = {{ on = true }} }}");
        bench.amend(&format!("{LINE}\non = {{ type = 'binary', start = false }}\n{y}"));
    };
    with_y(0.5);
    let table = "x,on,y,value\n0.1,0,0.9,1\n0.2,0,,2\n0.2,1,0.5,2\n";
    assert_eq!(bench.import(table), 3);
    let [export, _] = bench.exports();
    with_y(0.25);
    assert_eq!([bench.import(table), bench.import(&export)], [0, 0]);
    assert_eq!(bench.import("x,on,y,value\n0.2,1,0.25,2\n"), 1);
}

#[tokio::test]
async fn an_export_with_a_value_and_the_most_outputs_imports_whole() {
    let names: Vec<_> = (0..1000).map(|k| format!("r[{k}]")).collect();
    let outputs: Vec<_> = names.iter().map(|name| (name.as_str(), 2.0)).collect();
    for top in ["", "objectives = { 'r[7]' = 'minimize' }"] {
        let source = Bench::new(top).await;
        source.tell(1.0, &outputs).await;
        source.tell(f64::NAN, &outputs).await;
        let facts = async |bench: &Bench| {
            let rows = evaluations(&bench.session).await.into_iter();
            rows.map(|row| format!("{:?} {:?}", value(&row), row.outputs)).collect::<Vec<_>>()
        };
        for export in source.exports() {
            let copy = Bench::new(top).await;
            assert_eq!([source.import(&export), copy.import(&export)], [0, 2]);
            assert!(facts(&copy).await == facts(&source).await, "{top}");
        }
    }
}

#[tokio::test]
async fn a_noisy_session_queues_each_copy_of_a_point() {
    let bench = Bench::new("noisy = true").await;
    bench.folder.write("points", format!("x\n{}", "0.25\n".repeat(10)));
    let enqueue = || bench.igo(&["enqueue", "test", "points", "--json"]).json()["queued"].clone();
    assert_eq!([enqueue(), enqueue()], [10, 0]);
    let out = ask(&bench.session, 10).await;
    assert!(out.len() == 10 && out.iter().all(|own| own.values == point(0.25).values));
    bench.session.tell(out[..4].iter().map(|own| result(own.id, 1.0)).collect()).await.unwrap();
    assert_eq!(enqueue(), 0);

    for expected in [2, 0] {
        for copies in [0, 2] {
            let reply = bench.session.enqueue_more(vec![point(0.75); 2], vec![copies; 2]).await;
            assert_eq!(reply.unwrap().queued, expected);
        }
    }
}

#[tokio::test]
async fn marks_leave_out_only_what_they_excuse() {
    let bench = Bench::new(TWO).await;
    let outside = |x| v1::Evaluation { outside: true, ..measured(x, 1.0, 1.0) };
    let discarded = v1::Evaluation { discarded: true, ..measured(0.1, 0.0, 0.0) };
    let reply = bench.session.add_evaluations(vec![outside(2.0), discarded, outside(0.5)]).await;
    let v1::AddEvaluationsResponse { added, duplicates, skipped, .. } = reply.unwrap();
    assert_eq!((added, duplicates, skipped), (1, 0, 2));
    let malformed = bench.session.add_evaluations(vec![outside(f64::NAN)]).await;
    assert_refused(malformed, Code::InvalidArgument, &["evaluations[0]", "NaN"]);
}

#[test]
fn rows_that_all_begin_with_the_headers_mark_are_no_comments() {
    let folder = Folder::new();
    folder.write("marked.toml", "[parameters]\nx = { min = 0, max = 1 }");
    folder.write("table", "# run,x,value\n# 1,0.1,3\n# 2,0.2,4\n");
    folder.local(&["create", "marked.toml"]).ok();
    assert_eq!(folder.local(&["import", "marked", "table", "--json"]).json()["added"], 2);
}
