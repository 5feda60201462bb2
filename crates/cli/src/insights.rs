//! What a session's results show, in the terminal and as JSON: its optima, which parameters
//! matter, and how well data fix them.

use std::io;

use igo_client::v1::{self, value::Kind};
use igo_client::{Code, Error, Session};
use igo_table::scale::logarithmic_unit;
use igo_table::values::{self, number_to_json};
use serde_json::{Value as Json, json};

use crate::digits::Digits;
use crate::optima::Optima;
use crate::{fit, print};

/// The most parameters that are listed for one objective, and for each of several.
const ROWS: (usize, usize) = (12, 5);
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
/// The most bars in a curve.
const WIDTH: usize = 16;

#[derive(Default)]
pub struct Insights {
    insights: Vec<v1::Insight>,
    fit: Option<v1::Fit>,
    optima: Optima,
    /// The names of the distinct lists.
    orderings: Vec<String>,
}

impl Insights {
    /// They are an extra, so without them a command goes on. An older server has none.
    pub async fn read(session: &Session, state: &v1::Session) -> Self {
        let has_data = state.spec.as_ref().is_some_and(|spec| !spec.measurements.is_empty());
        let read = async {
            let fit = if has_data { session.fit().await? } else { None };
            let parameters = state.spec.iter().flat_map(|spec| &spec.parameters);
            let orderings =
                parameters.filter(|own| own.distinct).map(|own| own.name.clone()).collect();
            let insights = session.insights().await?;
            Ok(Self { fit, insights, orderings, optima: Optima::read(session, state).await })
        };
        read.await.unwrap_or_else(|error: Error| {
            if error.code() != Some(Code::Unimplemented) {
                print::warning(&format!("the importances could not be read: {error}"));
            }
            Self::default()
        })
    }

    /// Adds them to a session's JSON.
    pub fn add_to(&self, session: &mut Json) {
        let expectation = |own: &v1::Expectation| {
            let [value, low, high] = [own.value, own.low, own.high].map(number_to_json);
            json!({ "at": own.at.as_ref().map(values::value_to_json), "value": value, "low": low, "high": high })
        };
        let effect = |own: &v1::Effect| {
            let curve: Json = own.curve.iter().map(expectation).collect();
            json!({ "parameter": own.parameter, "index": own.index, "importance": own.importance, "curve": curve })
        };
        let insight = |own: &v1::Insight| {
            json!({
                "objective": own.objective,
                "doubt": Some(&own.doubt).filter(|doubt| !doubt.is_empty()),
                "results": own.results,
                "explained": own.explained,
                "effects": own.effects.iter().map(effect).collect::<Json>(),
            })
        };
        session["insights"] = self.insights.iter().map(insight).collect();
        session["fit"] = self.fit.as_ref().map(fit::to_json).into();
        session["optima"] = self.optima.to_json();
    }

    pub fn print(&self, digits: &Digits) -> io::Result<()> {
        self.optima.print(digits)?;
        let most = if self.insights.len() > 1 { ROWS.1 } else { ROWS.0 };
        for insight in &self.insights {
            let (name, doubt) = (igo::text::for_cell(&insight.objective), &insight.doubt);
            let title = if name == "value" {
                "importance".to_owned()
            } else {
                format!("importance for {name}")
            };
            print::line("")?;
            print::line(&if doubt.is_empty() { title } else { format!("{title}: {doubt}") })?;
            let (listed, rest) = insight.effects.split_at(most.min(insight.effects.len()));
            let values = || listed.iter().flat_map(|effect| &effect.curve).map(|at| at.value);
            let range = [values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max)];
            // The curves meet at the best point, which is usually their end that is nearer to zero.
            let unit = logarithmic_unit(values(), range[0].abs().min(range[1].abs()));
            let mut rows: Vec<_> = listed
                .iter()
                .map(|effect| match self.orderings.contains(&effect.parameter) {
                    true => vec![format!("  {}", effect.parameter), percent(effect.importance)],
                    false => row(effect, range, unit),
                })
                .collect();
            if !rest.is_empty() {
                let share = percent(rest.iter().map(|effect| effect.importance).sum());
                rows.push(vec![format!("  {} more", rest.len()), share]);
            }
            print::table(&rows)?;
            if unit.is_some() {
                print::line("  The bars are on a logarithmic scale.")?;
            }
        }
        self.fit.as_ref().map_or(Ok(()), fit::print)
    }
}

/// All curves share one `range` of values, so that a flat one looks flat. With a `unit`, its scale is logarithmic.
fn row(effect: &v1::Effect, [low, high]: [f64; 2], unit: Option<f64>) -> Vec<String> {
    let v1::Effect { parameter, index, importance, curve } = effect;
    let name = index.map_or(format!("  {parameter}"), |index| format!("  {parameter}[{index}]"));
    let mut curve: Vec<_> = curve.iter().collect();
    // Choices have no order of their own.
    if curve.iter().any(|own| matches!(own.at, Some(v1::Value { kind: Some(Kind::Choice(_)) }))) {
        curve.sort_by(|a, b| a.value.total_cmp(&b.value));
    }
    let [first, .., last] = curve[..] else {
        let reason = if curve.is_empty() { "off at the best point" } else { "not varied" };
        return vec![name, percent(*importance), String::new(), reason.to_owned()];
    };
    let width = curve.len().min(WIDTH);
    let bar = |place: usize| {
        let value = curve[place * (curve.len() - 1) / (width - 1)].value;
        let [value, low, high] =
            [value, low, high].map(|own| unit.map_or(own, |unit| (own / unit).asinh()));
        BARS[((8.0 * (value - low) / (high - low)) as usize).min(7)]
    };
    let end = |own: &v1::Expectation| {
        let at = match [own, first, last].map(real) {
            [Some(at), Some(from), Some(to)] => resolved(at, to - from),
            _ => own.at.as_ref().map(values::to_text).unwrap_or_default(),
        };
        match [own.low, own.high].map(|value| resolved(value, high - low)) {
            [low, high] if low == high => format!("at {at}: {low}"),
            [low, high] => format!("at {at}: {low} to {high}"),
        }
    };
    vec![name, percent(*importance), (0..width).map(bar).collect(), end(first), end(last)]
}

fn real(own: &v1::Expectation) -> Option<f64> {
    if let Some(Kind::Real(real)) = own.at.as_ref()?.kind { Some(real) } else { None }
}

/// To three digits, and more where `range` is small beside the value.
fn resolved(value: f64, range: f64) -> String {
    print::to_digits(value, 3 + ((value.abs() / range).log10().round() as usize).min(13))
}

fn percent(share: f64) -> String {
    format!("{:3.0}%", 100.0 * share)
}
