//! The grammar of formulas.

use std::f64::consts::{E, PI};

use winnow::ascii::{digit0, digit1, multispace0};
use winnow::combinator::{alt, opt};
use winnow::token::{one_of, take_while};
use winnow::{Parser, error::EmptyError};

use super::graph::{Graph, Id, Variable};
use super::operator::Operator::{self, Add, AtMost, Div, Less, Max, Min, Mul, Pow, Sub};

pub const MAX_LENGTH: usize = 10_000;
const MAX_DEPTH: usize = 100;

/// Whether formulas have a name already.
pub fn is_reserved(name: &str) -> bool {
    ["x", "y", "t", "pi", "π", "e", "and", "or", "not"].contains(&name)
        || Operator::NAMED.iter().any(|(_, names)| names.contains(&name))
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

impl Graph {
    /// Adds a formula that may use `variables`. The error names the cause and the place.
    pub fn parse(&mut self, text: &str, variables: &[Variable]) -> Result<Id, String> {
        let name = |variable| match variable {
            Variable::X => "x",
            Variable::Y => "y",
            Variable::T => "t",
        };
        let names = variables.iter().map(|&variable| (name(variable), self.variable(variable))).collect();
        self.parse_in(text, names)
    }

    /// The same for any `names`.
    pub(super) fn parse_in(&mut self, text: &str, mut names: Vec<(&str, Id)>) -> Result<Id, String> {
        names.extend([("pi", self.number(PI)), ("e", self.number(E))]);
        if text.chars().count() > MAX_LENGTH {
            return Err(format!("the expression is longer than the limit of {MAX_LENGTH} characters"));
        }
        // Text copied from a paper has its own minus, times and pi.
        let plain = text.replace(['−', '–'], "-").replace(['×', '·'], "*").replace('π', "pi").replace('\u{a0}', " ");
        let plain = plain.replace('≤', "<=").replace('≥', ">=");
        let root = self.parse_with(&plain, &names)?;
        match self.value(root) {
            Some(value) if !value.is_finite() => Err(format!("expected a finite number, found {value}")),
            _ => Ok(root),
        }
    }

    pub(super) fn parse_with(&mut self, text: &str, names: &[(&str, Id)]) -> Result<Id, String> {
        let mut reader = Reader { graph: self, names, text, rest: text, depth: 0 };
        let root = reader.any()?;
        if reader.rest.trim().is_empty() { Ok(root) } else { Err(reader.expected("an operator such as `*`")) }
    }
}

struct Reader<'a> {
    graph: &'a mut Graph,
    names: &'a [(&'a str, Id)],
    text: &'a str,
    rest: &'a str,
    depth: usize,
}

impl<'a> Reader<'a> {
    fn token<T>(&mut self, token: impl Parser<&'a str, T, EmptyError>) -> Option<T> {
        opt((multispace0, token)).parse_next(&mut self.rest).ok()?.map(|(_, value)| value)
    }

    fn expected(&self, what: &str) -> String {
        let rest = self.rest.trim_start();
        match rest.chars().next() {
            Some(found) => format!(
                "expected {what} at character {}, found `{found}`",
                self.text.chars().count() - rest.chars().count() + 1
            ),
            None => format!("expected {what} at the end of the expression"),
        }
    }

    fn keyword(&mut self, word: &str) -> bool {
        self.token(take_while(1.., is_in_name).verify(|found: &str| found == word)).is_some()
    }

    /// 1 where a formula is positive, and otherwise 0.
    fn truth(&mut self, value: Id) -> Id {
        let zero = self.graph.number(0.0);
        self.graph.binary(Less, zero, value)
    }

    /// Joins what `operand` reads by a keyword.
    fn logical(
        &mut self,
        (word, operator): (&str, Operator),
        operand: fn(&mut Self) -> Result<Id, String>,
    ) -> Result<Id, String> {
        let mut whole = operand(self)?;
        while self.keyword(word) {
            let [before, next] = [whole, operand(self)?].map(|value| self.truth(value));
            whole = self.graph.binary(operator, before, next);
        }
        Ok(whole)
    }

    /// As in Python, `or` binds most loosely, and then come `and`, `not` and the comparisons.
    fn any(&mut self) -> Result<Id, String> {
        self.logical(("or", Max), |reader| reader.logical(("and", Min), Self::negation))
    }

