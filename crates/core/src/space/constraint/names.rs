//! What the names in constraints stand for.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::base::limits::{MAX_INPUTS, MAX_OUTPUTS};
use crate::expr::{Interval, Term, Vocabulary};
use crate::space::{Axis, Domain, Encoding, Ladder, Point, When};

/// Where a parameter lies in a [`Domain`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Symbol<'a> {
    kind: Kind,
    first: usize,
    size: Option<usize>,
    choices: &'a [String],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Kind {
    Number,
    Choice,
    Bit,
    /// One while the domain's switch at this position is on, and else zero. No repair moves it.
    Gate,
}

impl<'a> Symbol<'a> {
    /// The number at this position.
    pub fn number(first: usize) -> Self {
        Self { kind: Kind::Number, first, size: None, choices: &[] }
    }

    /// The bit at this position, which counts as 0 or 1.
    pub fn bit(first: usize) -> Self {
        Self { kind: Kind::Bit, ..Self::number(first) }
    }

    /// The choice at this position. A constraint can use it if all its `choices` read as numbers.
    pub fn choice(first: usize, choices: &'a [String]) -> Self {
        Self { kind: Kind::Choice, choices, ..Self::number(first) }
    }

    /// A list of so many entries, from that position on.
    #[must_use]
    pub fn list(self, size: usize) -> Self {
        Self { size: Some(size), ..self }
    }
}

/// One axis of the domain that a constraint names, or a gate.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Input {
    pub(super) kind: Kind,
    pub(super) index: usize,
    /// The value of each choice.
    pub(super) values: Vec<f64>,
    pub(super) range: Interval,
    /// Set where the point holds a place on it, and not the value.
    #[serde(default)]
    pub(super) ladder: Option<Ladder>,
    /// What opens a gate.
    #[serde(default)]
    pub(super) when: When,
}

impl Input {
    pub(super) fn axis(&self) -> Option<Axis> {
        match self.kind {
            Kind::Number => Some(Axis::Number(self.index)),
            Kind::Choice => Some(Axis::Choice(self.index)),
            Kind::Bit => Some(Axis::Bit(self.index)),
            Kind::Gate => None,
        }
    }

    /// For a number, follows it into the domain that algorithms see.
    pub(super) fn search_as(&mut self, ladder: Option<&Ladder>, encoding: &Encoding) {
        let choices = &encoding.domain.choices;
        let (Axis::Choice(index), least) =
            encoding.picks.searched(Axis::Number(self.index), choices.len())
        else {
            return self.ladder = ladder.cloned();
        };
        let places = (0..choices[index].count).map(|choice| least + f64::from(choice));
        self.values = places.map(|place| ladder.map_or(place, |own| own.value(place))).collect();
        (self.kind, self.index) = (Kind::Choice, index);
    }

    pub(super) fn at(&self, point: &Point) -> f64 {
        match self.kind {
            Kind::Number => {
                let held = point.numbers[self.index];
                self.ladder.as_ref().map_or(held, |ladder| ladder.value(held))
            }
            // A stored result may have a choice that an amendment has retired.
            Kind::Choice => {
                *self.values.get(point.choices[self.index] as usize).unwrap_or(&f64::NAN)
            }
            Kind::Bit => f64::from(point.bits[self.index]),
            Kind::Gate => f64::from(self.when.holds_at(point)),
        }
    }

    /// Gives the axis a value that it has.
    pub(super) fn set(&self, point: &mut Point, value: f64) {
        match self.kind {
            _ if self.at(point) == value => {}
            Kind::Number => {
                let held = self.ladder.as_ref().map_or(value, |ladder| ladder.place(value).round());
                point.numbers[self.index] = held + 0.0;
            }
            Kind::Choice => {
                let choice = self.values.iter().position(|&own| own == value);
                point.choices[self.index] = choice.unwrap_or(0) as u32;
            }
            Kind::Bit => point.bits[self.index] = value == 1.0,
            Kind::Gate => {}
        }
    }
}

/// The inputs and outputs that have been named so far.
pub(super) struct Names<'a> {
    pub(super) domain: &'a Domain,
    lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>,
    /// The position of the switch of each axis that has one.
    switches: HashMap<Axis, usize>,
    places: HashMap<(Kind, usize), usize>,
    pub(super) inputs: Vec<Input>,
    pub(super) outputs: Vec<String>,
    /// The inputs that may be off, each with its parameter's name and the position of its switch.
    pub(super) conditional: HashMap<usize, (String, usize)>,
}

