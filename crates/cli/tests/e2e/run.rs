//! `igo run`: to the end, and again after an interruption or a change.

use std::net::TcpListener;

use nix::sys::signal::Signal;

use crate::harness::{FREE_PORT, Folder, wait_for};
use crate::specs::MIXED;

const PARABOLA: &str = "echo {x} >> seen; awk 'BEGIN { printf \"%.17g\", ({x} - 1) ^ 2 }'";

fn with_budget(budget: u32) -> Folder {
    let folder = Folder::new();
    set_budget(&folder, budget);
    folder
}

fn set_budget(folder: &Folder, budget: u32) {
    folder.write(
        "spec.toml",
        format!(
            "max_evaluations = {budget}\nseed = 0\n[parameters]\nx = {{ min = -5, max = 5 }}\n"
        ),
    );
}

#[test]
fn one_parameter_is_optimized_to_the_end_and_a_larger_budget_continues() {
    let folder = with_budget(30);
    let first = folder.start_run(&["--workers", "3", "--json"], PARABOLA).wait().json();
    assert_eq!((&first["evaluations"], &first["finish_cause"]), (&30.into(), &"budget".into()));
    let x = first["best"]["values"]["x"].as_f64().unwrap();
    assert_eq!(first["best"]["value"].as_f64(), Some((x - 1.0).powi(2)));
    assert!((x - 1.0).abs() < 0.3, "{x}");

    let again = folder.start_run(&[], PARABOLA).wait().ok();
    assert!(
        again.contains("the budget of 30 evaluations is spent")
            && again.contains(&format!("{x:?}")),
        "{again}"
    );
    set_budget(&folder, 45);
    assert_eq!(folder.start_run(&["--json"], PARABOLA).wait().json()["id"], first["id"]);
    assert_eq!(folder.read("seen").lines().count(), 45);
}

#[test]
fn it_goes_straight_on_after_ctrl_c_and_after_crashes() {
    let folder = with_budget(4);
    let stuck = "echo {x} >> started; exec sleep 600";
    // More than three times, to show that an interruption uses up no offer.
    for (round, signal) in
        [Signal::SIGINT, Signal::SIGKILL, Signal::SIGKILL, Signal::SIGKILL].into_iter().enumerate()
    {
        let running = folder.start_run(&["--workers", "4", "--lease", "1h"], stuck);
        wait_for("four commands", || {
            (folder.read("started").lines().count() == 4 * (round + 1)).then_some(())
        });
        let ended = running.end_with(signal);
        assert_eq!(ended.status.code(), (signal == Signal::SIGINT).then_some(130));
    }
    let result = folder.start_run(&["--json"], PARABOLA).wait().json();
    assert_eq!((&result["evaluations"], &result["failures"]), (&4.into(), &0.into()));
    assert!(folder.read("started").lines().all(|x| folder.read("seen").contains(x)));
}

#[test]
fn a_changed_space_says_what_differs_and_how_to_start_afresh() {
    let folder = with_budget(2);
    folder.start_run(&[], PARABOLA).wait().ok();
    folder.write("spec.toml", folder.read("spec.toml").replace("min = -5", "min = 0") + "y = {}\n");
    let words = ["\"x\": min was -5.0 and is now 0.0", "\"y\" is new", "igo delete \"spec\""];
    folder.start_run(&[], PARABOLA).wait().fails_with(&words);
    assert_eq!(folder.igo(&["show", "spec", "--json"]).json()["evaluations"], 2);
    folder.igo(&["delete", "spec"]).ok();
    assert!(folder.start_run(&["--json"], PARABOLA).wait().json()["best"]["values"]["y"].is_f64());
}

