//! A session's distinct optima, in the terminal and as JSON.

use std::io;

use igo_client::{Code, Session, v1};
use igo_table::inputs;
use igo_table::optima::differences;
use serde_json::{Value as Json, json};

use crate::digits::Digits;
use crate::print;

#[derive(Default)]
pub struct Optima {
    inputs: Vec<v1::Parameter>,
    /// Best first.
    all: Vec<(v1::Evaluation, v1::Optimum)>,
}

impl Optima {
    /// They are an extra, so without them a command goes on. An older server has none.
    pub async fn read(session: &Session, state: &v1::Session) -> Self {
        if print::has_front(state) {
            return Self::default();
        }
        let all = session.optima().await.unwrap_or_else(|error| {
            if error.code() != Some(Code::Unimplemented) {
                print::warning(&format!("the optima could not be read: {error}"));
            }
            Vec::new()
        });
        Self { inputs: state.spec.as_ref().map(inputs::of).unwrap_or_default(), all }
    }

    pub fn to_json(&self) -> Json {
        let difference = |own: &v1::Difference| json!({ "parameter": own.parameter, "index": own.index, "share": own.share });
        let member = |(result, optimum): &(_, v1::Optimum)| {
            let mut member = print::result_json(&self.inputs, result);
            member["differences"] = optimum.differences.iter().map(difference).collect();
            member
        };
        self.all.iter().map(member).collect()
    }

    /// Prints nothing unless there are several.
    pub fn print(&self, digits: &Digits) -> io::Result<()> {
        let [(best, _), _, ..] = &self.all[..] else { return Ok(()) };
        let entries = |parameter: &_, value: &_| digits.entries(parameter, value);
        let row = |(rank, (result, optimum)): (usize, &(v1::Evaluation, _))| {
            let how = match rank {
                0 => "the best".to_owned(),
                _ => differences(&self.inputs, [best, result], optimum, entries),
            };
            let value = digits.value(print::value(result).unwrap_or(f64::NAN));
            [format!("  {}", print::id(result)), value, how]
        };
        let count = self.all.len();
        print::line(&format!("\n{count} distinct optima; `igo export --optima` has their points"))?;
        let header = ["  ID", "VALUE", "HOW IT DIFFERS"].map(str::to_owned);
        let rows = [header].into_iter().chain(self.all.iter().enumerate().map(row));
        print::table(&rows.collect::<Vec<_>>())
    }
}
