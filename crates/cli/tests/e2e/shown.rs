//! What the terminal and the dashboard say of results that are not quite what they seem.

use serde_json::{Value, json};

use crate::harness::{Ended, Folder};

fn folder_with(spec: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", spec);
    folder.local(&["create", "s.toml"]).ok();
    folder
}

fn ask(folder: &Folder) -> String {
    folder.local(&["ask", "s", "--json"]).json()["id"].to_string()
}

fn tell(folder: &Folder, words: &[&str]) -> Ended {
    folder.local(&[&["tell", "s", &ask(folder)], words].concat())
}

fn report(folder: &Folder) -> String {
    folder.local(&["report", "s", "-o", "report.html"]).ok();
    folder.read("report.html")
}

fn warnings(folder: &Folder) -> Value {
    folder.local(&["show", "s", "--json"]).json()["warnings"].clone()
}

#[test]
fn an_output_that_contradicts_a_parameter_is_warned_of_and_an_echo_is_not() {
    let folder = folder_with(
        "[parameters]\ntemp = { min = 20, max = 90 }\nx = { min = 0, max = 1, size = 2 }\n\
         n = { type = 'integer', min = 1, max = 5000 }\nohms = { choices = [100, 220] }",
    );
    let cases = [
        ("temp=55.123456", false),
        ("temp=55.1", false),
        ("temp=55", false),
        ("x[1]=0.33", false),
        ("x[1]=0.3", false),
        ("n=1000", false),
        ("ohms=220", false),
        ("temperature=61.5", false),
        ("temp=61.5", true),
        ("temp=60", true),
        ("temp=55.3", true),
        ("x[1]=0", true),
        ("x=0.25", true),
        ("n=1001", true),
        ("ohms=100", true),
    ];
    for (k, (output, contradicts)) in cases.into_iter().enumerate() {
        folder
            .write("table", format!("temp,x[0],x[1],n,ohms\n55.123456,0.{k:02}1,0.3337,1000,220"));
        folder.local(&["enqueue", "s", "table"]).ok();
        let id = ask(&folder);
        let told = folder.local(&["tell", "s", &id, "77.7", output]);
        assert_eq!(told.stderr.contains("name of a parameter"), contradicts, "{output}: {told:?}");
        let warned = warnings(&folder).to_string();
        assert_eq!(
            warned.contains(&format!("result {id} has the output")),
            contradicts,
            "{warned}"
        );
        folder.local(&["discard", "s", &id]).ok();
        assert_eq!(warnings(&folder), json!([]));
    }
}

#[test]
fn a_worker_says_at_once_that_its_output_contradicts_a_parameter() {
    let folder = folder_with("max_evaluations = 3\n[parameters]\ntemp = { min = 20, max = 90 }");
    let server = folder.serve("igo.db");
    let command =
        ["work", "s", "--server", &server.address, "--", "echo", "temp = 5\nvalue = {temp}"];
    let worked = folder.igo(&command);
    assert_eq!(
        worked.stderr.matches("a parameter's name and another value").count(),
        1,
        "{worked:?}"
    );
    assert!(worked.ok().contains("temp = 5.0, but the parameter of that name was 55.0"));
}

#[test]
fn a_candidate_that_was_handed_back_is_not_out() {
    let folder = folder_with("[parameters]\nx = { min = 0, max = 1 }");
    let ids = [(); 3].map(|()| ask(&folder));
    folder.local(&["release", "s", &ids[0], &ids[1]]).ok();
    for shown in [folder.local(&["show", "s"]).ok(), folder.local(&["list"]).ok(), report(&folder)]
    {
        assert!(shown.contains("1 out, 2 to be offered again"), "{shown}");
    }
    let state = folder.local(&["show", "s", "--json"]).json();
    assert_eq!([&state["pending"], &state["returned"]], [3, 2]);
}