#[test]
fn another_worker_joins_on_a_free_port_when_the_default_is_taken() {
    let _taken = TcpListener::bind("127.0.0.1:50051");
    let folder = with_budget(6);
    let wait = "while [ $(cat seen | wc -l) -lt 5 ]; do sleep 0.05; done; echo 100";
    let mut running = folder.start(&[
        "run",
        "spec.toml",
        "--json",
        "--",
        "sh",
        "-c",
        &format!("touch busy; {wait}"),
    ]);
    assert!(!running.word_after("--server ").ends_with(":50051"));
    wait_for("the run's own worker", || folder.path("busy").exists().then_some(()));
    // In the same folder, it finds the server by itself.
    folder.igo(&["work", "spec", "--", "sh", "-c", PARABOLA]).ok();
    assert_eq!(running.wait().json()["evaluations"], 6);
}

#[test]
fn it_can_use_a_server_of_its_own_choosing() {
    let folder = Folder::new();
    folder.write("spec.toml", format!("maximize = true\ntarget = 60\nseed = 1\n{MIXED}"));
    let server = folder.serve("memory");
    let result = folder
        .igo(&["run", "spec.toml", "--server", &server.address, "--json", "--", "echo", "{ribs}"])
        .json();
    assert_eq!(result["finish_cause"], "target");
    assert!(result["best"]["values"]["ribs"].as_i64().unwrap() >= 60);
    assert!(!folder.path("igo.db").exists());
    let latecomer = folder.igo(&["work", "spec", "--server", &server.address, "--", "false"]).ok();
    assert!(latecomer.contains("the target of 60.0 is reached"), "{latecomer}");
}

#[test]
fn a_worker_that_only_fails_stops_and_shows_the_last_error() {
    let folder = with_budget(100);
    let broken = "echo 'licence server down' >&2; exit 3";
    folder.start_run(&[], broken).wait().fails_with(&[
        "first 20",
        "status 3",
        "licence server down",
    ]);
    folder.start_run(&["--max-initial-failures", "2"], broken).wait().fails_with(&["first 2 "]);
    folder
        .igo(&["run", "spec.toml", "--listen", FREE_PORT, "--", "./absent"])
        .fails_with(&["cannot run ./absent"]);
    assert_eq!(folder.igo(&["show", "spec", "--json"]).json()["failures"], 22);

    set_budget(&folder, 25);
    folder
        .start_run(&[], broken)
        .wait()
        .fails_with(&["every evaluation failed", "licence server down"]);
    set_budget(&folder, 60);
    let once = "[ -e worked ] && exit 1; touch worked; echo 1";
    assert_eq!(folder.start_run(&["--json"], once).wait().json()["failures"], 59);
}

#[test]
fn a_bad_spec_names_the_parameter_and_the_line() {
    let cases: [(&str, &[&str]); 6] = [
        ("y = { min = 2, max = 1 }", &["line 3", "\"y\"", "greater than max"]),
        ("y = { min = 0, max = 1, log = true }", &["line 3", "\"y\"", "positive min"]),
        ("y = { type = 'integer', min = 0 }", &["line 3", "\"y\"", "both min and max"]),
        ("y = { choices = ['a', 'a'] }", &["line 3", "\"y\"", "twice"]),
        ("[algorithm]\nname = 'cmaes'", &["line 4", "\"cmaes\"", "auto", "pbil"]),
        (
            "[algorithm]\nname = 'xnes'\noptions = { sweeps = 3 }",
            &["line 5", "sweeps", "population"],
        ),
    ];
    let folder = Folder::new();
    for (rest, words) in cases {
        folder.write("spec.toml", format!("[parameters]\nx = {{}}\n{rest}\n"));
        folder.start_run(&[], "echo 1").wait().fails_with(&[words, &["spec.toml"]].concat());
    }
    set_budget(&folder, 1);
    folder.start_run(&[], "echo {z}").wait().fails_with(&["unknown placeholder {z}", "{x}"]);
    assert_eq!(folder.igo(&["list", "--json", "--store", "igo.db"]).json(), serde_json::json!([]));
}

