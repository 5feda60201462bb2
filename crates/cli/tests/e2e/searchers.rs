//! Each result says which searcher proposed it.

use crate::harness::{Folder, PATIENCE};
use crate::specs::{ask, evaluations, sphere, tell};

fn run(folder: &Folder, top: &str, parameter: &str, output: &str) {
    let spec =
        format!("max_evaluations = 4\n{top}\n[parameters]\n{parameter} = {{ min = 0, max = 1 }}");
    folder.write("spec.toml", &spec);
    folder.start_run(&[], &format!("echo {output} = 7; echo {{{parameter}}}")).wait().ok();
    for copy in ["csv", "jsonl"] {
        folder.write(&format!("{copy}.toml"), &spec);
        folder.local(&["create", &format!("{copy}.toml")]).ok();
    }
}

fn export(folder: &Folder, session: &str) -> Vec<serde_json::Value> {
    folder.local(&["export", session, "--format", "jsonl"]).rows()
}

#[test]
fn exports_and_summaries_name_the_searcher_under_auto_alone() {
    for (algorithm, has_searchers) in [("auto", true), ("cma", false)] {
        let folder = Folder::new();
        run(&folder, &format!("[algorithm]\nname = '{algorithm}'"), "x", "mass");
        let rows = export(&folder, "spec");
        assert!(rows.iter().all(|row| row["searcher"].is_string() == has_searchers), "{rows:?}");
        let first = rows[0]["searcher"].as_str().unwrap_or_default();
        let table = folder.local(&["export", "spec"]).ok();
        assert!(table.lines().nth(1).unwrap().ends_with(&format!(",sampled,{first}")), "{table}");

        let best = &folder.local(&["show", "spec", "--json"]).json()["best"];
        let row = rows.iter().find(|row| row["id"] == best["id"]).unwrap();
        assert_eq!(best["searcher"], row["searcher"]);
        assert_eq!(folder.local(&["show", "spec"]).ok().contains("\nsearcher "), has_searchers);
        folder.local(&["report", "spec", "-o", "report.html"]).ok();
        assert_eq!(folder.read("report.html").contains("(searcher: "), has_searchers);
    }
}

#[test]
fn an_export_imports_whatever_is_named_searcher() {
    let cases = [
        ("x", "mass", "origin,searcher"),
        ("searcher", "mass", "origin,origin_searcher"),
        ("x", "searcher", "origin,origin_searcher"),
        ("Searcher", "origin_searcher", "origin,origin_origin_searcher"),
    ];
    for (parameter, output, ending) in cases {
        let folder = Folder::new();
        run(&folder, &format!("constraints = ['{output} <= 9']"), parameter, output);
        let table = folder.local(&["export", "spec"]).ok();
        let header = table.lines().next().unwrap();
        assert!(header.starts_with(&format!("id,value,{parameter},{output},")), "{header}");
        assert!(header.ends_with(ending), "{header}");
        for format in ["csv", "jsonl"] {
            let file = format!("results.{format}");
            folder.write(&file, folder.local(&["export", "spec", "--format", format]).ok());
            let import = folder.local(&["import", format, &file]);
            assert!(!import.stderr.contains("searcher"), "{import:?}");
            import.ok();
            let (old, new) = (export(&folder, "spec"), export(&folder, format));
            assert_eq!((new.len(), &new[0]["outputs"][output]), (4, &7.0.into()));
            for (old, new) in old.iter().zip(&new) {
                assert_eq!((&old["values"], &old["value"]), (&new["values"], &new["value"]));
                assert!(new["searcher"].is_null());
            }
        }
    }
}

#[tokio::test]
async fn a_candidate_keeps_its_searcher_through_a_crash_and_into_its_result() {
    let folder = Folder::new();
    let server = folder.serve("igo.db");
    let session = server.create(sphere("", "")).await.with_patience(PATIENCE);
    let asked = ask(&session, 1).await;
    let _server = server.crash_and_restart(&folder, "igo.db");
    tell(&session, &asked).await;
    let result = evaluations(&session).await.remove(0);
    assert_ne!(result.searcher, "");
    assert_eq!((&result.searcher, &result.candidate.unwrap()), (&asked[0].searcher, &asked[0]));
}
