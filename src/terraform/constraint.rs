//! Version constraints, with the meaning that Terraform and OpenTofu give them.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt;

use crate::error::{Code, Problem, Result};
use crate::model::{Kind, Version};

/// Clauses that must all hold. With none, any stable version will do.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Constraint {
    clauses: Vec<Clause>,
    /// Each clause as it is written, to find a repeated one without a search of them all.
    written: BTreeSet<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Clause {
    operator: Operator,
    number: Number,
    /// Whether `!=` tells builds apart, as it does for providers.
    counts_builds: bool,
    written: String,
}

/// A version as clients read a module's, which may have more than three parts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Number {
    version: Version,
    /// The fourth part and those after it.
    more: Vec<u64>,
}

impl Number {
    fn of(version: &Version) -> Self {
        Self { version: version.clone(), more: Vec::new() }
    }

    fn parse(spelling: &str) -> Option<Self> {
        let (core, suffix) = spelling.split_at(spelling.find(['-', '+']).unwrap_or(spelling.len()));
        let parts: Vec<&str> = core.split('.').collect();
        let (first, more) = parts.split_at(parts.len().min(3));
        Some(Self {
            version: format!("{}{suffix}", first.join(".")).parse().ok()?,
            more: more.iter().map(|part| part.parse().ok()).collect::<Option<_>>()?,
        })
    }

    fn parts(&self) -> impl Iterator<Item = u64> {
        self.version.numbers().into_iter().chain(self.more.clone()).chain(std::iter::repeat(0))
    }

    fn precedence(&self, other: &Self) -> Ordering {
        let count = 3 + self.more.len().max(other.more.len());
        let by_parts = self.parts().take(count).cmp(other.parts().take(count));
        by_parts.then_with(|| self.version.precedence(&other.version))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Operator {
    Equal,
    NotEqual,
    Above,
    AtLeast,
    Below,
    AtMost,
    /// `~>`, with how many of the leading numbers must stay as they are.
    Pessimistic(usize),
}

impl Constraint {
    /// Reads a constraint on a provider or on a module; the two differ over `~> 1`, over `+build`,
    /// and in that only a module's version may have more than three parts.
    pub fn parse(kind: Kind, text: &str) -> Result<Self> {
        let clauses = text.split(',').map(str::trim).filter(|clause| !clause.is_empty());
        let clauses: Option<Vec<Clause>> = clauses.map(|each| Clause::parse(kind, each)).collect();
        let with_index = |clauses: Vec<Clause>| Self {
            written: clauses.iter().map(|clause| clause.written.clone()).collect(),
            clauses,
        };
        clauses.map(with_index).ok_or_else(|| {
            Problem::error(Code::BadConstraint, format!("{text:?} is not a version constraint"))
                .fix(
                    "write it like 1.2.3, \"~> 1.2\" or \">= 1.2, != 1.4.0\", in quotes in a shell",
                )
        })
    }

    /// Adds the clauses of `other`.
    pub fn and(mut self, other: &Self) -> Self {
        for clause in &other.clauses {
            if self.written.insert(clause.written.clone()) {
                self.clauses.push(clause.clone());
            }
        }
        self
    }

    /// A pre-release is allowed only where a clause names it exactly.
    pub fn allows(&self, version: &Version) -> bool {
        self.allows_number(&Number::of(version))
    }

    fn allows_number(&self, number: &Number) -> bool {
        let is_exact = |clause: &Clause| clause.operator == Operator::Equal;
        (number.version.is_stable() || self.clauses.iter().any(is_exact))
            && self.clauses.iter().all(|clause| clause.holds_for(number))
    }

    fn names(&self, version: &Version) -> bool {
        self.clauses
            .iter()
            .any(|it| it.operator == Operator::Equal && it.number.version == *version)
    }

    /// The newest version that is allowed. Among its builds, one that is named wins.
    pub fn choose<'a>(
        &self,
        versions: impl IntoIterator<Item = &'a Version>,
    ) -> Option<&'a Version> {
        let allowed = versions.into_iter().filter(|version| self.allows(version));
        allowed.max_by_key(|version| (self.names(version), *version))
    }