#[test]
fn the_oven_example_beats_a_rule_of_thumb() {
    let folder = Folder::new();
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/pid");
    let spec = std::fs::read_to_string(format!("{example}/pid.toml")).unwrap();
    folder.write("spec.toml", format!("seed = 1\n{}", spec.replace("= 400", "= 80")));
    // Past any version manager's wrapper, which can take longer than the simulation.
    let find = &mut folder.command("python3", &["-c", "import sys; print(sys.executable)"]);
    let plant = format!("'{}' -S '{example}/plant.py'", folder.spawn(find).wait().ok().trim());
    let by_hand = folder
        .spawn(&mut folder.command("sh", &["-c", &format!("{plant} 0.02 0.0004 0.1 2 clamp")]))
        .wait()
        .json();
    let tuned = folder
        .start_run(&["--json"], &format!("{plant} {{kp}} {{ki}} {{kd}} {{filter}} {{windup}}"))
        .wait()
        .json();
    assert!(tuned["best"]["value"].as_f64() < by_hand.as_f64(), "{tuned} against {by_hand}");
}

#[test]
fn quick_failures_do_not_stop_a_worker_whose_first_success_is_slow() {
    let folder = with_budget(12);
    let script = "if mkdir slow; then while [ $(cat failed | wc -l) -lt 3 ]; do sleep 0.05; done; sleep 0.5; echo 1; \
                  else echo >> failed; exit 1; fi";
    let result = folder
        .start_run(&["--json", "--workers", "2", "--max-initial-failures", "3"], script)
        .wait()
        .json();
    assert_eq!((&result["evaluations"], &result["failures"]), (&12.into(), &11.into()));
}

#[test]
fn at_its_target_it_waits_for_what_other_workers_hold() {
    let folder = with_budget(9);
    folder.write("spec.toml", format!("target = 0\n{}", folder.read("spec.toml")));
    let after = |file: &str, value: i32| {
        format!("while [ ! -e {file} ]; do sleep 0.02; done; echo {value}")
    };
    let mut running = folder.start_run(&["--json"], &after("joined", -1));
    running.word_after("--server ");
    let joined = folder.start(&[
        "work",
        "spec",
        "--",
        "sh",
        "-c",
        &format!("touch joined; {}", after("go", -50)),
    ]);
    running.word_after("Waiting for other workers");
    folder.write("go", "");
    joined.wait().ok();
    assert_eq!(running.wait().json()["best"]["value"], -50.0);
}

#[test]
fn commands_share_the_store_that_it_left_behind() {
    let folder = with_budget(1);
    folder.start_run(&[], PARABOLA).wait().ok();
    assert!(folder.start_run(&[], PARABOLA).wait().stderr.contains("nothing is run"));
    folder.igo(&["update", "spec", "--max-evaluations", "7"]).ok();
    // Two of these find the budget out, and must not wait with the store in their hands.
    let asks: Vec<_> = (0..8).map(|_| folder.start(&["ask", "spec"])).collect();
    assert_eq!(asks.into_iter().map(|ask| ask.wait().ok().lines().count()).sum::<usize>(), 6);

    let mut show =
        folder.command(crate::harness::IGO, &["show", "spec", "--json", "--store", "igo.db"]);
    assert_eq!(folder.spawn(show.env("IGO_SERVER", "not an address")).wait().json()["pending"], 6);
}

#[cfg(target_os = "linux")]
#[test]
fn a_hangup_ends_it_in_good_order_unless_it_runs_under_nohup() {
    let folder = with_budget(1);
    let script = "touch started; until [ -e go ]; do sleep 0.05; done; echo 1";
    let hang_up = |launcher: &[&str]| {
        let run = [
            crate::harness::IGO,
            "run",
            "spec.toml",
            "--listen",
            FREE_PORT,
            "--json",
            "--",
            "sh",
            "-c",
            script,
        ];
        let running = folder.spawn(folder.command("env", launcher).args(run));
        wait_for("the command", || std::fs::remove_file(folder.path("started")).ok());
        running.signal(Signal::SIGHUP);
        running
    };
    assert_eq!(hang_up(&["--default-signal=HUP"]).wait().status.code(), Some(129));
    let running = hang_up(&["nohup"]);
    folder.write("go", "");
    assert_eq!(running.wait().json()["evaluations"], 1);
}
