//! Any table is refused, or gives results that export and import again unchanged.
#![no_main]

use std::collections::BTreeSet;
use std::sync::LazyLock;

use igo::spec_file::SpecFile;
use igo_proto::v1::{Evaluation, Parameter, Session, SessionSpec};
use igo_table::{Format, Options, Writer};

const SPEC: &str = r#"[parameters]
x = {}
n = { type = "integer", min = -9, max = 9 }
c = { choices = ["a", "=1", " b,\"\n", "2"] }
m = { type = "binary", size = 2 }
"#;

static PARAMETERS: LazyLock<Vec<Parameter>> = LazyLock::new(|| {
    SpecFile::parse("fuzz.toml".as_ref(), SPEC.as_bytes()).unwrap().spec.parameters
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let Ok((text, _)) = igo::text::decode_strictly(bytes, None) else { return };
    let Some(results) = read(&text).ok().filter(|results| !results.is_empty()) else { return };
    for format in [Format::Csv, Format::JsonLines] {
        let outputs = BTreeSet::from_iter(results.iter().flat_map(|row| row.outputs.keys().cloned()));
        let series = BTreeSet::from_iter(results.iter().flat_map(|row| row.series.keys().cloned()));
        let spec = Some(SessionSpec { parameters: PARAMETERS.clone(), ..Default::default() });
        let [outputs, series] = [outputs, series].map(Vec::from_iter);
        let session = Session { spec, outputs, series, ..Default::default() };
        let writer = Writer::new(format, session);
        let rows: String = results.iter().map(|result| writer.row(result.clone())).collect();
        let export = writer.header() + &rows;
        // As text, since an output may be NaN.
        assert_eq!(format!("{:?}", read(&export).unwrap()), format!("{results:?}"), "{export}");
    }
}

fn read(text: &str) -> Result<Vec<Evaluation>, igo_table::Error> {
    let table = igo_table::read(text, &PARAMETERS, &Options::default())?;
    Ok(table.rows.into_parts().flat_map(|part| part.evaluations).collect())
}
