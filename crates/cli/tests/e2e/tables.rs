//! Reading tables as people save them.

use igo_client::v1::evaluation::Outcome;
use igo_table::values::to_text;
use igo_table::{DecimalMark, Meaning, Options, read};

use crate::specs::spec;

const SPACE: &str = r#"[parameters]
x = { min = -5000, max = 5000 }
n = { type = "integer", min = 1, max = 9 }
solver = { choices = ["cg", "=1+1"] }
on = { type = "binary", size = 2 }
"#;
const HEADER: &str = "x,n,solver,on[0],on[1],value\n";
const CLEAN: [&str; 2] = ["2 1,0 cg 1.5 -> 1234.5", "3 0,1 =1+1 -0.25 -> 0.001"];

/// Each row as its values, in the order of their names, and its outcome.
fn rows_with(space: &str, text: &str, options: &Options) -> Result<Vec<String>, String> {
    let table = read(text, &spec(space).parameters, options).map_err(|error| error.to_string())?;
    let rows = table.rows.into_parts().flat_map(|part| part.evaluations).map(|row| {
        let values: Vec<_> = row.candidate.unwrap().values.values().map(to_text).collect();
        match row.outcome.unwrap() {
            Outcome::Value(value) => format!("{} -> {value:?}", values.join(" ")),
            Outcome::Failure(failure) => {
                format!("{} -> failed: {}", values.join(" "), failure.message)
            }
        }
    });
    Ok(rows.collect())
}

fn rows(text: &str) -> Result<Vec<String>, String> {
    rows_with(SPACE, text, &Options::default())
}

#[test]
fn untidy_tables_read_like_a_clean_one() {
    let tables = [
        "x,n,solver,on[0],on[1],value\n1.5,2,cg,1,0,1234.5\n-0.25,3,=1+1,0,1,1e-3",
        "x,n,solver,on[0],on[1],value\r1.5,2,cg,1,0,1234.5\r-0.25,3,'=1+1,0,1,1D-3\r\u{1a}",
        "sep=;\r\nx;n;solver;on[0];on[1];value\r\n1,5;2;cg;1;0;1.234,5\r\n−0,25;3;=1+1;0;1;0,001\r\n",
        "x;n;solver;on[0];on[1];value\n1.5;2;cg;1;0;1 234.5\n-.25;3;=1+1;0;1;0.001\n",
        "x\tn\tsolver\ton[0]\ton[1]\tvalue\n1.5\t2\tcg\t1\t0\t1,234.5\n-0.25\t3\t=1+1\t0\t1\t1E-03\n",
        "x,n,solver,on[0],on[1],value\n\"1,5\",2,cg,1,0,\"1234,5\"\n\"-0,25\",3,=1+1,0,1,\"0,001\"\n",
        "Runs in March, by x,,\n\n,,\nNote, VALUE ,X,N,Solver,On[0],ON[1]\n\n\"a\nb\",1234.5, 1.5,2.0, CG ,TRUE,FALSE\n\
         ,,,,,,\n,0.001,-0.25,3,=1+1,false,true\n\n",
        "x,n,solver,on[0],on[1],value\n1.5,2,cg,1,0,1234.5,\nx,n,solver,on[0],on[1],value\n-0.25,3,=1+1,0,1,0.001,\n",
        "x, note, n, solver, on[0], on[1], value\n1.5, \"a, b\", 2, cg, 1, 0, 1234.5\n-0.25, , 3, '=1+1, 0, 1, 0.001",
        "x,n,solver,on[0],on[1],value,note\n1.5,2,cg,1,0,1234.5\n-0.25,3,=1+1,0,1,0.001,5\" pipe\n",
        "%eval_id interface      x  n solver on[0] on[1]  value \n1   NO_ID   1.5  2 cg 1 0 1234.5 \n\
         2   APPROX_INTERFACE_1 1 2 cg 1 0 -9 \n   3\tNO_ID -0.25 3 \"=1+1\" 0 1 0.001 \n",
        "# Runs of March\n# x,n,solver,on[0],on[1],value\n1.5e+00,2.0e+00,cg,1.0e+00,0.0e+00,1234.5\n\
         # x,n,solver,on[0],on[1],value\n-0.25,3,=1+1,0,1,0.001\n# the end\n",
        "# x, n, solver, on[0], on[1], value\n1.5 2 cg 1 0 1234.5\n-0.25 3 =1+1 0 1 0.001\n",
        "#x n solver on[0] on[1] value\n1.5,2,cg,1,0,1234.5\n-0.25,3,=1+1,0,1,0.001\n",
        "x n solver on[0] on[1] value\n\n#,x,n,solver,on[0],on[1],value\n1,1.5,2,cg,1,0,1234.5\n2,-0.25,3,=1+1,0,1,0.001",
        "{\"x\":1.5,\"n\":2,\"solver\":\"cg\",\"on\":[true,false],\"value\":1234.5,\"more\":{}}\r\n\n\
         {\"Value\":\"0.001\",\"values\":{\"X\":-0.25,\"n\":3,\"solver\":\"=1+1\",\"on\":[0,1]}}",
    ];
    for table in tables {
        assert_eq!(rows(table), Ok(CLEAN.map(String::from).into()), "{table}");
    }
}

