//! Version constraints, with the meaning that Terraform and OpenTofu give them.

use std::fmt;

use crate::error::{Code, Problem, Result};
use crate::model::{Kind, Version};

/// Clauses that must all hold. With none, any stable version will do.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Constraint(Vec<Clause>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Clause {
    operator: Operator,
    version: Version,
    written: String,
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
    /// Reads a constraint on a provider or on a module; the two differ over `~> 1`.
    pub fn parse(kind: Kind, text: &str) -> Result<Self> {
        let clauses = text.split(',').map(str::trim).filter(|clause| !clause.is_empty());
        let clauses: Option<Vec<Clause>> = clauses.map(|each| Clause::parse(kind, each)).collect();
        clauses.map(Self).ok_or_else(|| {
            Problem::error(Code::BadConstraint, format!("{text:?} is not a version constraint"))
                .fix(
                    "write it like 1.2.3, \"~> 1.2\" or \">= 1.2, != 1.4.0\", in quotes in a shell",
                )
        })
    }

    /// Adds the clauses of `other`.
    pub fn and(mut self, other: &Self) -> Self {
        for clause in &other.0 {
            if !self.0.contains(clause) {
                self.0.push(clause.clone());
            }
        }
        self
    }

    /// A pre-release is allowed only where a clause names it exactly.
    pub fn allows(&self, version: &Version) -> bool {
        let is_exact = |clause: &Clause| clause.operator == Operator::Equal;
        (version.is_stable() || self.0.iter().any(is_exact))
            && self.0.iter().all(|clause| clause.holds_for(version))
    }

    /// The version that a client would install.
    pub fn choose<'a>(
        &self,
        versions: impl IntoIterator<Item = &'a Version>,
    ) -> Option<&'a Version> {
        // Among builds of one version, the one that is named wins.
        let is_named = |version: &Version| {
            self.0.iter().any(|each| each.operator == Operator::Equal && each.version == *version)
        };
        let allowed = versions.into_iter().filter(|version| self.allows(version));
        allowed.max_by_key(|version| (is_named(version), *version))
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
        Some(Self { operator, version: spelling.parse().ok()?, written: written.to_owned() })
    }

    fn holds_for(&self, version: &Version) -> bool {
        let order = version.precedence(&self.version);
        match self.operator {
            Operator::Equal => order.is_eq(),
            Operator::NotEqual => order.is_ne(),
            Operator::Above => order.is_gt(),
            Operator::AtLeast => order.is_ge(),
            Operator::Below => order.is_lt(),
            Operator::AtMost => order.is_le(),
            Operator::Pessimistic(fixed) => {
                order.is_ge() && version.numbers()[..fixed] == self.version.numbers()[..fixed]
            }
        }
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let clauses: Vec<&str> = self.0.iter().map(|clause| clause.written.as_str()).collect();
        match clauses.as_slice() {
            [] => f.write_str("any stable version"),
            clauses => write!(f, "\"{}\"", clauses.join(", ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(kind: Kind, text: &str) -> String {
        let versions = "0.1.0 0.2.5 1.0.0 1.2.0 1.2.9 1.3.0-rc1 1.3.0 2.0.0+a 2.0.0+b 3.0.0-rc1";
        let versions: Vec<Version> = versions.split(' ').map(|v| v.parse().unwrap()).collect();
        let constraint = Constraint::parse(kind, text).unwrap();
        constraint.choose(&versions).map(Version::to_string).unwrap_or_default()
    }

    #[test]
    fn the_newest_allowed_version_is_chosen() {
        for (text, expected) in [
            ("", "2.0.0+b"),
            ("1.2", "1.2.0"),
            ("= v1.2.9", "1.2.9"),
            ("2.0.0+a", "2.0.0+a"),
            ("~> 0.1", "0.2.5"),
            ("~>1.2.0", "1.2.9"),
            ("~> 1.2, != 1.3.0", "1.2.9"),
            ("> 1, <= 1.2", "1.2.0"),
            ("< 1.3.0", "1.2.9"),
            ("1.3.0-rc1", "1.3.0-rc1"),
            (">= 3.0.0-rc1", ""),
        ] {
            assert_eq!(chosen(Kind::Provider, text), expected, "{text}");
            assert_eq!(chosen(Kind::Module, text), expected, "{text}");
        }
    }

    #[test]
    fn one_number_after_the_pessimistic_operator_bounds_only_a_provider() {
        assert_eq!(chosen(Kind::Provider, "~> 1"), "1.3.0");
        assert_eq!(chosen(Kind::Module, "~> 1"), "2.0.0+b");
    }

    #[test]
    fn the_syntax_of_other_package_managers_is_refused() {
        for text in ["^1.2", "~1.2", "1.*", "=> 1", "1 || 2", ">= 1 < 2", "~>", "~> 1.2.3.4"] {
            assert_eq!(
                Constraint::parse(Kind::Module, text).unwrap_err().code,
                Code::BadConstraint
            );
        }
    }
}
