//! How many digits the terminal shows of a session's numbers.

use std::cell::Cell;

use igo_client::v1;
use igo_table::{digits, scale, values};

/// Writes numbers as text, and remembers whether any lost a digit.
pub struct Digits {
    is_exact: bool,
    tolerance: f64,
    least_gain: Option<f64>,
    has_rounded: Cell<bool>,
}

impl Digits {
    /// Those that matter in this session.
    pub fn of(session: &v1::Session) -> Self {
        Self {
            is_exact: false,
            tolerance: session.spec.as_ref().map_or(0.0, |spec| spec.tolerance),
            least_gain: session.advice.as_ref().and_then(|advice| advice.least_gain),
            has_rounded: Cell::new(false),
        }
    }

    /// All of them instead, if `is_exact`.
    pub fn exact_if(self, is_exact: bool) -> Self {
        Self { is_exact, ..self }
    }

    pub fn value(&self, value: f64) -> String {
        let rounded = digits::value(value, self.tolerance, self.least_gain);
        self.choose(format!("{value:?}"), format!("{rounded:?}"))
    }

    pub fn output(&self, number: f64) -> String {
        self.choose(format!("{number:?}"), format!("{:?}", digits::output(number)))
    }

    /// Such as "50.3 (95%: 49.1 to 51.5)".
    pub fn estimate(&self, own: &v1::Estimate) -> String {
        let [value, low, high] = match self.is_exact {
            true => [own.value, own.low, own.high].map(|number| format!("{number:?}")),
            false => scale::rounded_interval(own),
        };
        format!("{value} (95%: {low} to {high})")
    }

    pub fn entries(&self, parameter: &v1::Parameter, value: &v1::Value) -> Vec<String> {
        self.choose(values::entries(value), digits::entries(parameter, value))
    }

    pub fn has_rounded(&self) -> bool {
        self.has_rounded.get()
    }

    fn choose<T: PartialEq>(&self, exact: T, rounded: T) -> T {
        if self.is_exact || exact == rounded {
            return exact;
        }
        self.has_rounded.set(true);
        rounded
    }
}