    fn negation(&mut self) -> Result<Id, String> {
        let count = std::iter::from_fn(|| self.keyword("not").then_some(())).count();
        let (value, zero) = (self.comparisons()?, self.graph.number(0.0));
        let value = if count > 0 { self.truth(value) } else { value };
        Ok(if count % 2 == 1 { self.graph.binary(AtMost, value, zero) } else { value })
    }

    /// a < b < c is a < b and b < c.
    fn comparisons(&mut self) -> Result<Id, String> {
        let (mut left, mut all) = (self.sum()?, None);
        while let Some(sign) = self.token(alt(("<=", ">=", "==", "!=", "<", ">"))) {
            let (right, graph) = (self.sum()?, &mut *self.graph);
            let operator = if matches!(sign, "<" | ">" | "!=") { Less } else { AtMost };
            let [below, above] = [graph.binary(operator, left, right), graph.binary(operator, right, left)];
            let holds = match sign {
                "<" | "<=" => below,
                ">" | ">=" => above,
                _ => graph.binary(if sign == "==" { Min } else { Max }, below, above),
            };
            (left, all) = (right, Some(all.map_or(holds, |before| graph.binary(Min, before, holds))));
        }
        Ok(all.unwrap_or(left))
    }

    fn sum(&mut self) -> Result<Id, String> {
        let mut terms = vec![(Add, self.product()?)];
        while let Some(operator) = self.token(alt(('+'.value(Add), '-'.value(Sub)))) {
            terms.push((operator, self.product()?));
        }
        Ok(self.graph.join(terms, 0.0))
    }

    fn product(&mut self) -> Result<Id, String> {
        let mut factors = vec![(Mul, self.signed_power()?)];
        while let Some(operator) = self.token(alt(('*'.value(Mul), '/'.value(Div)))) {
            factors.push((operator, self.signed_power()?));
        }
        Ok(self.graph.join(factors, 1.0))
    }

    /// −a^b is −(a^b), and a^b^c is a^(b^c). Every kind of nesting passes through here.
    fn signed_power(&mut self) -> Result<Id, String> {
        if self.depth > MAX_DEPTH {
            return Err(format!("the expression is nested deeper than the limit of {MAX_DEPTH} levels"));
        }
        self.depth += 1;
        let value = if let Some(sign) = self.token(one_of(['+', '-'])) {
            let operand = self.signed_power()?;
            if sign == '-' { self.graph.negate(operand) } else { operand }
        } else {
            let base = self.atom()?;
            match self.token(alt(("^", "**"))) {
                Some(_) => self.signed_power().map(|power| self.graph.binary(Pow, base, power))?,
                None => base,
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn atom(&mut self) -> Result<Id, String> {
        let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
        let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
        if let Some(number) = self.token((mantissa, opt(exponent)).take().parse_to()) {
            return Ok(self.graph.number(number));
        }
        if self.token('(').is_some() {
            let inner = self.any()?;
            return self.token(')').map(|_| inner).ok_or_else(|| self.expected("`)`"));
        }
        let name = self.token(take_while(1.., is_in_name));
        let name = name.ok_or_else(|| self.expected("a number, a name or `(`"))?;
        if let Some(&(_, id)) = self.names.iter().find(|known| known.0 == name) {
            return Ok(id);
        }
        match Operator::NAMED.iter().find(|(_, names)| names.contains(&name)) {
            Some(&(operator, _)) => self.call(name, operator),
            None => {
                let functions = Operator::NAMED.iter().flat_map(|(_, names)| names.iter().copied());
                let known: Vec<_> = self.names.iter().map(|known| known.0).chain(functions).collect();
                Err(format!("unknown name `{name}`; here you can use {}", known.join(", ")))
            }
        }
    }

    fn call(&mut self, name: &str, operator: Operator) -> Result<Id, String> {
        self.token('(').ok_or_else(|| self.expected(&format!("`(` after `{name}`")))?;
        let mut arguments = vec![self.any()?];
        while self.token(',').is_some() {
            arguments.push(self.any()?);
        }
        self.token(')').ok_or_else(|| self.expected("`)`"))?;
        match (operator.is_binary(), &arguments[..]) {
            (false, &[a]) => Ok(self.graph.unary(operator, a)),
            (true, &[a, ref rest @ ..]) if rest.len() == 1 || rest.len() > 1 && matches!(operator, Min | Max) => {
                Ok(rest.iter().fold(a, |a, &b| self.graph.binary(operator, a, b)))
            }
            (binary, _) => Err(format!(
                "`{name}` takes {}, not {}",
                if binary { "two arguments" } else { "one argument" },
                arguments.len()
            )),
        }
    }
}
