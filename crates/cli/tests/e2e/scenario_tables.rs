//! Seeds and scenarios in tables, out and in.

use igo_table::values::to_pairs;
use igo_table::{Options, read};
use serde_json::{Value, json};

use crate::harness::Folder;
use crate::specs::spec;

/// Two settings have the names of an export's own columns.
const SPEC: &str = "seed = 1\nseeded = true\nmax_evaluations = 21\nscenarios = [
    { load = 1, scenario = '=cold, dry', state = true, steps = [0.1] },
    { load = 1.4, scenario = '007', state = false, steps = [0.3333333333333333, 2] },
]\n[parameters]\nx = { min = 0, max = 4 }";
const HEADER: &str = "x,seed,load,scenario,params_state,steps[0],steps[1],value\n";
const COLD: &str = "load=1 scenario==cold, dry state=1 steps=0.1 x=2.0";
const HOT: &str = "load=1.4 scenario=007 seed=12 state=0 steps=0.3333333333333333,2.0 x=2.5";

fn runs(text: &str, options: Options) -> Result<Vec<String>, String> {
    let spec = spec(SPEC);
    let options = Options { seeded: true, scenarios: spec.scenarios, ..options };
    let table = read(text, &spec.parameters, &options).map_err(|error| error.to_string())?;
    let rows = table.rows.into_parts().flat_map(|part| part.evaluations);
    Ok(rows.map(|row| to_pairs(&row.candidate.unwrap().values)).collect())
}

#[test]
fn an_export_has_every_run_and_comes_back_with_its_seed_and_scenario() {
    let folder = Folder::new();
    folder.create("spec", SPEC);
    folder.write("lone", format!("{HEADER}3.21,,1.4,007,0,0.3333333333333333,2,99\n"));
    folder.local(&["import", "spec", "lone"]).ok();
    let solver =
        "awk 'BEGIN { print \"partial = 1\"; print {load} * ({x} - 1)^2 + {seed} % 97 / 97 }'";
    let end = folder.start_run(&["--json"], solver).wait().json();
    folder.write("lone", format!("{HEADER}3.45,8,1.4,007,0,0.3333333333333333,2,99\n"));
    folder.local(&["import", "spec", "lone"]).ok();
    let csv = folder.local(&["export", "spec"]).ok();
    let header = "id,value,x,seed,load,scenario,params_state,steps[0],steps[1],partial,state,failure,worker,\
        started_at,finished_at,offers,origin,searcher,origin_scenario,origin_partial,confirms";
    let lines: Vec<_> = csv.lines().collect();
    assert_eq!((lines[0], lines.len()), (header, 24));
    assert!(
        lines[1].contains(",99.0,3.21,,1.4,007,0,") && lines[1].contains(",imported,,1,"),
        "{csv}"
    );
    assert!(
        lines[23].contains(",99.0,3.45,8,1.4,") && lines[23].ends_with(",1,true,false"),
        "{csv}"
    );

    let facts = |name: &str| -> Vec<Value> {
        let rows = folder.local(&["export", name, "--json"]).rows();
        rows.iter()
            .map(|row| {
                json!(["values", "value", "outputs", "scenario", "partial"].map(|key| &row[key]))
            })
            .collect()
    };
    for format in ["csv", "jsonl"] {
        folder.create(format, SPEC);
        folder.local(&["export", "spec", "--format", format, "-o", "table"]).ok();
        for (name, added) in [(format, 23), (format, 0), ("spec", 0)] {
            let imported = folder.local(&["import", name, "table", "--json"]);
            assert_eq!(imported.stderr, "");
            assert_eq!(imported.json()["added"], added);
        }
        assert_eq!(facts(format), facts("spec"));
        assert_eq!(
            folder.local(&["show", format, "--json"]).json()["best"]["values"],
            end["best"]["values"]
        );
    }
}

#[test]
fn settings_are_known_however_a_table_spells_them() {
    for table in [
        &format!("{HEADER}2,,1,\"'=cold, dry\",1,0.1,,5\n2.5,12,1.4,007,0,0.3333333333333333,2,6"),
        "Value;X;Seed;Load;Scenario;params_state;steps[0];steps[1]\n5;2;;1,0;=Cold, dry;TRUE;0,1;\n6;2,5;12,0;1,40;7;FALSE;0,333333333333333;2",
        r#"{"x": 2, "load": 1.0, "scenario": "=cold, dry", "params_state": true, "steps": [0.10000000149011612], "value": 5}
           {"values": {"x": 2.5, "seed": 12, "load": 1.4, "scenario": "007", "state": false, "steps": [0.33333334, 2]}, "value": 6}"#,
    ] {
        assert_eq!(
            runs(table, Options::default()),
            Ok(vec![COLD.to_owned(), HOT.to_owned()]),
            "{table}"
        );
    }
    let fills = [("load", "1"), ("scenario", "=cold, dry"), ("state", "true"), ("steps[0]", "0.1")];
    let fills = fills.map(|(name, text)| (name.to_owned(), text.to_owned())).into();
    assert_eq!(runs("x,value\n2,5", Options { fills, ..Options::default() }).unwrap(), [COLD]);
}

#[test]
fn a_row_of_no_scenario_or_with_a_bad_seed_is_refused_with_the_cause() {
    let lacking = runs("x,seed,value\n1,2,3", Options::default()).unwrap_err();
    assert!(
        lacking.contains("no column for \"load\"") && lacking.contains("scenarios are unknown"),
        "{lacking}"
    );
    for (row, problem, is_outside) in [
        (
            "2,1,,007,0,0.3333333333333333,2,6",
            "line 2, column \"load\": it is empty, so the run's scenario is unknown",
            false,
        ),
        (
            "2,1,1.2,007,0,0.1,2,6",
            "line 2, column \"load\": no scenario has \"1.2\"; they have \"1\", \"1.4\"",
            true,
        ),
        (
            "2,1,1,007,0,0.1,,6",
            "line 2: no scenario has these settings together: \"load=1\", \"scenario=007\"",
            true,
        ),
        ("2,1,n/a,007,0,0.1,,6", "line 2, column \"load\": \"n/a\" is not a number", false),
        (
            "2,1.5,1,007,0,0.1,,6",
            "line 2, column \"seed\": 1.5 is not a whole number from 0 to 2147483647",
            false,
        ),
        ("2,2147483648,1,007,0,0.1,,6", "line 2, column \"seed\": 2147483648 is not", false),
    ] {
        let table = format!("{HEADER}{row}");
        let error = runs(&table, Options::default()).unwrap_err();
        assert!(error.starts_with(problem), "{error}");
        let skipping = runs(&table, Options { skips_outside: true, ..Options::default() });
        assert_eq!(skipping, if is_outside { Ok(Vec::new()) } else { Err(error) });
    }
}

#[test]
fn a_large_whole_setting_is_not_taken_for_its_neighbour() {
    let spec = spec("scenarios = [{ case = 20270102 }]\n[parameters]\nx = {}");
    let options = Options { scenarios: spec.scenarios, ..Options::default() };
    let error = read("x,case,value\n1,20270103,2", &spec.parameters, &options).unwrap_err();
    assert!(error.to_string().contains("no scenario has \"20270103\""), "{error}");
}
