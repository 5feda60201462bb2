//! Any table is refused, or gives results that export and import again unchanged.
#![no_main]

use std::collections::BTreeSet;
use std::sync::LazyLock;

use igo::spec_file::SpecFile;
use igo_proto::v1::{Evaluation, Session, SessionSpec};
use igo_table::{Format, Options, Writer};

const SPEC: &str = r#"[parameters]
x = {}
n = { type = "integer", min = -9, max = 9 }
c = { choices = ["a", "=1", " b,\"\n", "2"] }
m = { type = "binary", size = 2 }
"#;
const SETTINGS: &str = r#"seeded = true
scenarios = [{ load = 1, scenario = "=a", p = [true] }, { load = 1.5, scenario = "007", p = [false, true] }]
"#;

const LEVELS: &str = r#"levels = [{ mesh = 20, level = [0.5] }, { mesh = 100, level = [1, 2] }]
"#;

static SPECS: LazyLock<[SessionSpec; 3]> = LazyLock::new(|| {
    let parse = |top| SpecFile::parse("fuzz.toml".as_ref(), [top, SPEC].concat().as_bytes());
    ["", SETTINGS, LEVELS].map(|top| parse(top).unwrap().spec)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| SPECS.iter().for_each(|spec| check(bytes, spec)));

fn check(bytes: &[u8], spec: &SessionSpec) {
    let Ok((text, _)) = igo::text::decode_strictly(bytes, None) else { return };
    for result in read(&text, spec, Some("old")).unwrap_or_default() {
        assert!(!result.learned_from.is_empty());
    }
    let Ok(mut results) = read(&text, spec, None) else { return };
    // Only a server makes a whole point of an earlier study's.
    results.retain(|result| result.learned_from.is_empty());
    if results.is_empty() {
        return;
    }
    for format in [Format::Csv, Format::JsonLines] {
        let outputs = BTreeSet::from_iter(results.iter().flat_map(|row| row.outputs.keys().cloned()));
        let series = BTreeSet::from_iter(results.iter().flat_map(|row| row.series.keys().cloned()));
        let [outputs, series] = [outputs, series].map(Vec::from_iter);
        let session = Session { spec: Some(spec.clone()), outputs, series, ..Default::default() };
        let writer = Writer::new(format, session);
        let rows: String = results.iter().map(|result| writer.row(result.clone())).collect();
        let export = writer.header() + &rows;
        // As text, since an output may be NaN.
        let again = read(&export, spec, None).unwrap();
        assert_eq!(format!("{again:?}"), format!("{results:?}"), "{export}");
    }
}

fn read(text: &str, spec: &SessionSpec, earlier: Option<&str>) -> Result<Vec<Evaluation>, igo_table::Error> {
    let (seeded, scenarios) = (spec.seeded, spec.scenarios.clone());
    let (levels, earlier) = (igo_table::inputs::levels(spec), earlier.map(str::to_owned));
    let options = Options { seeded, scenarios, levels, earlier, ..Options::default() };
    let table = igo_table::read(text, &spec.parameters, &options)?;
    Ok(table.rows.into_parts().flat_map(|part| part.evaluations).collect())
}
