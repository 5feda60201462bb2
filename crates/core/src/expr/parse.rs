//! Reading a constraint or an expression, by recursive descent. Arithmetic on lists goes entry by entry.

use std::collections::BTreeMap;

use super::formula::{Formula, Function, Operator, Term};
use super::series::Fold;
use super::tokens::{Fault, Token, tokens};
use crate::base::limits::{MAX_NESTING, MAX_TERMS};

const STRAY_COMMA: &str = "a comma has no place here: decimals take a point";

/// What the names in a text stand for. An error says in words why a name cannot be used.
pub(crate) trait Vocabulary {
    /// The entries of `name`, or the one at `index`.
    fn terms(&mut self, name: &str, index: Option<usize>) -> Result<Vec<Term>, String>;

    /// The input that says whether the parameter `name` is on.
    fn gate_of(&mut self, name: &str) -> Result<usize, String>;
}

/// `left` <= `right`, or `left` == `right`.
pub(crate) struct Comparison {
    pub(crate) left: Formula,
    pub(crate) right: Formula,
    pub(crate) is_equality: bool,
    /// Where its sign is.
    pub(crate) place: usize,
}

/// A single value, or a list's entries.
type Entries = Vec<Formula>;

/// What a function does with its entries.
enum Call {
    Join(Operator, Fold),
    Fold(Fold),
    Map(Function),
}

struct Parser<'a, 'b> {
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    depth: usize,
    names: &'b mut dyn Vocabulary,
    /// The texts of expressions that have a name, and the names of those that are being read.
    derived: &'a BTreeMap<String, String>,
    open: Vec<&'a str>,
    /// The terms that may still be written, in all texts together.
    room: &'b mut usize,
}

pub(crate) fn parse(
    text: &str,
    derived: &BTreeMap<String, String>,
    names: &mut dyn Vocabulary,
    room: &mut usize,
) -> Result<Vec<Comparison>, Fault> {
    let mut parser = Parser::new(tokens(text)?, derived, names, room);
    let (mut left, mut comparisons) = (parser.sum()?, Vec::new());
    loop {
        let place = parser.place();
        let Some(sign) = parser.take(&["<=", ">=", "=="]) else { break };
        let right = parser.sum()?;
        parser.spend(terms(&right))?;
        for (left, right) in parser.paired(left, right.clone(), place)? {
            let (left, right) = if sign == ">=" { (right, left) } else { (left, right) };
            comparisons.push(Comparison { left, right, is_equality: sign == "==", place });
        }
        left = right;
    }
    match parser.peek() {
        Token::End if !comparisons.is_empty() => Ok(comparisons),
        Token::End => Err(parser.fault("a comparison is missing: <=, >= or ==")),
        Token::Sign(",") => Err(parser.fault(STRAY_COMMA)),
        _ => Err(parser.fault("an operator or a comparison must come here")),
    }
}

/// The expression of this name among the `derived`. A fault's place is in its text.
pub(crate) fn parse_name(
    name: &str,
    derived: &BTreeMap<String, String>,
    names: &mut dyn Vocabulary,
    room: &mut usize,
) -> Result<Vec<Formula>, Fault> {
    Parser::new(Vec::new(), derived, names, room).definition(name)
}

fn terms(entries: &[Formula]) -> usize {
    entries.iter().map(|formula| formula.0.len()).sum()
}

