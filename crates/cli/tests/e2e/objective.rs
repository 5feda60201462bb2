//! What the user's command is given, and what is made of how it ends.

use std::fs;

use igo_client::v1;
use serde_json::{Value, json};

use crate::harness::{FREE_PORT, Folder, wait_for};
use crate::specs::evaluations;

fn one_evaluation(parameters: &str) -> Folder {
    let folder = Folder::new();
    folder.write("spec.toml", format!("max_evaluations = 1\nseed = 1\n[parameters]\n{parameters}"));
    folder
}

async fn stored_failure(folder: &Folder) -> String {
    let server = folder.serve("igo.db");
    match evaluations(&server.client().session("spec").await.unwrap()).await.remove(0).outcome {
        Some(v1::evaluation::Outcome::Failure(failure)) => failure.message,
        other => panic!("{other:?}"),
    }
}

#[cfg(target_os = "linux")]
fn is_alive(id: &str) -> bool {
    fs::read_to_string(format!("/proc/{}/stat", id.trim())).is_ok_and(|stat| !stat.contains(") Z "))
}

#[test]
fn values_arrive_whole_in_arguments_and_on_standard_input() {
    let folder = one_evaluation(
        "x = {}\nc = { choices = ['a b; $(touch pwned) {x}'] }\nm = { type = 'binary', size = 2 }",
    );
    let script = "printf '%s\\n' \"$@\" > args; cat > input; echo $IGO_CANDIDATE_ID";
    let command = ["sh", "-c", script, "sh", "--x={x}", "{c}", "{m}", "{{x}} ${x} {1,2} {}"];
    let best = folder
        .igo(&[&["run", "spec.toml", "--listen", FREE_PORT, "--json", "--"][..], &command].concat())
        .json()["best"]
        .take();
    let values = &best["values"];
    let bits: Vec<_> = values["m"]
        .as_array()
        .unwrap()
        .iter()
        .map(|bit| if bit == true { "1" } else { "0" })
        .collect();
    let expected = format!(
        "--x={}\na b; $(touch pwned) {{x}}\n{}\n{{x}} ${{x}} {{1,2}} {{}}\n",
        values["x"],
        bits.join(",")
    );
    assert_eq!(folder.read("args"), expected);
    assert_eq!(&serde_json::from_str::<Value>(&folder.read("input")).unwrap(), values);
    assert_eq!(best["value"].as_f64(), best["id"].as_f64());
    assert!(!folder.path("pwned").exists());
}

#[test]
fn a_template_is_filled_in_a_fresh_folder_for_each_candidate() {
    let folder = Folder::new();
    folder.write(
        "spec.toml",
        "max_evaluations = 6\n[parameters]\nn = { type = 'integer', min = 1, max = 1000 }",
    );
    folder.write("deck.in", b"* 20 \xb0C {{n}}\r\nn = {n}\r\n");
    folder.write("solver.sh", "[ -e scratch ] && exit 1; touch scratch; pwd >> \"$IGO_START_FOLDER/folders\"; cat \"$1\"; echo done");
    let run = [
        "run",
        "spec.toml",
        "--listen",
        FREE_PORT,
        "--json",
        "--workers",
        "3",
        "--template",
        "deck.in",
    ];
    let command = ["--pattern", r"^n = (\S+)$", "--", "sh", "solver.sh", "deck.in"];
    let result = folder.igo(&[&run[..], &command].concat()).json();
    assert_eq!(
        (&result["failures"], result["best"]["value"].as_f64()),
        (&json!(0), result["best"]["values"]["n"].as_f64())
    );
    assert_eq!(folder.read("folders").lines().filter(|path| !fs::exists(path).unwrap()).count(), 6);

    folder.write("spec.toml", "name = 'kept'\nmax_evaluations = 1\n[parameters]\nn = { type = 'integer', min = 7, max = 7 }");
    folder.igo(&[&run[..], &["--keep", "runs"], &command].concat()).ok();
    let kept = fs::read_dir(folder.path("runs")).unwrap().next().unwrap().unwrap().path();
    assert_eq!(fs::read(kept.join("deck.in")).unwrap(), b"* 20 \xb0C {n}\r\nn = 7\r\n");
}

#[tokio::test]
async fn a_failure_is_stored_with_the_end_of_standard_error() {
    let cases = [
        ("seq 100000 >&2; echo 1; exit 7", ["status 7", "99999\n100000"]),
        ("echo 1; echo converged; echo careful >&2", ["not a number: \"converged\"", "careful"]),
        ("echo oops >&2; kill -SEGV $$", ["SIGSEGV", "oops"]),
        ("echo NaN; echo diverged >&2", ["NaN", "diverged"]),
    ];
    for (script, words) in cases {
        let folder = one_evaluation("x = {}");
        folder.start_run(&[], script).wait().fails_with(&words);
        let message = stored_failure(&folder).await;
        assert!(
            message.len() < 5000 && words.iter().all(|word| message.contains(word)),
            "{message}"
        );
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_timeout_ends_the_commands_children_too() {
    let folder = one_evaluation("x = {}");
    let script = "sleep 600 & echo $! > plain; setsid sleep 600 & echo $! > stray; \
                  sh -c 'trap \"\" TERM; echo $$ > stubborn; exec sleep 600' & echo meshing >&2; wait";
    folder.start_run(&["--timeout", "2"], script).wait().fails_with(&["timed out after 2s"]);
    for child in ["plain", "stray", "stubborn"] {
        assert!(!folder.read(child).is_empty());
        wait_for(child, || (!is_alive(&folder.read(child))).then_some(()));
    }
    assert!(stored_failure(&folder).await.contains("meshing"));
}

#[test]
fn unread_input_and_a_child_that_keeps_the_pipe_block_nothing() {
    let folder = one_evaluation("x = { size = 20000 }");
    assert_eq!(
        folder.start_run(&["--json"], "sleep 600 & echo 2.5D+00").wait().json()["best"]["value"],
        2.5
    );
}

#[cfg(target_os = "linux")]
#[test]
fn chatter_costs_no_memory() {
    let folder = one_evaluation("x = {}");
    let script = "yes step | head -c 200000000; head -c 200000000 /dev/zero; head -c 200000000 /dev/zero >&2; \
                  echo; awk '/VmHWM/ { print $2 }' /proc/$PPID/status";
    let peak_kilobytes =
        folder.start_run(&["--json"], script).wait().json()["best"]["value"].as_f64().unwrap();
    assert!(peak_kilobytes < 100_000.0, "{peak_kilobytes}");
}

#[test]
fn a_templates_path_means_its_filled_copy_and_outputs_are_not_shared() {
    let folder = one_evaluation("n = { type = 'integer', min = 7, max = 7 }");
    fs::create_dir(folder.path("in")).unwrap();
    folder.write("in/deck", "{n}");
    folder.write("result.txt", "from a trial by hand");
    folder.write("solver.sh", "cp \"$2\" \"$1\"; cat \"$1\"");
    let run = ["run", "spec.toml", "--listen", FREE_PORT, "--json", "--template", "in/deck"];
    let result = folder
        .igo(&[&run[..], &["--", "sh", "solver.sh", "result.txt", "in/deck"]].concat())
        .json();
    assert_eq!(
        (&result["best"]["value"], folder.read("result.txt").as_str()),
        (&json!(7.0), "from a trial by hand")
    );
}
