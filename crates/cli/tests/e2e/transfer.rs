//! `igo export`, `igo import`, `igo enqueue` and `igo report`.

use igo_client::v1::{self, candidate_result::Outcome};
use serde_json::json;

use crate::harness::{Ended, Folder, Server};
use crate::specs::*;

/// Names that meet the table's own columns and each other, and text that a spreadsheet would obey.
const AWKWARD: &str = r#"seed = 1
[parameters]
value = { min = -1e-300, max = 1e-300 }
params_value = { min = 1e-3, max = 1e30, log = true }
X = { type = "integer", min = -9007199254740992, max = 9007199254740992 }
x = { type = "binary", size = 2 }
"x[1]" = { type = "binary" }
"=name" = { size = 3, choices = ["=1+1", "'=1+1", "@a", "-1", "", " ", "a,\"b\";\r\nc", "A", "a", "größe"] }
"#;

fn igo(folder: &Folder, server: &Server, args: &[&str]) -> Ended {
    folder.igo(&[args, &["--server", &server.address]].concat())
}

fn named(name: &str, space: &str) -> v1::SessionSpec {
    v1::SessionSpec { name: name.into(), ..spec(space) }
}

/// All that an import keeps, as text, which tells -0.0 from 0.0.
async fn facts(session: &igo_client::Session) -> Vec<String> {
    let fact = |mut row: v1::Evaluation| {
        (row.candidate.as_mut().unwrap().id, row.origin, row.cost) = (0, 0, 0.0);
        row.searcher.clear();
        row.candidate.as_mut().unwrap().searcher.clear();
        format!("{row:?}")
    };
    evaluations(session).await.into_iter().map(fact).collect()
}

#[tokio::test]
async fn an_export_imports_whole_and_exactly_and_once() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let source = server.create(named("source", AWKWARD)).await;
    let request = v1::AskRequest { count: 60, worker: "=cmd|' /C calc'!A0".into(), ..asking(0) };
    let values = [-0.0, 0.1 + 0.2, 5e-324, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, 1.234];
    let failures = ["", " ", "+1\n\"two\"\r\n\u{1b}[31m"].map(|message| {
        Outcome::Failure(v1::Failure { message: message.into(), ..Default::default() })
    });
    let outcomes = values.map(Outcome::Value).into_iter().chain(failures).cycle();
    let answers =
        source.ask(request).await.unwrap().into_iter().zip(outcomes).map(|(offer, outcome)| {
            v1::CandidateResult {
                outcome: Some(outcome),
                ..result(offer.candidate.unwrap().id, 0.0)
            }
        });
    source.tell(answers.collect()).await.unwrap();

    for format in ["csv", "jsonl"] {
        let table = igo(&folder, &server, &["export", "source", "--format", format]).ok();
        folder.write("table", &table);
        let copy = server.create(named(format, AWKWARD)).await;
        let import = || igo(&folder, &server, &["import", format, "table", "--json"]).json();
        assert_eq!(import(), json!({ "added": 60, "duplicates": 0, "skipped": 0 }));
        assert_eq!(import(), json!({ "added": 0, "duplicates": 60, "skipped": 0 }));
        assert_eq!(facts(&copy).await, facts(&source).await);
    }

    let table = igo(&folder, &server, &["export", "source"]).ok();
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(table.as_bytes());
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert!(rows.iter().flatten().any(|cell| cell == "'=1+1"));
    for cell in rows.iter().flatten().filter(|cell| cell.parse::<f64>().is_err()) {
        assert!(!cell.starts_with(['=', '+', '-', '@', '\t', '\r']), "{cell}");
    }
}

/// A CSV table with each number as `rewrite` gives it.
fn respelled(table: &str, rewrite: impl Fn(f64) -> String) -> String {
    let cell = |cell: &str| cell.parse().map_or_else(|_| cell.to_owned(), &rewrite);
    table
        .lines()
        .map(|line| line.split(',').map(cell).collect::<Vec<_>>().join(",") + "\n")
        .collect()
}

#[tokio::test]
async fn an_export_that_a_spreadsheet_has_saved_is_recognized() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let space = "seed = 1\n[parameters]\nx = { min = -5, max = 5, size = 3 }\n\
        leak = { min = 1e-16, max = 1e-3, log = true }\n\
        angle = { min = 0, max = 6.283185307179586, start = 6.283185307179586 }";
    let source = server.create(named("source", space)).await;
    tell(&source, &ask(&source, 120).await).await;
    let table = igo(&folder, &server, &["export", "source"]).ok();
    let added = |session: &str, table: &str| {
        folder.write("table", table);
        igo(&folder, &server, &["import", session, "table", "--json"]).json()["added"].clone()
    };
    let rounded = |x: f64| format!("{x:.14e}");
    let cut_off = |x: f64| {
        let text = format!("{x:e}");
        let (digits, exponent) = text.split_once('e').unwrap();
        format!("{digits:.0$}e{exponent}", 16 + usize::from(x < 0.0))
    };
    let decimals =
        |x: f64| if (1e-15..1e-6).contains(&x) { format!("{x:.20}") } else { rounded(x) };

    // The copy has other ids, so there only the digits can tell.
    server.create(named("copy", space)).await;
    assert_eq!(added("copy", &table), 120);
    for saved in
        [respelled(&table, rounded), respelled(&table, cut_off), respelled(&table, decimals)]
    {
        assert_eq!([added("source", &saved), added("copy", &saved)], [0, 0]);
    }
    server.create(named("rounded", space)).await;
    assert_eq!([added("rounded", &respelled(&table, rounded)), added("rounded", &table)], [120, 0]);

    let as_shown =
        |x: f64| if x.fract() == 0.0 && x < 1e11 { x.to_string() } else { format!("{x:.3e}") };
    let shown = respelled(&table, as_shown);
    assert_eq!([added("source", &shown), added("copy", &shown)], [0, 120]);
    let nearby =
        respelled(&table, |x| format!("{:?}", if x.fract() > 0.0 { x.next_down() } else { x }));
    assert_eq!(added("copy", &nearby), 120);
}

