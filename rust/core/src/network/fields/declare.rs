//! The macros that turn a declaration of fields into a struct with its reader, writer and range checks.

use super::types::{FieldType, Kind, complain, inside};
use super::value::{Entries, Id, Value};
use crate::check::{Bounds, close_match};
use crate::error::Problem;

/// One field, as it is declared.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Field {
    pub name: &'static str,
    pub description: &'static str,
    pub kind: Kind,
    pub bounds: Bounds,
    pub is_required: bool,
    /// What a row holds if the field is left out.
    pub default: Value,
    /// If that is null: the value that is then used, or words for it.
    pub fallback: Value,
    pub otherwise: &'static str,
}

/// A kind of row, as it is declared.
#[derive(Clone, Debug, serde::Serialize)]
pub struct RowClass {
    pub name: &'static str,
    pub description: &'static str,
    pub has_failure_data: bool,
    pub fields: Vec<Field>,
    /// The name of the group of its rare fields, which is no row of its own.
    #[serde(skip)]
    pub rare: &'static str,
}

pub trait Declared: Default + 'static {
    /// Whether each field must be given, by position.
    const REQUIRED: &[bool];

    fn class() -> RowClass;

    /// With no field given.
    fn blank() -> &'static Self;

    /// With those of its failure data.
    fn names() -> Vec<&'static str>;

    /// Of the field with this name; and whether it holds a plain number.
    fn position(name: &str) -> Option<(usize, bool)>;

    /// Returns whether the field now has a value.
    fn set(&mut self, position: usize, value: Value, problems: &mut Vec<Problem>) -> bool;

    fn check_ranges(&self, problems: &mut Vec<Problem>);

    fn write(&self, entries: &mut Vec<(&'static str, Value)>);
}

/// Optional fields that few of a million rows have, so that all of them together cost one pointer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rare<T>(Option<Box<T>>);

impl<T: Declared + PartialEq> Rare<T> {
    /// `None` if none of the fields is given.
    #[inline(always)]
    pub fn given(&self) -> Option<&T> {
        self.0.as_deref()
    }

    pub(super) fn set(&mut self, position: usize, value: Value, problems: &mut Vec<Problem>) -> bool {
        let is_filled = self.0.get_or_insert_default().set(position, value, problems);
        self.0.take_if(|fields| !is_filled && **fields == T::default());
        is_filled
    }
}

impl<T: Declared> std::ops::Deref for Rare<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_deref().unwrap_or_else(|| T::blank())
    }
}

impl<T: Declared + PartialEq> From<T> for Rare<T> {
    fn from(fields: T) -> Self {
        Self((fields != T::default()).then(|| Box::new(fields)))
    }
}

/// The fields of one row as its input gives them: a name, then its value, in turns.
pub(crate) trait Given {
    fn next_name(&mut self) -> Option<&str>;

    /// Unless it `is_number`, a number keeps its digits.
    fn value(&mut self, is_number: bool) -> Value;
}

/// Fields that are in memory.
pub(crate) struct Listed(std::vec::IntoIter<(Id, Value)>, (Id, Value));

impl From<Entries> for Listed {
    fn from(entries: Entries) -> Self {
        Self(entries.into_iter(), Default::default())
    }
}

impl Given for Listed {
    #[inline]
    fn next_name(&mut self) -> Option<&str> {
        self.1 = self.0.next()?;
        Some(&self.1.0)
    }

    #[inline]
    fn value(&mut self, _: bool) -> Value {
        std::mem::take(&mut self.1.1)
    }
}

pub(crate) const DUPLICATE_KEY: &str = "duplicate key: it stands twice in its object";

/// A bad value leaves the field as it is, and null gives it its default back.
#[inline(always)]
pub(super) fn set_field<T: FieldType>(
    field: &mut T,
    (name, bounds, default): (&str, Bounds, impl FnOnce() -> T),
    value: Value,
    problems: &mut Vec<Problem>,
) -> bool {
    if matches!(value, Value::Null) {
        *field = default();
        return false;
    }
    let read = inside(name, problems, |problems| {
        let (read, found_before) = (T::read(value, problems)?, problems.len());
        read.check(bounds, problems);
        (problems.len() == found_before).then_some(read)
    });
    read.map(|read| *field = read).is_some()
}

/// Sets fields of a row, going on past each problem. Returns false if a required one is left without a value.
pub(crate) fn set_fields<R: Declared>(
    row: &mut R,
    entries: Entries,
    is_new: bool,
    problems: &mut Vec<Problem>,
) -> bool {
    set_given(row, &mut Listed::from(entries), is_new, problems)
}

