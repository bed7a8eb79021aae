//! Input before it has a type: the same whether it comes from JSON text or from a program's memory.

use crate::check::shown;
use std::fmt;

/// Text that is kept inline when short.
pub type Id = compact_str::CompactString;

pub type Entries = Vec<(Id, Value)>;

#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Count(u64),
    Number(f64),
    /// A number as it is written, so that the ids 1.1 and 1.10 stay apart.
    Digits(Id),
    Text(Id),
    List(Vec<Value>),
    Object(Entries),
    /// A row that is written out, with the name of its class and the fields that differ from their defaults.
    #[serde(serialize_with = "as_object")]
    Row(&'static str, Vec<(&'static str, Value)>),
    /// Something that no field takes, as it is to be shown.
    Other(Id),
}

fn as_object<S: serde::Serializer>(_: &str, fields: &[(&str, Value)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(fields.iter().map(|(name, value)| (name, value)))
}

impl Value {
    #[inline]
    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Count(count) => Some(*count as f64),
            Self::Number(number) => Some(*number),
            Self::Digits(digits) => digits.parse().ok(),
            _ => None,
        }
    }

    /// A number given as an id is read as its text.
    #[inline]
    pub fn into_id(self) -> Result<Id, Self> {
        if let Self::Text(text) = self { Ok(text) } else { self.number_as_id() }
    }

    fn number_as_id(self) -> Result<Id, Self> {
        match self {
            Self::Count(count) => Ok(count.to_string().into()),
            Self::Number(number) => Ok(number.to_string().into()),
            Self::Digits(digits) => Ok(match digits.split_once('.') {
                Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole.into(),
                _ => digits,
            }),
            other => Err(other),
        }
    }
}

/// Short enough for a message.
impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Null => "null".into(),
            Self::Bool(truth) => truth.to_string(),
            Self::Count(count) => count.to_string(),
            Self::Number(number) => shown(*number),
            Self::Digits(text) | Self::Other(text) => text.to_string(),
            Self::Text(text) => format!("'{text}'"),
            Self::List(_) => "a list".into(),
            Self::Object(_) | Self::Row(..) => "an object".into(),
        };
        if text.chars().count() > 60 { write!(out, "{text:.57}...") } else { out.write_str(&text) }
    }
}
