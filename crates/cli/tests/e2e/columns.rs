//! Data files as people save them, and result files as solvers write them.

use igo::objective::output::Named;
use igo::objective::results::read_result;
use igo::spec_file::SpecFile;

use crate::harness::Folder;
use crate::specs::SPHERE;

const KEYS: &str = "errors = 'sigma'\nalong = 'time'";

/// The values, the errors and the places that a file gives for `head`.
fn data(file: impl AsRef<[u8]>, keys: &str) -> Result<String, String> {
    let folder = Folder::new();
    folder.write("wells.csv", file);
    folder.write("spec.toml", format!("{SPHERE}[measurements.head]\nfile = 'wells.csv'\n{keys}"));
    let file = SpecFile::read(&folder.path("spec.toml")).map_err(|error| error.to_string())?;
    let own = &file.spec.measurements[0];
    Ok(format!("{:?} {:?} {:?}", own.values, own.errors, own.at))
}

fn result(text: &str, needed: &[&str]) -> Result<String, String> {
    let needed: Vec<_> = needed.iter().map(|name| name.to_string()).collect();
    let mut outputs = Named::new(&needed);
    read_result(text, &mut outputs)?;
    let readings = outputs.into_readings()?;
    let numbers = readings.outputs.iter().map(|(name, number)| format!("{name}={number}"));
    let series = readings.series.iter().map(|(name, all)| format!("{name}={all:?}"));
    Ok(numbers.chain(series).collect::<Vec<_>>().join(" "))
}

#[test]
fn data_as_people_save_them_are_the_same_data() {
    let clean = "time,head,sigma\n0,1204.5,0.25\n1.5,,0.5\n3,-2,1\n";
    let expected = "[1204.5, NaN, -2.0] [0.25, 0.5, 1.0] [0.0, 1.5, 3.0]";
    for file in [
        clean,
        "\u{feff}time;head;sigma\r\n0;1.204,5;0,25\r\n1,5;;0,5\r\n3;-2;1\r\n",
        "Time and head, 2024\nrate,100\n\n,,\nTime,Head,Sigma\ns,m,m\n0,1204.5,0.25\n,,\n\n1.5,NA,0.5\n3,-2,1",
        "well\ttime [s]\thead (m)\tsigma\tnote\nW 1\t0\t1204,5\t0,25\tdry; cold\nW 1\t1,5\t#N/A\t0,5\nW 2\t3\t-2\t1\n",
        "\"time\", \"head\", \"sigma\",\n0, 1204.5, 0.25,\n1.5, , 0.5,\n3, -2, 1,\n",
        "time,head,sigma\n0,\"1204,5\",\"0,25\"\n\"1,5\",,\"0,5\"\ntime,head,sigma\n3,-2,1\n",
        "time|head|sigma\n-|-|-\n0|1204.5|0.25\n1.5|-|0.5\n3|-2|1\n",
        "# by numpy\n# time head sigma\n0e0,1.2045e3,2.5e-1\n1.5,nan,0.5\n# a remark\n3,-2,1\n",
        "The head at time\n time  head  sigma\n 0  1204,5  0,25\n 1,5  -  0,5\n 3  -2  1\n",
    ] {
        assert_eq!(data(file, KEYS).as_deref(), Ok(expected), "{file}");
    }
    let utf16: Vec<u8> =
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(data(utf16, KEYS).as_deref(), Ok(expected));
    assert_eq!(data("head (m)\n1,5\n2,25\n", "errors = 2").unwrap(), "[1.5, 2.25] [2.0] []");
    assert_eq!(data("0 5\n1 6\n", "column = 'column2'").unwrap(), "[5.0, 6.0] [] []");
    assert_eq!(data("t;head\n1;1.234\n", "decimal = 'point'").unwrap(), "[1.234] [] []");
}

