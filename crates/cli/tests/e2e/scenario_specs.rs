//! Seeds, scenarios and scatter in a spec file.

use igo_table::values::value_to_json;
use serde_json::{Value, json};

use crate::harness::Folder;
use crate::specs::spec;

const LINE: &str = "[parameters]\nx = { min = 1, max = 4 }";
const TWO: &str = "scenarios = [{ load = 1 }, { load = 2 }]";

#[test]
fn scenarios_keep_their_types_in_either_form() {
    let settings = [
        "a = 1",
        "b = 1.0",
        "c = '1'",
        "d = true",
        "e = [1, 2]",
        "f = [1, 2.5]",
        "g = ['1']",
        "h = [false]",
    ];
    let inline = spec(&format!("scenarios = [{{ {} }}]\n{LINE}", settings.join(", ")));
    assert_eq!(spec(&format!("{LINE}\n[[scenarios]]\n{}", settings.join("\n"))), inline);
    let values: Value = inline.scenarios[0].values.values().map(value_to_json).collect();
    assert_eq!(values, json!([1, 1.0, "1", true, [1, 2], [1.0, 2.5], ["1"], [false]]));
}

#[test]
fn a_percentage_is_the_share_that_it_stands_for() {
    let parameters = "[parameters]\nx = { scatter = 0.02 }\ny = { scatter = '0.7 %' }";
    let read =
        spec(&format!("min_yield = '99.9%'\n{TWO}\nscenario_weights = 'equal'\n{parameters}"));
    let scatter: Vec<_> =
        read.parameters.iter().map(|own| (own.scatter, own.relative_scatter)).collect();
    assert_eq!((read.min_yield, &scatter[..]), (0.999, &[(0.02, false), (0.007, true)][..]));
    assert_eq!(read.scenario_weights, [1.0, 1.0]);
}

#[test]
fn a_bad_spec_is_refused_with_its_line_and_the_cause() {
    let folder = Folder::new();
    let server = folder.serve("memory");
    let scattered = "y = { min = 1, max = 2, scatter = 0.01 }";
    let weights = |weights: &str| format!("scenario_weights = {weights}\n{TWO}");
    for (top, bottom, problem) in [
        (
            "seeded = true",
            "seed = { min = 0, max = 9 }",
            "line 4: parameter \"seed\": with `seeded`",
        ),
        ("seeded = 1", "", "line 1: seeded: expected true or false"),
        ("", "seeded = true", "line 4: parameter \"seeded\": it must stand above [parameters]"),
        (
            "algorithm.name = 'cma'\nseeded = true",
            "",
            "for seeds, scenarios, scatter or levels, use auto",
        ),
        (
            "scenarios = [{ a = 1 },\n{ b = 1 }]",
            "",
            "line 2: scenarios[1]: it has the settings [\"b\"], and the first has [\"a\"]",
        ),
        (
            "scenarios = [{ x = 1 }]",
            "",
            "line 1: scenarios[0]: the setting \"x\" has the name of a parameter",
        ),
        (
            "scenarios = [{ seed = 1 }]\nseeded = true",
            "",
            "line 1: scenarios[0]: the setting \"seed\"",
        ),
        (
            "scenarios = [{ a = 1 }, { a = 1.0 }]",
            "",
            "line 1: scenarios[1]: it is the same as scenarios[0]",
        ),
        ("scenarios = [{ a = nan }]", "", "line 1: scenarios[0]: the setting \"a\" must be finite"),
        ("scenarios = [{ a = [1, 'b'] }]", "", "line 1: scenarios[0].a: expected a number"),
        (
            "scenarios = [{ a = { b = 1 } }]",
            "",
            "line 1: scenarios[0].a: expected a number, text in quotes",
        ),
        ("scenarios = [1, 2]", "", "line 1: scenarios[0]: expected a table"),
        ("scenarios = { a = [1, 2] }", "", "line 1: scenarios: give a list with a table for each"),
        (
            &format!("max_evaluations = 1\n{TWO}"),
            "",
            "line 1: max_evaluations: it is 1, and one design takes 2 runs",
        ),
        (&weights("[1]"), "", "line 1: scenario_weights: there are 1, and 2 scenarios"),
        (&weights("[1, -1]"), "", "line 1: scenario_weights: they must be finite and not negative"),
        (&weights("'mean'"), "", "line 1: scenario_weights: \"mean\" is not one of equal"),
        (&weights("[]"), "", "line 1: scenario_weights: it is empty"),
        ("scenario_weights = 'equal'", "", "line 1: scenario_weights: there are no `scenarios`"),
        (
            TWO,
            "[measurements.y]\nvalues = [1]\nscenario = 2",
            "line 6: measurements[0].scenario: for \"y\", it is 2",
        ),
        (
            "",
            "y = { scatter = '0.02' }",
            "line 4: parameter \"y\": scatter: \"0.02\" is neither a number",
        ),
        ("", "y = { scatter = -1 }", "line 4: parameter \"y\": its scatter is -1"),
        (
            "",
            "y = { min = 0, max = 1, scatter = 0.3 }",
            "line 4: parameter \"y\": its bounds hold for the made parts",
        ),
        ("", "y = { choices = [1], scatter = 1 }", "line 4: parameter \"y\": scatter: only a real"),
        (
            "min_yield = 0.9",
            "",
            "line 1: min_yield: it has no meaning unless a parameter has scatter",
        ),
        ("min_yield = 99", scattered, "line 1: min_yield: it is 99, and must be a share"),
        ("min_yield = 0", scattered, "line 1: min_yield: it is 0, and must be a share"),
    ] {
        folder.write("s.toml", format!("{top}\n{LINE}\n{bottom}"));
        folder.igo(&["create", "s.toml", "--server", &server.address]).fails_with(&[problem]);
    }
}
