//! Fitting a command to data, from the spec file to the error bars.

use crate::harness::Folder;

const SPEC: &str = r#"max_evaluations = 30
seed = 1
[parameters]
offset = { min = -10, max = 10 }
slope = { min = -10, max = 10 }
[measurements.y]
file = "data.csv"
errors = 0.5
along = "t"
"#;
/// A straight line, at steps of its own. It counts its runs.
const LINE: &str = r#"echo >> runs; awk 'BEGIN { print "t y"; for (t = -3; t <= 3; t += 1.5) printf "%g %.15g\n", t, {offset} + t * ({slope}) }' > line.txt"#;

fn run(folder: &Folder, flags: &[&str]) -> crate::harness::Ended {
    folder.start_run(&[flags, &["--result", "line.txt"]].concat(), LINE).wait()
}

#[track_caller]
fn assert_near(found: &serde_json::Value, expected: f64, within: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < within, "{found} is not {expected}");
}

#[test]
fn a_line_is_fitted_with_the_errors_of_linear_regression_and_again_to_new_data() {
    let folder = Folder::new();
    folder.write("spec.toml", SPEC);
    // The line 1 + 2t, and residuals that are orthogonal to it.
    folder.write("data.csv", "t,y\n-2,-2.5\n-1,-1.5\n0,\n1,2.5\n2,5.5\n");
    let end = run(&folder, &["--json"]).json();
    assert_near(&end["best"]["value"], 4.0, 0.01);
    for (k, (value, error)) in [(1.0, 0.25), (2.0, 0.5 / 10_f64.sqrt())].into_iter().enumerate() {
        let estimate = &end["fit"]["estimates"][k];
        assert_near(&estimate["value"], value, 0.02);
        assert_near(&estimate["error"], error, 0.1 * error);
        assert_eq!(estimate["determined"], true);
    }
    assert_near(&end["fit"]["correlations"][0][1], 0.0, 0.05);
    let shown = folder.local(&["show", "spec"]).ok();
    assert!(shown.contains(" y, t; `igo export` has their numbers"), "{shown}");
    assert!(shown.contains("  slope   2.00 ± 0.16  95%: 1."), "{shown}");

    folder.write("data.csv", "t,y\n-2,-3\n2,5\n");
    run(&folder, &[]).fails_with(&["\"y\" has changed in its values", "--amend"]);
    assert_near(&run(&folder, &["--amend", "--json"]).json()["best"]["value"], 0.0, 0.01);
    assert_eq!(folder.read("runs").len(), 30);
}

#[test]
fn a_bad_measurement_or_expression_is_refused_with_its_line() {
    let folder = Folder::new();
    folder.write("data.csv", "t,y\n0,1\n9,2\n");
    for (spec, words) in [
        (SPEC.replace("0.5", "-1"), ["line 8", "measurements[0].errors"]),
        (SPEC.replace("0.5", "[1, 2, 3]"), ["line 8", "there are 3 for 2 values"]),
        (SPEC.replace("data.csv", "none.csv"), ["line 7", "none.csv: No such file"]),
        (SPEC.replace("errors", "eror"), ["line 8", "unknown key"]),
        (SPEC.replace("file = \"data.csv\"", "values = [1]"), ["line 6", "measurements[0].at"]),
        (format!("{SPEC}[derived]\npeak = 'max(y'"), ["line 11", "derived.peak: at character"]),
        (SPEC.to_owned(), ["first result cannot be judged", "does not cover the datum at 9"]),
    ] {
        folder.write("spec.toml", spec);
        run(&folder, &[]).fails_with(&words);
    }
    assert_eq!(folder.read("runs").len(), 1);
}