#[test]
fn a_bad_row_is_named_by_line_and_column() {
    let bad_rows = [
        ("abc,2,cg,1,0,1", r#"line 5, column "x": "abc" is not a number"#),
        ("5001,2,cg,1,0,1", r#"line 5, column "x": 5001 is above the max of 5000"#),
        ("nan,2,cg,1,0,1", r#"line 5, column "x": NaN is not a finite number"#),
        ("1,2.5,cg,1,0,1", r#"line 5, column "n": 2.5 is not an integer"#),
        ("1,2,lu,1,0,1", r#"line 5, column "solver": "lu" is not one of "cg", "=1+1""#),
        ("1,2,cg,1,2,1", r#"line 5, column "on[1]": "2" is not a bit"#),
        ("1,2,cg,1,0,", r#"line 5, column "value": there is no value"#),
        ("1,2", r#"line 5, column "solver""#),
        ("1,5,2,cg,1,0,1", "line 5: it has 7 cells, and the header has 6"),
        ("1,2,cg,1,0,\"1\n1,2,cg,1,0,1", "line 5: a quotation mark is never closed"),
        ("1,2,cg,1,0,\"1,234\"", r#"line 5, column "value": "1,234" may be 1234 or 1.234"#),
        ("1,2,cg,1,0,\"1,5\"", r#"line 2 has "0.5" with a decimal point, and line 5 has "1,5""#),
    ];
    for (row, expected) in bad_rows {
        for newline in ["\n", "\r\n", "\r"] {
            let table = format!("{HEADER}0.5,1,cg,0,0,1\n\n\n{row}\n").replace('\n', newline);
            let error = rows(&table).unwrap_err();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}

#[test]
fn a_bad_header_or_file_names_its_cause() {
    let tables = [
        (" \n", "it is empty"),
        (
            "x;n;on[0];on[1];value\n",
            r#"line 1: there is no column for "solver"; the columns are "x", "n""#,
        ),
        ("x,n,solver,on[0],on[1],loss\n", "Name the objective's column with --value"),
        ("x,n,solver,on[0],on[1],value,value\n", r#"columns 6 and 7 are both named "value""#),
        ("x,n,solver,on[1],on[2],value\n", r#""on[2]" is beyond the list's 2 entries"#),
        ("{\"value\": NaN}", "line 1, column 11: expected value; JSON has no NaN"),
        ("1.5 2 1 0\n2.5 3 0 1\n", "line 1: it has no header"),
        ("x n solver on[0] on[1] value note\n1 2 cg 1 0 7\n", "line 2: it has 6 cells"),
        ("%eval_id interface x1 obj_fn\n", r#"the columns are "eval_id", "interface", "x1""#),
        ("[{\"x\": 1}]", "it is a JSON array"),
        ("\n{\"x\": 1,}", "line 2, column 9: trailing comma"),
    ];
    for (table, expected) in tables {
        let error = rows(table).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn options_settle_what_a_table_leaves_open() {
    let table = "x;n;solver;on[0];on[1];Loss\n1.234;2;cg;1;0;7\n";
    let with = |decimal| {
        let options = Options { decimal, value_column: Some("loss".into()), ..Options::default() };
        rows_with(SPACE, table, &options)
    };
    assert!(with(None).unwrap_err().contains("--decimal"));
    assert_eq!(with(Some(DecimalMark::Point)).unwrap(), ["2 1,0 cg 1.234 -> 7.0"]);
    assert_eq!(with(Some(DecimalMark::Comma)).unwrap(), ["2 1,0 cg 1234.0 -> 7.0"]);
}

#[test]
fn a_state_that_is_not_known_needs_its_meaning() {
    let space = "[parameters]\nx = {}";
    let table = "x,value,status\n1,1,0\n2,2,-9\n3,3,On hold\n";
    let error = rows_with(space, table, &Options::default()).unwrap_err();
    assert!(error.starts_with(r#"line 2, column "status": "0" is not a state"#), "{error}");
    let states = [("0", Meaning::Complete), ("-9", Meaning::Failed), ("on_hold", Meaning::Skip)];
    let states = states.map(|(word, meaning)| (word.to_owned(), meaning)).into();
    let read = rows_with(space, table, &Options { states, ..Options::default() });
    assert_eq!(read.unwrap(), ["1.0 -> 1.0", "2.0 -> failed: -9"]);
}

#[test]
fn a_comments_mark_may_begin_a_name_or_a_choice() {
    let space = "[parameters]\n'#colour' = { choices = ['#f00'] }";
    for table in ["#colour,value\n#f00,1\n", "# #colour value\n#f00 1\n"] {
        assert_eq!(rows_with(space, table, &Options::default()).unwrap(), ["#f00 -> 1.0"]);
    }
}

#[test]
fn rays_json_lines_give_each_trials_last_report() {
    let report = |trial: &str, iteration: u32, loss: f64| {
        let config = serde_json::json!({ "x": trial.len() });
        serde_json::json!({ "loss": loss, "x": 9, "trial_id": trial, "training_iteration": iteration, "config": config })
    };
    let text =
        format!("{}\n{}\n{}\n", report("a", 1, 0.5), report("bb", 1, 3.0), report("a", 2, 2.0));
    let (space, value_column) = ("[parameters]\nx = {}", Some("loss".into()));
    let options = Options { value_column, ..Options::default() };
    assert_eq!(rows_with(space, &text, &options).unwrap(), ["2.0 -> 3.0", "1.0 -> 2.0"]);
    let table = read(&text, &spec(space).parameters, &options).unwrap();
    assert_eq!((table.short_trials, table.ignored), (1, vec!["x".to_owned()]));
}

/// The fixture is `study.trials_dataframe().to_csv()` of Optuna 5.1, with a trial in every state.
#[test]
fn optunas_table_gives_its_finished_trials() {
    let space = r#"[parameters]
        x = { min = -5, max = 5 }
        n = { type = "integer", min = 1, max = 9 }
        solver = { choices = ["cg", "=1+1", "größe", "None"] }
        fast = { type = "binary" }
        number = { choices = ["16", "32"] }"#;
    let expected = [
        "0 7 32 =1+1 -0.8297799529742598 -> 7.688534770357965",
        "0 7 32 =1+1 -0.8080548559670522 -> 7.652952650251933",
        "0 3 16 größe 4.682615757193975 -> 24.926890329521306",
        "1 9 32 =1+1 -0.7889237499494781 -> failed: ",
        "0 2 16 None 1.7883553293989092 -> 5.1982147841894815",
        "0 7 32 None -0.8594401218043171 -> 7.738637322967019",
    ];
    let (text, options) = (include_str!("fixtures/optuna.csv"), Options::default());
    assert_eq!(rows_with(space, text, &options).unwrap(), expected);
    let with_metric_name = text.replacen("value", "value_loss", 1);
    assert_eq!(rows_with(space, &with_metric_name, &options).unwrap(), expected);

    let table = read(text, &spec(space).parameters, &options).unwrap();
    let skipped: Vec<_> = table.skipped.into_iter().collect();
    assert_eq!(skipped, [("ended without a whole point", 1), ("pruned", 1), ("unfinished", 2)]);
    let first = table.rows.into_parts().next().unwrap().evaluations.remove(0);
    assert_eq!(first.finished_at.unwrap().to_string(), "2026-12-21T04:47:43.639437Z");
}