impl<'a, 'b> Parser<'a, 'b> {
    fn new(
        tokens: Vec<(usize, Token<'a>)>,
        derived: &'a BTreeMap<String, String>,
        names: &'b mut dyn Vocabulary,
        room: &'b mut usize,
    ) -> Self {
        Self { tokens, next: 0, depth: 0, names, derived, open: Vec::new(), room }
    }

    /// Reads the text of a derived name in the place of that name.
    fn definition(&mut self, name: &'a str) -> Result<Entries, Fault> {
        let inner = tokens(&self.derived[name])?;
        let outer = (std::mem::replace(&mut self.tokens, inner), std::mem::take(&mut self.next));
        self.open.push(name);
        // Its brackets write no terms, but take time to read.
        self.spend(self.tokens.len() / 2)?;
        let entries = self.sum()?;
        match self.peek() {
            Token::End => {}
            Token::Sign("<=" | ">=" | "==") => {
                return Err(self.fault("a comparison belongs in the constraints"));
            }
            Token::Sign(",") => return Err(self.fault(STRAY_COMMA)),
            _ => return Err(self.fault("an operator must come here")),
        }
        self.open.pop();
        (self.tokens, self.next) = outer;
        Ok(entries)
    }

    /// A derived name, with any index after it.
    fn derived(&mut self, name: &'a str, place: usize) -> Result<Entries, Fault> {
        if self.open.contains(&name) {
            return Err((place, format!("{name} is defined by itself")));
        }
        let within = |(at, problem)| (place, format!("in {name}, at character {at}: {problem}"));
        let mut entries = self.definition(name).map_err(within)?;
        match (self.index()?, &entries[..]) {
            (None, _) => Ok(entries),
            (Some(index), [only]) if only.may_be_series() => {
                Ok(vec![entries.remove(0).folded(Fold::At(index.try_into().unwrap_or(u32::MAX)))])
            }
            (Some(index), all) if index < all.len() => Ok(vec![entries.swap_remove(index)]),
            (Some(index), all) => Err((
                place,
                format!("{name} has no entry {index}: it has {}, counted from 0", all.len()),
            )),
        }
    }

    fn sum(&mut self) -> Result<Entries, Fault> {
        self.chain(Self::product, [("+", Operator::Add), ("-", Operator::Subtract)])
    }

    fn product(&mut self) -> Result<Entries, Fault> {
        self.chain(Self::signed, [("*", Operator::Multiply), ("/", Operator::Divide)])
    }

    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Result<Entries, Fault>,
        [first, second]: [(&'static str, Operator); 2],
    ) -> Result<Entries, Fault> {
        let mut left = operand(self)?;
        loop {
            let place = self.place();
            let Some(sign) = self.take(&[first.0, second.0]) else { return Ok(left) };
            let right = operand(self)?;
            left =
                self.joined(left, if sign == first.0 { first.1 } else { second.1 }, right, place)?;
        }
    }

    /// Every nested part passes through here. A power binds tighter than a sign, and to the right.
    fn signed(&mut self) -> Result<Entries, Fault> {
        if self.depth > MAX_NESTING {
            return Err(
                self.fault(&format!("it is nested beyond the limit of {MAX_NESTING} levels"))
            );
        }
        self.depth += 1;
        let entries = match self.take(&["+", "-"]) {
            Some("-") => self.signed().and_then(|entries| self.under(entries, Function::Negate))?,
            Some(_) => self.signed()?,
            None => {
                let (base, place) = (self.atom()?, self.place());
                match self.take(&["^"]).map(|_| self.signed()).transpose()? {
                    Some(exponent) => self.joined(base, Operator::Power, exponent, place)?,
                    None => base,
                }
            }
        };
        self.depth -= 1;
        Ok(entries)
    }

    fn atom(&mut self) -> Result<Entries, Fault> {
        let (place, token) = self.tokens[self.next];
        if self.take(&["("]).is_some() {
            return self.sum().and_then(|inner| self.expect(")").map(|()| inner));
        }
        self.next += 1;
        let terms = match token {
            Token::Name("on") if self.take(&["("]).is_some() => vec![self.gate()?],
            Token::Name(name) if self.take(&["("]).is_some() => return self.call(name, place),
            Token::Name(name) if self.derived.contains_key(name) => {
                return self.derived(name, place);
            }
            Token::Name(name) => {
                let index = self.index()?;
                self.names.terms(name, index).map_err(|problem| (place, problem))?
            }
            Token::Number(number) => vec![Term::Constant(number)],
            _ => return Err((place, "a number, a name or a bracket must come here".into())),
        };
        self.spend(terms.len())?;
        Ok(terms.into_iter().map(Formula::of).collect())
    }

    /// The rest of `on(name)`.
    fn gate(&mut self) -> Result<Term, Fault> {
        let (place, Token::Name(name)) = self.tokens[self.next] else {
            return Err(self.fault("on takes the name of a parameter that has a `when`"));
        };
        self.next += 1;
        let gate = self.names.gate_of(name).map_err(|problem| (place, problem))?;
        self.expect(")").map(|()| Term::Input(gate))
    }

    fn index(&mut self) -> Result<Option<usize>, Fault> {
        if self.take(&["["]).is_none() {
            return Ok(None);
        }
        match self.peek() {
            Token::Number(index) if index.fract() == 0.0 => {
                self.next += 1;
                self.expect("]").map(|()| Some(index as usize))
            }
            _ => Err(self.fault("an index is a whole number, counted from 0")),
        }
    }

    fn call(&mut self, name: &str, place: usize) -> Result<Entries, Fault> {
        let call = match name {
            "sum" => Call::Join(Operator::Add, Fold::Sum),
            "min" => Call::Join(Operator::Min, Fold::Min),
            "max" => Call::Join(Operator::Max, Fold::Max),
            "mean" => Call::Fold(Fold::Mean),
            "rms" => Call::Fold(Fold::Rms),
            "last" => Call::Fold(Fold::Last),
            "abs" => Call::Map(Function::Abs),
            "sqrt" => Call::Map(Function::Sqrt),
            "exp" => Call::Map(Function::Exp),
            "log" => Call::Map(Function::Log),
            _ => {
                let known = "sum, mean, rms, min, max, last, abs, sqrt, exp, log and on";
                return Err((place, format!("{name} is not one of the functions {known}")));
            }
        };
        let mut entries = self.sum()?;
        while matches!(call, Call::Join(..)) && self.take(&[","]).is_some() {
            entries.extend(self.sum()?);
        }
        self.expect(")")?;
        match call {
            Call::Join(operator, fold) => self.join(entries, operator, fold),
            Call::Map(function) => self.under(entries, function),
            Call::Fold(fold) if entries.len() == 1 => self.under(entries, Function::Fold(fold)),
            Call::Fold(Fold::Last) => Ok(entries.split_off(entries.len() - 1)),
            Call::Fold(fold) => {
                let number = |value: f64| vec![Formula::of(Term::Constant(value))];
                let count = number(entries.len() as f64);
                if fold == Fold::Rms {
                    entries = self.joined(entries, Operator::Power, number(2.0), place)?;
                }
                let sum = self.join(entries, Operator::Add, Fold::Sum)?;
                let mean = self.joined(sum, Operator::Divide, count, place)?;
                if fold == Fold::Rms { self.under(mean, Function::Sqrt) } else { Ok(mean) }
            }
        }
    }

    /// One value from all the `entries`, any of which may turn out to be a series.
    fn join(&mut self, entries: Entries, operator: Operator, fold: Fold) -> Result<Entries, Fault> {
        self.spend(entries.len())?;
        let folded = entries.into_iter().map(|entry| entry.folded(fold));
        Ok(folded.reduce(|all, entry| all.joined(operator, &entry)).into_iter().collect())
    }

    fn under(&mut self, entries: Entries, function: Function) -> Result<Entries, Fault> {
        self.spend(entries.len())?;
        Ok(entries.into_iter().map(|entry| entry.under(function)).collect())
    }

    fn joined(
        &mut self,
        left: Entries,
        operator: Operator,
        right: Entries,
        place: usize,
    ) -> Result<Entries, Fault> {
        let pairs = self.paired(left, right, place)?;
        Ok(pairs.map(|(left, right)| left.joined(operator, &right)).collect())
    }

    /// A single value goes with each entry of a list.
    fn paired(
        &mut self,
        mut left: Entries,
        mut right: Entries,
        place: usize,
    ) -> Result<impl Iterator<Item = (Formula, Formula)> + use<>, Fault> {
        let (sizes, size) = ((left.len(), right.len()), left.len().max(right.len()));
        for side in [&mut left, &mut right].into_iter().filter(|side| side.len() < size) {
            if side.len() > 1 {
                return Err((
                    place,
                    format!("it joins lists of {} and {} entries", sizes.0, sizes.1),
                ));
            }
            self.spend(terms(side) * size)?;
            let beside = |index| side[0].clone().folded(Fold::Beside(index as u32, size as u32));
            *side = (0..size).map(beside).collect();
        }
        self.spend(size)?;
        Ok(left.into_iter().zip(right))
    }

    fn spend(&mut self, terms: usize) -> Result<(), Fault> {
        let problem = || {
            format!("with lists written out, the expressions pass the limit of {MAX_TERMS} terms")
        };
        *self.room = self.room.checked_sub(terms).ok_or_else(|| self.fault(&problem()))?;
        Ok(())
    }

    fn take(&mut self, signs: &[&'static str]) -> Option<&'static str> {
        let sign = signs.iter().find(|sign| self.peek() == Token::Sign(sign))?;
        self.next += 1;
        Some(sign)
    }

    fn expect(&mut self, sign: &'static str) -> Result<(), Fault> {
        self.take(&[sign]).map(drop).ok_or_else(|| self.fault(&format!("a {sign} must come here")))
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.next].1
    }

    fn place(&self) -> usize {
        self.tokens[self.next].0
    }

    fn fault(&self, problem: &str) -> Fault {
        (self.place(), problem.to_owned())
    }
}