    /// Every version that `init` may install, of those `listed` in the origin's order.
    ///
    /// The clients agree. Among builds of a module's version they take the first that is listed,
    /// even if another is named. Among a provider's they take the one named, or else any.
    pub fn choices<'a>(
        &self,
        kind: Kind,
        listed: impl IntoIterator<Item = &'a Version>,
    ) -> Vec<&'a Version> {
        let mut builds: Vec<&Version> = listed.into_iter().filter(|it| self.allows(it)).collect();
        let Some(newest) = self.choose(builds.iter().copied()) else { return Vec::new() };
        builds.retain(|version| version.precedence(newest).is_eq());
        match kind {
            Kind::Provider if self.names(newest) => return vec![newest],
            Kind::Provider => builds.sort(),
            _ => builds.truncate(1),
        }
        builds.dedup();
        builds
    }

    /// The version of a module that `init` takes in place of `chosen`, if it is one that a tree
    /// cannot hold, such as `1.2.3.4`. `listed` are the origin's versions as it spells them.
    pub fn out_of_reach<'a>(
        &self,
        listed: impl IntoIterator<Item = &'a str>,
        chosen: Option<&Version>,
    ) -> Option<&'a str> {
        let chosen = chosen.map(Number::of);
        let numbers = listed.into_iter().filter_map(|text| Some((text, Number::parse(text)?)));
        numbers
            .filter(|(_, number)| !number.more.is_empty() && self.allows_number(number))
            .filter(|(_, number)| chosen.as_ref().is_none_or(|it| number.precedence(it).is_gt()))
            .max_by(|(_, a), (_, b)| a.precedence(b))
            .map(|(text, _)| text)
    }
}

impl Clause {
    fn parse(kind: Kind, written: &str) -> Option<Self> {
        let spelling = written.trim_start_matches(['=', '!', '<', '>', '~']);
        let operator = match &written[..written.len() - spelling.len()] {
            "" | "=" => Operator::Equal,
            "!=" => Operator::NotEqual,
            ">" => Operator::Above,
            ">=" => Operator::AtLeast,
            "<" => Operator::Below,
            "<=" => Operator::AtMost,
            // Clients use one library for providers and another for modules, in which `~> 1`
            // has no upper bound.
            "~>" => Operator::Pessimistic(match Version::numbers_in(spelling) {
                1 if kind == Kind::Provider => 1,
                numbers => numbers - 1,
            }),
            _ => return None,
        };
        let is_provider = kind == Kind::Provider;
        let number = Number::parse(spelling).filter(|it| it.more.is_empty() || !is_provider)?;
        Some(Self { operator, number, counts_builds: is_provider, written: written.to_owned() })
    }

    fn holds_for(&self, number: &Number) -> bool {
        let order = number.precedence(&self.number);
        match self.operator {
            Operator::Equal => order.is_eq(),
            Operator::NotEqual if self.counts_builds => *number != self.number,
            Operator::NotEqual => order.is_ne(),
            Operator::Above => order.is_gt(),
            Operator::AtLeast => order.is_ge(),
            Operator::Below => order.is_lt(),
            Operator::AtMost => order.is_le(),
            Operator::Pessimistic(fixed) => {
                order.is_ge()
                    && number.more.len() >= self.number.more.len()
                    && number.parts().take(fixed).eq(self.number.parts().take(fixed))
            }
        }
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clauses: Vec<&str> =
            self.clauses.iter().map(|clause| clause.written.as_str()).collect();
        match clauses.as_slice() {
            [] => f.write_str("any stable version"),
            clauses => write!(f, "\"{}\"", clauses.join(", ")),
        }
    }
}

#[cfg(test)]
mod tests;