#[test]
fn bad_data_are_refused_with_their_place() {
    let rows = |rows: &str| format!("time,head,sigma\n{rows}");
    for (file, problem) in [
        (rows("0,1,1\n1,2,0"), r#"line 3, column "sigma": an error must be positive, not 0"#),
        (rows("0,1,\n"), r#"line 2, column "sigma": a measured value needs its error"#),
        (rows("0,1,1\n,1,1\n"), r#"line 3, column "time": a measured value needs its place"#),
        (rows("0,1.2x,1\n1,2,1"), r#"line 2, column "head": "1.2x" is not a number"#),
        (rows("0,1,1\n1,2,5,1\n2,1,1"), "line 3: it has 4 cells, and the table has 3 columns"),
        (rows("0,,1\n"), r#"the column "head" has no numbers"#),
        (rows(""), "it has no rows of numbers"),
        (
            "time,hed,sigma\n0,1,1".into(),
            r#"no column "head"; the columns are "time", "hed", "sigma""#,
        ),
        ("time,head,head,sigma\n0,1,2,1".into(), r#"columns 2 and 3 are both named "head""#),
        (
            "time;head;sigma\n0;1.234;1".into(),
            r#"may be 1234 or 1.234: say which with decimal = "point""#,
        ),
        ("PK\u{3}\u{4}".into(), "it is a workbook"),
    ] {
        let refusal = data(&file, KEYS).unwrap_err();
        assert!(
            refusal.contains(problem)
                && refusal.contains("line 4: measurements.head.file: wells.csv"),
            "{refusal}"
        );
    }
    assert!(data("head\n1", "values = [1]").unwrap_err().contains("`file` or `values`"));
}

#[test]
fn solvers_tables_become_series() {
    let forces = "# Force\n# CofR  : (0 0 0)\n#\n# Time  \t(total_x total_y total_z)\n1  \t(2e2 1 -7)\n2  \t(3e2 1 -8)\n";
    let probes = "# Probe 0 (1 0 0)\n# Probe 1 (2 0.5 0)\n#  Probe  0  1\n#  Time\n  1  -0.125  0.5\n  2  -0.25  0.75\n";
    for (file, expected) in [
        (
            " 0e0  5e0  0e0  7e0 \n 1e0  6e0  1e0  8e0 \n",
            "column1=[0.0, 1.0] column2=[5.0, 6.0] column3=[0.0, 1.0] column4=[7.0, 8.0]",
        ),
        (
            " f  v(out)  v(out)  f  v(in,out) \n 1  2  3  1  4 \n 5  6  7  5  8 \n",
            "f=[1.0, 5.0] v(in,out)=[4.0, 8.0] v(out)=[2.0, 6.0] v(out)_2=[3.0, 7.0]",
        ),
        (forces, "Time=[1.0, 2.0] total_x=[200.0, 300.0] total_y=[1.0, 1.0] total_z=[-7.0, -8.0]"),
        (probes, "Time=[1.0, 2.0] column2=[-0.125, -0.25] column3=[0.5, 0.75]"),
        (
            "# Residuals\n# Time  \tp_solver\tCd(f)  \n1  \tGAMG\t0.5\n2  \tGAMG\tN/A\n",
            "Cd(f)=[0.5, NaN] Time=[1.0, 2.0]",
        ),
        ("t;y\n1.000;2.125\n2.000;4.250\n", "t=[1.0, 2.0] y=[2.125, 4.25]"),
        ("1.5\n2.5\n", "column1=[1.5, 2.5]"),
        ("mass,drag\n3,0.5\n", "drag=0.5 mass=3"),
        ("1.5D+03\n", "value=1500"),
        (
            "{\n \"y\": [[1, 2],\n [3, NaN]]\n}",
            "y[0][0]=1 y[0][1]=2 y[1][0]=3 y[1][1]=NaN y=[1.0, 2.0, 3.0, NaN]",
        ),
    ] {
        assert_eq!(result(file, &[]).as_deref(), Ok(expected), "{file}");
    }
    assert!(result("t,y\n1,2\n2,***\n", &["y"]).unwrap_err().contains("line 3, column \"y\""));
    assert!(result(&"1 ".repeat(10_001), &[]).unwrap_err().contains("10000 columns"));
    assert!(result("t y\n1 2\n2 3\n3", &["y"]).unwrap_err().contains("line 4: it has 1 cells"));
}

#[test]
fn a_list_keeps_its_entries_as_outputs_unless_it_is_long_or_needed_whole() {
    let json = r#"{"a": [1, 2], "b": [3]}"#;
    assert_eq!(result(json, &["a[1]"]).unwrap(), "a[0]=1 a[1]=2 b[0]=3 a=[1.0, 2.0] b=[3.0]");
    assert_eq!(result(json, &["a"]).unwrap(), "a=[1.0, 2.0] b=[3.0]");
    assert_eq!(result("[1, 2]", &["a"]).unwrap(), "a=[1.0, 2.0]");
    let with = |count| format!(r#"{{"a": {:?}, "b": [3]}}"#, vec![7; count]);
    assert!(result(&with(2000), &["a[1500]"]).unwrap().starts_with("a[1500]=7 b[0]=3 a=[7.0, "));
    assert_eq!(result(&with(100_000), &["b"]).unwrap(), "b=[3.0]");
    assert!(result(&with(100_001), &["a"]).unwrap_err().contains("limit of 100000"));
}