#[inline]
pub(super) fn set_given<R: Declared>(
    row: &mut R,
    given: &mut impl Given,
    is_new: bool,
    problems: &mut Vec<Problem>,
) -> bool {
    let found_before = problems.len();
    let (mut named, mut filled, mut misspelt) = (0u64, if is_new { 0 } else { u64::MAX }, Vec::new());
    while let Some(name) = given.next_name() {
        let Some((position, is_number)) = R::position(name) else {
            misspelt.extend(report_unknown(name, &R::names(), problems));
            given.value(false);
            continue;
        };
        if named >> position & 1 == 1 {
            problems.push(Problem::new("", "", name, DUPLICATE_KEY));
        }
        let is_filled = row.set(position, given.value(is_number), problems);
        named |= 1 << position;
        filled = filled & !(1 << position) | u64::from(is_filled) << position;
    }
    let mut is_whole = true;
    for position in
        (0..R::REQUIRED.len()).filter(|&position| R::REQUIRED[position] && filled >> position & 1 == 0)
    {
        let name = R::names()[position];
        let is_told = problems[found_before..].iter().any(|problem| problem.field == name);
        if !is_told && !misspelt.contains(&name) {
            problems.push(Problem::new("", "", name, "is missing"));
        }
        // Any value of these lets the checks of the other rows go on.
        is_whole &= matches!(name, "customers" | "kind");
    }
    is_whole
}

