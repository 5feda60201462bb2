//! Outputs that have a parameter's name. Many solvers echo their input, perhaps rounded. Any other
//! value suggests that the result belongs to another point than the one that it is filed under.

use igo_core::{Axis, Point};

use crate::{Kind, Outputs, Parameter, Space};

/// What single precision may lose of a number.
const SINGLE: f64 = 1e-6;
/// An echo with one digit is within this share of the parameter's range.
const OF_THE_RANGE: f64 = 0.05;

/// An output with a parameter's name, and another value.
pub(crate) struct Contradiction<'a> {
    pub(crate) parameter: &'a str,
    output: &'a str,
    told: f64,
    asked: String,
}

impl Contradiction<'_> {
    pub(crate) fn warning(&self, id: u64) -> String {
        let Self { output, told, asked, .. } = self;
        format!(
            "result {id} has the output {output} = {told:?}, but the parameter of that name was \
             {asked}. An output never moves a point. If the evaluation used another value, discard \
             the result and import it with that value; if not, rename the output"
        )
    }
}

impl Space {
    pub(crate) fn contradictions<'a>(
        &'a self,
        point: &'a Point,
        outputs: &'a Outputs,
    ) -> impl Iterator<Item = Contradiction<'a>> {
        outputs.iter().filter_map(|(output, &told)| {
            let (parameter, axis) = self.axis_named(output)?;
            let asked = match axis {
                Some(axis) if self.domain.off_at(point).any(|off| off == axis) => return None,
                Some(axis) => self.unless_echoed(parameter, axis, point, told)?,
                None => "a list".to_owned(),
            };
            Some(Contradiction { parameter: &parameter.name, output, told, asked })
        })
    }

    /// The parameter with the name `x` or `x[3]`, and that axis unless it is a whole list.
    fn axis_named(&self, name: &str) -> Option<(&Parameter, Option<Axis>)> {
        if let Some(&index) = self.places.get(name) {
            let parameter = &self.layout[index].0;
            return Some((parameter, self.axes(index).next().filter(|_| parameter.size <= 1)));
        }
        let (list, entry) = name.strip_suffix(']')?.rsplit_once('[')?;
        let &index = self.places.get(list)?;
        Some((&self.layout[index].0, Some(self.axes(index).nth(entry.parse().ok()?)?)))
    }

    /// The value that was asked for, as text, unless `told` is an echo of it.
    fn unless_echoed(
        &self,
        parameter: &Parameter,
        axis: Axis,
        point: &Point,
        told: f64,
    ) -> Option<String> {
        let is_same = |asked: f64| (asked - told).abs() <= SINGLE * asked.abs();
        match axis {
            Axis::Number(index) if matches!(parameter.kind, Kind::Real { .. }) => {
                let (asked, [min, max]) = (point.numbers[index], self.domain.ends(index));
                let range = min.zip(max).map_or(1.0, |(min, max)| max - min);
                (!is_same(asked) && !is_rounded(asked, told, range)).then(|| format!("{asked:?}"))
            }
            Axis::Number(index) => {
                (!is_same(point.numbers[index])).then(|| point.numbers[index].to_string())
            }
            Axis::Choice(index) => {
                let asked = parameter.all_choices().nth(point.choices[index] as usize)?;
                (!asked.trim().parse().is_ok_and(is_same)).then(|| format!("{asked:?}"))
            }
            Axis::Bit(index) => (told != f64::from(point.bits[index]))
                .then(|| u8::from(point.bits[index]).to_string()),
            _ => None,
        }
    }
}

/// Whether `told` is `asked` with fewer digits, and still near enough to stand for it.
fn is_rounded(asked: f64, told: f64, range: f64) -> bool {
    let text = format!("{told:e}");
    let Some((mantissa, exponent)) = text.split_once('e') else { return false };
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count() as i32;
    let exponent: i32 = exponent.parse().unwrap_or(0);
    // The slack lets a tie be rounded either way.
    let unit_at = |digits: i32| (1.0 + SINGLE) * 10_f64.powi(exponent + 1 - digits);
    let gap = (asked - told).abs();
    match digits {
        // Some programs cut the rest off.
        3.. => gap < unit_at(digits),
        _ if told != 0.0 && gap <= unit_at(2) / 2.0 => true,
        _ => gap <= (unit_at(digits).min(1.0) / 2.0).min(OF_THE_RANGE * range),
    }
}