impl<'a> Names<'a> {
    pub(super) fn new(domain: &'a Domain, lookup: &'a dyn Fn(&str) -> Option<Symbol<'a>>) -> Self {
        let switches = domain.switches.iter().enumerate();
        let switches =
            switches.flat_map(|(k, switch)| switch.axes().map(move |axis| (axis, k))).collect();
        let (places, inputs, outputs, conditional) = Default::default();
        Self { domain, lookup, switches, places, inputs, outputs, conditional }
    }

    /// The input that says whether the switch at this position is on.
    pub(super) fn gate(&mut self, index: usize) -> usize {
        *self.places.entry((Kind::Gate, index)).or_insert_with(|| {
            let (kind, when) = (Kind::Gate, self.domain.switches[index].when.clone());
            let values = Vec::new();
            self.inputs.push(Input { kind, index, values, range: (0.0, 1.0), ladder: None, when });
            self.inputs.len() - 1
        })
    }

    fn check_room(&self) -> Result<(), String> {
        if self.inputs.len() >= MAX_INPUTS {
            return Err(format!(
                "the constraints name more than the limit of {MAX_INPUTS} entries of parameters"
            ));
        }
        Ok(())
    }

    pub(super) fn output(&mut self, name: String) -> Result<Term, String> {
        let place = self.outputs.iter().position(|known| *known == name);
        if place.is_none() && self.outputs.len() == MAX_OUTPUTS {
            return Err(format!(
                "the constraints name more than the limit of {MAX_OUTPUTS} outputs"
            ));
        }
        self.outputs.extend(place.is_none().then_some(name));
        Ok(Term::Output(place.unwrap_or(self.outputs.len() - 1)))
    }

    fn input(&mut self, name: &str, symbol: Symbol, index: usize) -> Result<Term, String> {
        if let Some(&place) = self.places.get(&(symbol.kind, index)) {
            return Ok(Term::Input(place));
        }
        self.check_room()?;
        let value = |choice: &String| {
            let value = choice.trim().parse().ok().filter(|value| f64::is_finite(*value));
            value.ok_or_else(|| format!("{name} has the choice {choice:?}, which is not a number"))
        };
        let values: Vec<f64> = symbol.choices.iter().map(value).collect::<Result<_, _>>()?;
        let range = match symbol.kind {
            Kind::Number => self.domain.numbers.get(index).map(|_| {
                let [min, max] = self.domain.ends(index);
                (min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY))
            }),
            Kind::Choice => {
                let axis = self.domain.choices.get(index);
                let ends = [f64::min, f64::max].map(|end| values.iter().copied().reduce(end));
                axis.filter(|axis| axis.count as usize == values.len()).and(ends[0].zip(ends[1]))
            }
            Kind::Bit => self.domain.bits.get(index).map(|_| (0.0, 1.0)),
            Kind::Gate => None,
        };
        let range = range.ok_or_else(|| format!("{name} does not fit the domain"))?;
        let (kind, when, place) = (symbol.kind, When::default(), self.inputs.len());
        let input = Input { kind, index, values, range, ladder: None, when };
        let switch = input.axis().and_then(|axis| self.switches.get(&axis));
        self.conditional.extend(switch.map(|&switch| (place, (name.to_owned(), switch))));
        self.places.insert((kind, index), place);
        self.inputs.push(input);
        Ok(Term::Input(place))
    }
}

impl Vocabulary for Names<'_> {
    /// Any name that is not a parameter is an output.
    fn terms(&mut self, name: &str, index: Option<usize>) -> Result<Vec<Term>, String> {
        let Some(symbol) = (self.lookup)(name) else {
            let name = index.map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"));
            return Ok(vec![self.output(name)?]);
        };
        let entries = match (symbol.size, index) {
            (size, None) => 0..size.unwrap_or(1).max(1),
            (Some(size), Some(index)) if index < size => index..index + 1,
            (Some(size), Some(index)) => {
                return Err(format!("{name} has no entry {index}: it has {size}, counted from 0"));
            }
            (None, Some(_)) => return Err(format!("{name} is a single value, and has no entries")),
        };
        entries.map(|entry| self.input(name, symbol, symbol.first + entry)).collect()
    }

    fn gate_of(&mut self, name: &str) -> Result<usize, String> {
        let axis = (self.lookup)(name).map(|symbol| match symbol.kind {
            Kind::Choice => Axis::Choice(symbol.first),
            Kind::Bit => Axis::Bit(symbol.first),
            Kind::Number | Kind::Gate => Axis::Number(symbol.first),
        });
        let switch = axis.and_then(|axis| self.switches.get(&axis).copied());
        let switch =
            switch.ok_or_else(|| format!("{name} is not a parameter that has a `when`"))?;
        self.check_room().map(|()| self.gate(switch))
    }
}