/// Returns the field that was probably meant.
#[cold]
fn report_unknown(name: &str, known: &[&'static str], problems: &mut Vec<Problem>) -> Option<&'static str> {
    let guess = close_match(name, known.iter().copied(), 0.5);
    let hint = guess
        .map_or_else(|| format!("the fields are {}", known.join(", ")), |g| format!("did you mean '{g}'?"));
    problems.push(Problem::new("", "", name, format!("unknown field; {hint}")));
    guess
}

pub(super) fn read_row<R: Declared>(value: Value, problems: &mut Vec<Problem>) -> Option<R> {
    let Value::Object(entries) = value else {
        return complain(problems, format!("must be an object with fields, not {value}"));
    };
    let mut row = R::default();
    set_fields(&mut row, entries, true, problems).then_some(row)
}

macro_rules! first {
    ($first:expr $(, $other:expr)*) => {
        $first
    };
}

/// Declares rows. A field is written
///
/// ```text
/// /// Its description.
/// name [as "its name in files"]: Type [= default] [, in BOUNDS] [, or fallback] [, else "words"];
/// ```
///
/// It is required unless it has a default or is an `Option`. Numbers are zero or more unless `in` says otherwise.
/// An `Option` remembers that it was left out: `or` then gives its value, through a method of the field's name,
/// and `else` tells the manual what the model does without it. What a row `keeps` is not input.
/// What it has `rarely` is a group of optional fields, which stand in files as its own last ones.
macro_rules! rows {
    ($(
        $(#[doc = $about:literal])+ $(#[derive($derived:ident)])?
        $row:ident $(with $shared:ident)? { $(
            $(#[doc = $description:literal])+
            $field:ident $(as $name:literal)?: $type:ty $(= $default:expr)?
            $(, in $bounds:expr)? $(, or $fallback:expr)? $(, else $otherwise:literal)?;
        )* } $(rarely $rare:ident: $Rare:ident)? $(keeps { $($kept:ident: $kept_type:ty),* })?
    )*) => {
        $(
            $(#[doc = $about])+
            #[derive(Clone, Debug, PartialEq $(, $derived)?)]
            pub struct $row {
                $($(pub $kept: $kept_type,)*)?
                $($(#[doc = $description])+ pub $field: $type,)*
                $(pub $rare: Rare<$Rare>,)?
                $(pub $shared: Failure,)?
            }

            impl Default for $row {
                fn default() -> Self {
                    Self {
                        $($($kept: Default::default(),)*)?
                        $($field: first!($($default,)? Default::default()),)*
                        $($rare: Rare::default(),)?
                        $($shared: Failure::default(),)?
                    }
                }
            }

            impl $row {
                $($(pub fn $field(&self) -> <$type as IntoIterator>::Item {
                    self.$field.unwrap_or($fallback)
                })?)*

                /// Takes every field of its own that the other has been given.
                #[allow(unused)]
                pub(crate) fn take_given(&mut self, other: &Self) {
                    $(if other.$field != Self::blank().$field {
                        self.$field.clone_from(&other.$field);
                    })*
                }
            }

            // A row may have no fields of its own, and no failure data.
            #[allow(unused)]
            impl Declared for $row {
                const REQUIRED: &[bool] = &[$(first!($(first!(false, $default),)? !<$type>::IS_OPTIONAL)),*];

                fn class() -> RowClass {
                    let (blank, mut required) = (Self::blank(), Self::REQUIRED.iter());
                    let mut fields = vec![$(Field {
                        name: first!($($name,)? stringify!($field)),
                        description: concat!($($description),+).trim(),
                        kind: <$type>::kind(),
                        bounds: first!($($bounds,)? AMOUNT),
                        is_required: required.next() == Some(&true),
                        default: blank.$field.to_value(),
                        fallback: first!($(<$type>::from($fallback).to_value(),)? Value::Null),
                        otherwise: first!($($otherwise,)? ""),
                    }),*];
                    let has_failure_data = first!($(first!(true, $shared),)? false);
                    $(fields.extend($Rare::class().fields);)?
                    let (description, rare) = (concat!($($about),+).trim(), concat!($(stringify!($Rare))?));
                    RowClass { name: stringify!($row), description, has_failure_data, fields, rare }
                }

                fn blank() -> &'static Self {
                    static BLANK: std::sync::LazyLock<$row> = std::sync::LazyLock::new($row::default);
                    &BLANK
                }

                fn names() -> Vec<&'static str> {
                    let own: &[&str] = &[$(first!($($name,)? stringify!($field))),*];
                    [own $(, &$Rare::names())? $(, &first!(Failure::names(), $shared))?].concat()
                }

                #[inline]
                fn position(name: &str) -> Option<(usize, bool)> {
                    let mut position = 0;
                    $(
                        if name == first!($($name,)? stringify!($field)) {
                            return Some((position, <$type>::IS_NUMBER));
                        }
                        position += 1;
                    )*
                    // Failure data is looked up first, since most rows have it.
                    let rare = position;
                    $(position += $Rare::REQUIRED.len();)?
                    $(if let Some((own, is_number)) = first!(Failure::position(name), $shared) {
                        return Some((position + own, is_number));
                    })?
                    first!($($Rare::position(name).map(|own| (rare + own.0, own.1)),)? None)
                }

                #[inline]
                fn set(&mut self, mut position: usize, value: Value, problems: &mut Vec<Problem>) -> bool {
                    $(
                        if position == 0 {
                            let name = first!($($name,)? stringify!($field));
                            let rules = (name, first!($($bounds,)? AMOUNT), || Self::default().$field);
                            return set_field(&mut self.$field, rules, value, problems);
                        }
                        position -= 1;
                    )*
                    $(
                        if position < $Rare::REQUIRED.len() {
                            return self.$rare.set(position, value, problems);
                        }
                        position -= $Rare::REQUIRED.len();
                    )?
                    first!($(self.$shared.set(position, value, problems),)? false)
                }

                #[inline]
                fn check_ranges(&self, problems: &mut Vec<Problem>) {
                    $(inside(first!($($name,)? stringify!($field)), problems, |problems| {
                        self.$field.check(first!($($bounds,)? AMOUNT), problems)
                    });)*
                    $(self.$rare.given().inspect(|fields| fields.check_ranges(problems));)?
                    $(self.$shared.check_ranges(problems);)?
                }

                fn write(&self, entries: &mut Vec<(&'static str, Value)>) {
                    let (blank, mut required) = (Self::blank(), Self::REQUIRED.iter());
                    $(if required.next() == Some(&true) || self.$field != blank.$field {
                        entries.push((first!($($name,)? stringify!($field)), self.$field.to_value()));
                    })*
                    $(self.$rare.given().inspect(|fields| fields.write(entries));)?
                    $(self.$shared.write(entries);)?
                }
            }

            impl FieldType for $row {
                fn kind() -> Kind {
                    Kind::Row(stringify!($row))
                }

                fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
                    read_row(value, problems)
                }

                fn to_value(&self) -> Value {
                    let mut entries = Vec::new();
                    self.write(&mut entries);
                    Value::Row(stringify!($row), entries)
                }

                fn check(&self, _: Bounds, problems: &mut Vec<Problem>) {
                    self.check_ranges(problems);
                }
            }
        )*

        /// Every kind of row, each after those that it holds.
        pub fn row_classes() -> Vec<RowClass> {
            let classes = [$($row::class()),*];
            classes.iter().filter(|class| classes.iter().all(|other| other.rare != class.name)).cloned().collect()
        }
    };
}

/// Declares enums whose variants have a name in files and calls.
macro_rules! choices {
    ($($(#[$about:meta])* $choice:ident { $($(#[$mark:meta])* $variant:ident $name:literal $(= $number:literal)?),* })*) => { $(
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        pub enum $choice { $($(#[$mark])* #[serde(rename = $name)] $variant $(= $number)?),* }

        impl $choice {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }
        }

        impl FieldType for $choice {
            fn kind() -> Kind {
                Kind::Choice(&[$($name),*])
            }

            fn read(value: Value, problems: &mut Vec<Problem>) -> Option<Self> {
                match &value {
                    $(Value::Text(text) if text == $name => Some(Self::$variant),)*
                    _ => complain(problems, format!("must be one of {}, not {value}", [$($name),*].join(", "))),
                }
            }

            fn to_value(&self) -> Value {
                Value::Text(self.name().into())
            }
        }
    )* };
}
