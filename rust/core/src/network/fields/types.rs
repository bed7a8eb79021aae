//! The types that a field can have, and how each is read, checked and written.
//!
//! A problem starts with no address. Each level that it passes on the way out adds its own part.

use super::value::{Id, Value};
use crate::check::{AMOUNT, Bounds};
use crate::error::Problem;

#[derive(Clone, Debug, serde::Serialize)]
#[serde(tag = "is", content = "of", rename_all = "snake_case")]
pub enum Kind {
    Id,
    Text,
    Number,
    Count,
    Bool,
    Choice(&'static [&'static str]),
    Pair,
    List(Box<Kind>),
    Row(&'static str),
}

pub trait FieldType: Sized + PartialEq {
    const IS_OPTIONAL: bool = false;
    const IS_NUMBER: bool = false;

    fn kind() -> Kind;

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self>;

    fn to_value(&self) -> Value;

    fn check(&self, _bounds: Bounds, _problems: &mut Vec<Problem>) {}
}

/// For results that hold rows.
pub fn written<S: serde::Serializer>(rows: &impl FieldType, out: S) -> Result<S::Ok, S::Error> {
    serde::Serialize::serialize(&rows.to_value(), out)
}

#[cold]
pub(crate) fn complain<T>(problems: &mut Vec<Problem>, message: String) -> Option<T> {
    problems.push(Problem::new("", "", "", message));
    None
}

/// Runs `work`, and puts the problems that it finds inside the field `outer`.
#[inline(always)]
pub(crate) fn inside<R>(
    outer: &str,
    problems: &mut Vec<Problem>,
    work: impl FnOnce(&mut Vec<Problem>) -> R,
) -> R {
    let found_before = problems.len();
    let result = work(problems);
    if problems.len() > found_before {
        put_inside(outer, &mut problems[found_before..]);
    }
    result
}

#[cold]
fn put_inside(outer: &str, problems: &mut [Problem]) {
    for problem in problems {
        let joint = if problem.field.is_empty() || problem.field.starts_with('[') { "" } else { "." };
        problem.field = format!("{outer}{joint}{}", problem.field);
    }
}

impl FieldType for Id {
    fn kind() -> Kind {
        Kind::Id
    }

    #[inline]
    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        value.into_id().map_or_else(|other| complain(problems, format!("must be text, not {other}")), Some)
    }

    fn to_value(&self) -> Value {
        Value::Text(self.clone())
    }
}

impl FieldType for String {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        match value {
            Value::Text(text) => Some(text.into()),
            other => complain(problems, format!("must be text, not {other}")),
        }
    }

    fn to_value(&self) -> Value {
        Value::Text(self.into())
    }
}

impl FieldType for bool {
    fn kind() -> Kind {
        Kind::Bool
    }

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        match value {
            Value::Bool(truth) => Some(truth),
            other => complain(problems, format!("must be true or false, not {other}")),
        }
    }

    fn to_value(&self) -> Value {
        Value::Bool(*self)
    }
}

impl FieldType for f64 {
    const IS_NUMBER: bool = true;

    fn kind() -> Kind {
        Kind::Number
    }

    #[inline]
    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        value.number().or_else(|| complain(problems, format!("must be a number, not {value}")))
    }

    fn to_value(&self) -> Value {
        Value::Number(*self)
    }

    #[inline]
    fn check(&self, bounds: Bounds, problems: &mut Vec<Problem>) {
        bounds.complaint(*self).and_then(|complaint| complain::<()>(problems, complaint));
    }
}

impl FieldType for u64 {
    const IS_NUMBER: bool = true;

    fn kind() -> Kind {
        Kind::Count
    }

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        match value.number().map(|number| (number, AMOUNT.complaint(number))) {
            Some((_, Some(complaint))) => complain(problems, complaint),
            Some((number, None)) if number as u64 as f64 == number => Some(number as u64),
            _ => complain(problems, format!("must be a whole number, not {value}")),
        }
    }

    fn to_value(&self) -> Value {
        Value::Count(*self)
    }

    fn check(&self, bounds: Bounds, problems: &mut Vec<Problem>) {
        (*self as f64).check(bounds, problems);
    }
}

/// `Option` and `Box`, which are read as what they hold.
macro_rules! holder {
    ($holder:ident, $is_optional:literal, $held:expr) => {
        impl<T: FieldType> FieldType for $holder<T> {
            const IS_OPTIONAL: bool = $is_optional;
            const IS_NUMBER: bool = T::IS_NUMBER;

            fn kind() -> Kind {
                T::kind()
            }

            #[inline]
            fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
                T::read(value, problems).map(Self::from)
            }

            fn to_value(&self) -> Value {
                $held(self).map_or(Value::Null, T::to_value)
            }

            #[inline]
            fn check(&self, bounds: Bounds, problems: &mut Vec<Problem>) {
                $held(self).inspect(|held: &&T| held.check(bounds, problems));
            }
        }
    };
}

holder!(Option, true, Option::as_ref);
holder!(Box, false, |boxed| Some(Box::as_ref(boxed)));

/// Runs `work` on the entry of a list. A row is addressed as `shedding[2].load`; a number is named in the message.
#[inline]
fn at_entry<T: FieldType, R>(
    index: usize,
    problems: &mut Vec<Problem>,
    work: impl FnOnce(&mut Vec<Problem>) -> R,
) -> R {
    let found_before = problems.len();
    let result = work(problems);
    for problem in &mut problems[found_before..] {
        match (T::kind(), problem.message.strip_prefix("entry ")) {
            (Kind::Row(_), _) => {
                problem.field = format!("[{index}].{}", problem.field).trim_end_matches('.').into()
            }
            (_, Some(inner)) => problem.message = format!("entry [{index}]{inner}"),
            (_, None) => problem.message = format!("entry [{index}] {}", problem.message),
        }
    }
    result
}

/// Stops at the first bad entry, since a million may follow.
pub(super) fn check_entries<T: FieldType>(entries: &[T], bounds: Bounds, problems: &mut Vec<Problem>) {
    let found_before = problems.len();
    for (index, entry) in entries.iter().enumerate() {
        at_entry::<T, _>(index, problems, |problems| entry.check(bounds, problems));
        if problems.len() > found_before {
            break;
        }
    }
}

impl<T: FieldType> FieldType for Vec<T> {
    fn kind() -> Kind {
        Kind::List(Box::new(T::kind()))
    }

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        let Value::List(entries) = value else {
            return complain(problems, format!("must be a list, not {value}"));
        };
        let read = |(index, entry)| at_entry::<T, _>(index, problems, |problems| T::read(entry, problems));
        let entries = entries.into_iter().enumerate().map(read);
        if let Kind::Row(_) = T::kind() { Some(entries.flatten().collect()) } else { entries.collect() }
    }

    fn to_value(&self) -> Value {
        Value::List(self.iter().map(T::to_value).collect())
    }

    fn check(&self, bounds: Bounds, problems: &mut Vec<Problem>) {
        check_entries(self, bounds, problems);
    }
}

impl FieldType for (f64, f64) {
    fn kind() -> Kind {
        Kind::Pair
    }

    fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
        match Vec::read(value, problems)?[..] {
            [first, second] => Some((first, second)),
            ref other => complain(problems, format!("must be a list of 2 numbers, not of {}", other.len())),
        }
    }

    fn to_value(&self) -> Value {
        vec![self.0, self.1].to_value()
    }

    fn check(&self, bounds: Bounds, problems: &mut Vec<Problem>) {
        check_entries(&[self.0, self.1], bounds, problems);
    }
}