#[test]
fn the_entries_of_a_list_are_in_the_order_of_their_indices() {
    let folder = folder_with("[parameters]\nx = { min = 0, max = 1 }");
    let outputs: Vec<String> = (0..12).map(|k| format!("r[{k}]={k}")).collect();
    let words: Vec<&str> = ["1"].into_iter().chain(outputs.iter().map(String::as_str)).collect();
    tell(&folder, &words).ok();
    let commands = [
        &["show", "s"][..],
        &["show", "s", "--json"],
        &["export", "s"],
        &["export", "s", "--json"],
    ];
    for shown in
        commands.map(|command| folder.local(command).ok()).into_iter().chain([report(&folder)])
    {
        let names = || (0..12).map(|k| format!("r[{k}]"));
        assert!(names().map(|name| shown.find(&name).unwrap()).is_sorted(), "{shown}");
        assert!(names().map(|name| shown.rfind(&name).unwrap()).is_sorted(), "{shown}");
    }
}

#[test]
fn an_imported_best_is_marked_so() {
    let folder = folder_with("[parameters]\nx = { min = 0, max = 1 }");
    folder.write("table", "x,value\n0.25,2");
    folder.local(&["import", "s", "table"]).ok();
    for (value, is_imported) in [("3", true), ("1", false)] {
        tell(&folder, &[value]).ok();
        assert_eq!(folder.local(&["show", "s", "--json"]).json()["best"]["imported"], is_imported);
        assert_eq!(folder.local(&["list"]).ok().contains("(imported)"), is_imported);
        for shown in [folder.local(&["show", "s"]).ok(), report(&folder)] {
            assert_eq!(shown.contains("only comparable if the same model"), is_imported, "{shown}");
        }
    }
}

#[test]
fn curves_that_span_decades_are_drawn_on_a_logarithmic_scale() {
    for (top, formula, is_logarithmic) in [
        ("", "exp(9 * {x}^2) + {y}^2", true),
        ("maximize = true", "-exp(9 * {x}^2) - {y}^2", true),
        ("", "5 + {x}^2 + {y}^2", false),
    ] {
        let folder = Folder::new();
        let parameters = "x = { min = -1, max = 1 }\ny = { min = -1, max = 1 }";
        let algorithm = "[algorithm]\nname = 'random'";
        folder.write("spec.toml", format!("name = 's'\nseed = 1\nmax_evaluations = 100\n{top}\n{algorithm}\n[parameters]\n{parameters}"));
        let shown =
            folder.start_run(&[], &format!("awk 'BEGIN {{ print {formula} }}'")).wait().ok();
        assert_eq!(shown.contains("logarithmic scale"), is_logarithmic, "{shown}");
        assert_eq!(report(&folder).contains("on a logarithmic scale"), is_logarithmic);
    }
}

#[test]
fn show_says_when_more_workers_would_no_longer_help() {
    let folder = Folder::new();
    let parameters = "[parameters]\nx = { min = -5, max = 5, size = 3 }";
    folder.create("farm", &format!("max_evaluations = 40\n{parameters}"));
    let says_so =
        || folder.local(&["show", "farm"]).ok().contains("more workers would no longer help");
    let useful = folder.local(&["show", "farm", "--json"]).json()["workers"]["useful"].to_string();
    assert!(folder.local(&["show", "farm"]).ok().contains(&format!("up to {useful} ")));
    assert!(!says_so());
    folder.local(&["ask", "farm", "--count", &useful]).ok();
    assert!(says_so());
    folder.local(&["report", "farm", "-o", "farm.html"]).ok();
    assert!(folder.read("farm.html").contains("more workers would no longer help"));
    folder.local(&["release", "farm", "--all"]).ok();
    assert!(!says_so());

    folder.create("open", parameters);
    folder.create("named", &format!("max_evaluations = 40\nalgorithm.name = 'cma'\n{parameters}"));
    for name in ["open", "named"] {
        assert!(folder.local(&["show", name, "--json"]).json()["workers"].is_null());
    }
}