#[tokio::test]
async fn an_import_knows_a_value_that_has_replaced_a_failure_since_the_last() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("", "")).await;
    let out = abandon_one(&session).await;
    let mut known = evaluations(&session).await;
    assert_eq!(session.add_evaluations(known).await.unwrap().added, 0);
    tell(&session, &out).await;
    known = evaluations(&session).await;
    known[0].candidate.as_mut().unwrap().id = 0;
    assert_eq!(session.add_evaluations(known).await.unwrap().added, 0);
}

#[tokio::test]
async fn repeated_rows_import_whole_across_requests() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec("[parameters]\non = { type = \"binary\" }")).await;
    // Long messages fill several requests with few rows.
    let row = format!("1,{}\n", "m".repeat(16_000));
    folder.write("table", format!("on,failure\n{}", row.repeat(1200)));
    let import = || igo(&folder, &server, &["import", "test", "table"]).ok();
    assert_eq!(import(), "imported 1200 results\n");
    assert_eq!(import(), "imported 0 results; the session had 1200 already\n");
    assert_eq!(session.get().await.unwrap().imported, 1200);

    let uneven = session.add_more_evaluations(Vec::new(), vec![1]).await;
    assert_refused(uneven, igo_client::Code::InvalidArgument, &["earlier_copies"]);
}

#[tokio::test]
async fn encodings_are_read_and_a_bad_row_imports_nothing() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(spec("[parameters]\nc = { choices = [\"größe\", \"да\"] }")).await;
    let import = |bytes: &[u8], flags: &[&str]| {
        folder.write("t.csv", bytes);
        igo(&folder, &server, &[&["import", "test", "t.csv"], flags].concat())
    };
    import("c,value\nда,1\nда,one\n".as_bytes(), &[])
        .fails_with(&["t.csv", "line 3, column \"value\""]);
    import(b"c,value\n\xe4\xe0,1\n", &[]).fails_with(&["not UTF-8", "--encoding", "line 2"]);
    import(b"c,value,note\n\xd0\xb4\xd0\xb0,1,\xff\n", &[]).fails_with(&["line 2 is not UTF-8"]);
    import(b"PK\x03\x04", &[]).fails_with(&["save the table as CSV"]);
    assert_eq!(session.get().await.unwrap().evaluations, 0);

    let utf16: Vec<_> =
        "\u{feff}c\tvalue\r\nда\t3\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    import(b"c,value\n\xe4\xe0,1\n", &["--encoding", "windows-1251"]).ok();
    import(b"c,value\ngr\xf6\xdfe,2\n", &[]).ok();
    import(&utf16, &[]).ok();
    import("\u{feff}c,value\ngro\u{308}ße,4\n".as_bytes(), &[]).ok();
    let choice = |row: &v1::Evaluation| {
        igo_table::values::to_text(&row.candidate.as_ref().unwrap().values["c"])
    };
    let choices: Vec<_> = evaluations(&session).await.iter().map(choice).collect();
    assert_eq!(choices, ["да", "größe", "да", "größe"]);
}

#[tokio::test]
async fn queued_points_are_handed_out_first() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let session = server.create(sphere("", "")).await;
    folder.write("points.csv", "x[0];x[1];x[2]\n1;2;3\n0,5;0;-1\n1;2;3\n");
    let counts = igo(&folder, &server, &["enqueue", "test", "points.csv", "--json"]).json();
    assert_eq!(counts, json!({ "queued": 2, "duplicates": 1, "skipped": 0 }));
    let candidates = ask(&session, 2).await;
    assert_eq!(
        candidates.iter().map(reals).collect::<Vec<_>>(),
        [[1.0, 2.0, 3.0], [0.5, 0.0, -1.0]]
    );
}

#[test]
fn the_store_that_a_run_left_needs_no_server() {
    let folder = Folder::new();
    folder.write("spec.toml", format!("max_evaluations = 12\n{SPHERE}"));
    let run = folder.start_run(&[], "echo 2.5").wait();
    assert!(run.stderr.contains("Dashboard: http://127.0.0.1:"), "{run:?}");
    // Naming the store keeps these commands from looking for a server.
    let igo = |args: &[&str]| folder.igo(&[args, &["--store", "igo.db"]].concat()).ok();

    let table = igo(&["export", "spec"]);
    let header = "id,value,x[0],x[1],x[2],state,failure,worker,started_at,finished_at,offers,origin,searcher";
    assert_eq!((table.lines().next(), table.lines().count()), (Some(header), 13));
    folder.write("more.csv", table.replacen(",2.5,", ",-7.25,", 1));
    assert_eq!(
        igo(&["import", "spec", "more.csv"]),
        "imported 1 result; the session had 11 already\n"
    );

    igo(&["report", "spec", "-o", "run.html"]);
    let report = folder.read("run.html");
    assert!(report.contains("-7.25") && report.contains("Value against evaluations"));
    assert!(!report.contains("<script") && !report.contains("<a "));
}
