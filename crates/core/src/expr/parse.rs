//! Reading one constraint, by recursive descent. Arithmetic on lists goes entry by entry.

use super::formula::{Formula, Function, Operator, Term};
use super::tokens::{Fault, Token, tokens};
use crate::base::limits::{MAX_NESTING, MAX_TERMS};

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
    Fold(Operator),
    Map(Function),
}

struct Parser<'a, 'b> {
    tokens: Vec<(usize, Token<'a>)>,
    next: usize,
    depth: usize,
    names: &'b mut dyn Vocabulary,
    /// The terms that may still be written, in all constraints together.
    room: &'b mut usize,
}

pub(crate) fn parse(
    text: &str,
    names: &mut dyn Vocabulary,
    room: &mut usize,
) -> Result<Vec<Comparison>, Fault> {
    let mut parser = Parser { tokens: tokens(text)?, next: 0, depth: 0, names, room };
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
        Token::Sign(",") => Err(parser.fault("a comma has no place here: decimals take a point")),
        _ => Err(parser.fault("an operator or a comparison must come here")),
    }
}

fn terms(entries: &[Formula]) -> usize {
    entries.iter().map(|formula| formula.0.len()).sum()
}

impl<'a> Parser<'a, '_> {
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
            "sum" => Call::Fold(Operator::Add),
            "min" => Call::Fold(Operator::Min),
            "max" => Call::Fold(Operator::Max),
            "abs" => Call::Map(Function::Abs),
            "sqrt" => Call::Map(Function::Sqrt),
            "exp" => Call::Map(Function::Exp),
            "log" => Call::Map(Function::Log),
            _ => {
                let known = "sum, abs, min, max, sqrt, exp, log and on";
                return Err((place, format!("{name} is not one of the functions {known}")));
            }
        };
        let mut entries = self.sum()?;
        while matches!(call, Call::Fold(_)) && self.take(&[","]).is_some() {
            entries.extend(self.sum()?);
        }
        self.expect(")")?;
        match call {
            Call::Fold(operator) => {
                self.spend(entries.len())?;
                let all = entries.into_iter().reduce(|all, entry| all.joined(operator, &entry));
                Ok(all.into_iter().collect())
            }
            Call::Map(function) => self.under(entries, function),
        }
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
            side.resize(size, side[0].clone());
        }
        self.spend(size)?;
        Ok(left.into_iter().zip(right))
    }

    fn spend(&mut self, terms: usize) -> Result<(), Fault> {
        let problem = || {
            format!("with lists written out, the constraints pass the limit of {MAX_TERMS} terms")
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
