//! The tables of `[measurements]`, with the data of the files that they name.

use std::path::Path;

use anyhow::{bail, ensure};
use igo_client::v1;
use igo_table::{Columns, DecimalMark};

use super::fields::{Field, Fields, Problem};
use crate::text;

const KEYS: &[&str] =
    &["file", "column", "values", "errors", "along", "at", "loss", "output", "decimal", "scenario"];
const REMEDY: &str = "decimal = \"point\" or decimal = \"comma\"";

/// The names of the columns that stand in for lists.
struct Sources {
    values: String,
    errors: Option<String>,
    at: Option<String>,
}

/// `folder` is that of the spec file, and `offsets` gets the place of each table and key. A name may
/// have a list of tables, as for one output in several scenarios.
pub(super) fn read_all(
    top: &Fields,
    folder: &Path,
    offsets: &mut Vec<(String, usize)>,
) -> Result<Vec<v1::Measurement>, Problem> {
    let Some(field) = top.get("measurements") else { return Ok(Vec::new()) };
    let named = field.table("[measurements.NAME]", |name| format!("measurements.{name}"))?;
    let mut all = Vec::new();
    for (name, tables) in &named.entries {
        let fields = named.list(name, |own| Ok(own.clone()))?;
        if fields.is_empty() {
            return Err(tables.problem("it is empty"));
        }
        for field in fields {
            let keys =
                field.table("{ values = [1, 2] }", |key| format!("{}.{key}", field.label))?;
            let label = format!("measurements[{}]", all.len());
            offsets.extend(
                keys.entries.iter().map(|(key, own)| (format!("{label}.{key}"), own.offset)),
            );
            offsets.push((label, field.offset));
            all.push(read(name, &field, &keys, folder)?);
        }
    }
    Ok(all)
}

fn read(
    name: &str,
    field: &Field,
    keys: &Fields,
    folder: &Path,
) -> Result<v1::Measurement, Problem> {
    keys.allow("a measurement", KEYS)?;
    let column = |key| keys.get(key).filter(|own| own.is_text()).map(Field::text).transpose();
    let list =
        |key| if column(key)?.is_some() { Ok(Vec::new()) } else { keys.list(key, Field::number) };
    let loss = keys.optional("loss", |own| own.word(&["squares", "huber", "cauchy"]))?;
    let mut measurement = v1::Measurement {
        output: keys.optional("output", Field::text)?.unwrap_or_else(|| name.to_owned()),
        values: keys.list("values", Field::number)?,
        errors: list("errors")?,
        along: keys.or_default("along", Field::text)?,
        at: list("at")?,
        loss: loss.filter(|loss| *loss != "squares").unwrap_or_default().to_owned(),
        scenario: keys.optional("scenario", Field::integer)?,
    };
    let Some(file) = keys.get("file") else {
        let mut named =
            ["column", "errors", "at", "decimal"].into_iter().filter_map(|key| keys.get(key));
        return named
            .find(|own| own.is_text())
            .map_or(Ok(measurement), |own| Err(own.problem("this needs a `file`")));
    };
    if keys.get("values").is_some() {
        return Err(field.problem("give `file` or `values`, not both"));
    }
    let along = Some(measurement.along.clone())
        .filter(|along| !along.is_empty() && keys.get("at").is_none());
    let sources = Sources {
        values: keys.optional("column", Field::text)?.unwrap_or_else(|| name.to_owned()),
        errors: column("errors")?,
        at: column("at")?.or(along),
    };
    let decimal = keys.optional("decimal", |own| own.word(&["point", "comma"]))?;
    let decimal =
        decimal.map(|mark| if mark == "point" { DecimalMark::Point } else { DecimalMark::Comma });
    let path = file.text()?;
    text::read_table(&folder.join(&path))
        .and_then(|text| sources.fill(&mut measurement, &text, decimal))
        .map_err(|error| file.problem(&format!("{path}: {error}")))?;
    Ok(measurement)
}

impl Sources {
    fn fill(
        &self,
        measurement: &mut v1::Measurement,
        text: &str,
        decimal: Option<DecimalMark>,
    ) -> anyhow::Result<()> {
        let names: Vec<_> =
            [&self.values].into_iter().chain(&self.errors).chain(&self.at).cloned().collect();
        let table = Columns::new(text, &names)?;
        let mut columns = table.select(&names, decimal, REMEDY)?.into_iter();
        let values = columns.next().unwrap_or_default();
        let [errors, at] =
            [&self.errors, &self.at].map(|name| name.as_ref().and_then(|_| columns.next()));
        let is_measured = |row: &usize| !values[*row].is_nan();
        ensure!(
            (0..values.len()).any(|row| is_measured(&row)),
            "the column {:?} has no numbers",
            self.values
        );
        for row in (0..values.len()).filter(is_measured) {
            let (name, problem) =
                match [&errors, &at].map(|column| column.as_ref().map(|own| own[row])) {
                    [Some(error), _] if error.is_nan() => {
                        (&self.errors, "a measured value needs its error".to_owned())
                    }
                    [Some(error), _] if error <= 0.0 => {
                        (&self.errors, format!("an error must be positive, not {error}"))
                    }
                    [_, Some(at)] if at.is_nan() => {
                        (&self.at, "a measured value needs its place".to_owned())
                    }
                    _ => continue,
                };
            bail!(
                "line {}, column {:?}: {problem}",
                table.line(row),
                name.as_deref().unwrap_or_default()
            );
        }
        measurement.errors.extend(errors.unwrap_or_default());
        measurement.at.extend(at.unwrap_or_default());
        measurement.values = values;
        Ok(())
    }
}
