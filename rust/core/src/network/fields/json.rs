//! A draft from JSON text. NaN and Infinity are let through, so that they are reported by field.

use super::declare::Given;
use super::draft::Draft;
use super::tables::Table;
use super::value::{Id, Value};
use crate::error::{Error, Result};
use crate::threads;
use jiter::{Jiter, JiterError, JiterErrorType, JsonErrorType, Peek};
use std::sync::Mutex;

const DEEPEST: usize = 100;
/// A long table is read on threads, in stretches of this many bytes, and so many stretches at a time.
const STRETCH: usize = 1 << 18;
const STRETCHES: usize = 16;

type Parsed<T> = std::result::Result<T, JiterError>;

pub fn read_json(text: &[u8]) -> Result<Draft> {
    read_document(text, STRETCH).map_err(|error| Error::argument("", describe(&error, text)))?
}

/// Any other document.
pub(crate) fn read_json_value(text: &[u8]) -> Result<Value> {
    let whole = from(text, 0, |parser| {
        let peek = parser.peek()?;
        let value = read_value(parser, peek, 0)?;
        parser.finish().map(|()| value)
    });
    whole.map(|read| read.0).map_err(|error| Error::argument("", describe(&error, text)))
}

fn describe(error: &JiterError, text: &[u8]) -> String {
    let line_of = |index: usize| 1 + text[..index].iter().filter(|&&byte| byte == b'\n').count();
    if let Err(invalid) = std::str::from_utf8(text) {
        return format!(
            "line {} is not UTF-8 text; save the file as UTF-8 or UTF-16",
            line_of(invalid.valid_up_to())
        );
    }
    let index = error.index.min(text.len());
    let column = 1 + String::from_utf8_lossy(&text[..index]).chars().rev().take_while(|&c| c != '\n').count();
    let what = match &error.error_type {
        JiterErrorType::JsonError(JsonErrorType::RecursionLimitExceeded) => {
            format!("it is nested too deeply; the limit is {DEEPEST} levels")
        }
        JiterErrorType::JsonError(JsonErrorType::NumberOutOfRange) => "a number has too many digits".into(),
        other => other.to_string().replace("EOF", "the text ends"),
    };
    format!("broken JSON at line {}, column {column}: {what}", line_of(index))
}

/// Parses from the byte `start` on. Gives where it stopped, like the place of an error, in the whole text.
fn from<'a, T>(
    text: &'a [u8],
    start: usize,
    parse: impl FnOnce(&mut Jiter<'a>) -> Parsed<T>,
) -> Parsed<(T, usize)> {
    let mut parser = Jiter::new(&text[start..]).with_allow_inf_nan();
    let parsed = parse(&mut parser).map_err(|error| JiterError { index: start + error.index, ..error })?;
    Ok((parsed, start + parser.current_index()))
}

fn read_document(text: &[u8], stretch: usize) -> Parsed<Result<Draft>> {
    let (peek, start) = from(text, 0, Jiter::peek)?;
    if peek != Peek::Object {
        let (whole, end) = from(text, start, |parser| read_value(parser, peek, 0))?;
        return from(text, end, Jiter::finish).map(|_| Err(Draft::refuse_whole(&whole)));
    }
    let mut draft = Draft::default();
    let (mut next, mut at) = from(text, start, |parser| Ok(parser.known_object()?.map(Id::from)))?;
    while let Some(key) = next {
        let end = match (draft.open(&key), from(text, at, Jiter::peek)?) {
            (Some(table), (Peek::Array, start)) => read_table(text, start, stretch, table, &mut draft)?,
            (_, (peek, start)) => {
                from(text, start, |parser| read_value(parser, peek, 1).map(|value| draft.set(&key, value)))?.1
            }
        };
        (next, at) = from(text, end, |parser| Ok(parser.next_key()?.map(Id::from)))?;
    }
    from(text, at, Jiter::finish).map(|_| draft.finish())
}

/// Reads the list of rows at `start`, and gives where it ends.
///
/// Each stretch but the first of a round starts at a guess, which a name or a nested list can make wrong. It counts
/// only if the stretch before it stops just there, so the outcome is that of reading row by row.
fn read_table(text: &[u8], start: usize, stretch: usize, table: Table, draft: &mut Draft) -> Parsed<usize> {
    let (first, mut at) = from(text, start, Jiter::known_array)?;
    let (mut goes_on, mut rows, mut read) = (first.is_some(), 0, Vec::new());
    // Their memory is used again, which spares the system from clearing as much anew.
    let emptied = Mutex::new(Vec::<Draft>::new());
    let emptied = || emptied.lock().expect("no holder of this lock can panic");
    while goes_on {
        // The first round tells whether the table is long.
        let guesses = (1..if rows == 0 { 1 } else { STRETCHES })
            .filter_map(|count| guess_row(text, at + count * stretch, stretch));
        let starts: Vec<usize> = [at].into_iter().chain(guesses).collect();
        let read_stretch = |&start: &usize| {
            let until = starts.iter().copied().find(|&next| next > start).unwrap_or(start + stretch);
            let into = emptied().pop().unwrap_or_default();
            from(text, start, |parser| read_rows(parser, until - start, table, start != at, into))
        };
        let keep = || {
            for (mut later, rows_before) in read.drain(..) {
                draft.append(table, &mut later, rows_before);
                emptied().push(later);
            }
        };
        let round = if rows == 0 {
            vec![read_stretch(&at)]
        } else {
            threads::join(usize::MAX, || threads::map(&starts, read_stretch), keep).0
        };
        for (&start, stretch) in starts.iter().zip(round) {
            if goes_on && start == at {
                let ((later, count, is_more), end) = stretch?;
                read.push((later, rows));
                (goes_on, rows, at) = (is_more, rows + count, end);
            }
        }
    }
    read.into_iter().for_each(|(mut later, rows_before)| draft.append(table, &mut later, rows_before));
    Ok(at)
}

/// The first `{` that follows `},` within `length` bytes.
fn guess_row(text: &[u8], start: usize, length: usize) -> Option<usize> {
    let mut last = [0; 3];
    let mut marks =
        (start..text.len().min(start + length)).filter(|&index| !text[index].is_ascii_whitespace());
    marks.find(|&index| {
        last = [last[1], last[2], text[index]];
        last == *b"},{"
    })
}

/// Reads rows up to the first that starts after `length` bytes. Also gives their count, and whether more follow.
///
/// From a guessed start it stops at the first problem, since it has probably run into another table.
fn read_rows(
    parser: &mut Jiter,
    length: usize,
    table: Table,
    is_guess: bool,
    mut draft: Draft,
) -> Parsed<(Draft, usize, bool)> {
    let (mut count, mut next) = (0, Some(parser.peek()?));
    while let Some(peek) =
        next.filter(|_| parser.current_index() < length && (!is_guess || draft.problems.is_empty()))
    {
        if peek == Peek::Object {
            let mut fields = RowText { parser, is_first: true, error: None };
            draft.add_given(table, Id::default(), Some(count + 1), &mut fields);
            fields.error.map_or(Ok(()), Err)?;
        } else {
            draft.add_row(table, count, read_value(parser, peek, 2)?);
        }
        (next, count) = (parser.array_step()?, count + 1);
    }
    Ok((draft, count, next.is_some()))
}

/// The fields of a row, straight from the text. They end at the first error.
struct RowText<'a, 'b> {
    parser: &'a mut Jiter<'b>,
    is_first: bool,
    error: Option<JiterError>,
}

impl Given for RowText<'_, '_> {
    #[inline]
    fn next_name(&mut self) -> Option<&str> {
        let name = match std::mem::take(&mut self.is_first) {
            _ if self.error.is_some() => return None,
            true => self.parser.known_object(),
            false => self.parser.next_key(),
        };
        name.map_err(|error| self.error = Some(error)).unwrap_or_default()
    }

    #[inline]
    fn value(&mut self, is_number: bool) -> Value {
        let value = self.parser.peek().and_then(|peek| match peek {
            _ if is_number && peek.is_num() => self.parser.known_float(peek).map(Value::Number),
            _ => read_value(self.parser, peek, 3),
        });
        value.map_err(|error| self.error = Some(error)).unwrap_or_default()
    }
}

#[inline(always)]
fn read_value(parser: &mut Jiter, peek: Peek, depth: usize) -> Parsed<Value> {
    Ok(match peek {
        Peek::String => Value::Text(parser.known_str()?.into()),
        Peek::Null => parser.known_null().map(|()| Value::Null)?,
        Peek::True | Peek::False => Value::Bool(parser.known_bool(peek)?),
        Peek::Array | Peek::Object => read_nested(parser, peek, depth)?,
        _ => Value::Digits(Id::from_utf8(parser.known_number_bytes(peek)?).expect("digits are text")),
    })
}

fn read_nested(parser: &mut Jiter, peek: Peek, depth: usize) -> Parsed<Value> {
    if depth >= DEEPEST {
        let error_type = JiterErrorType::JsonError(JsonErrorType::RecursionLimitExceeded);
        return Err(JiterError { error_type, index: parser.current_index() });
    }
    if peek == Peek::Array {
        let (mut entries, mut next) = (Vec::new(), parser.known_array()?);
        while let Some(peek) = next {
            entries.push(read_value(parser, peek, depth + 1)?);
            next = parser.array_step()?;
        }
        return Ok(Value::List(entries));
    }
    let (mut entries, mut next) = (Vec::new(), parser.known_object()?.map(Id::from));
    while let Some(key) = next {
        let peek = parser.peek()?;
        entries.push((key, read_value(parser, peek, depth + 1)?));
        next = parser.next_key()?.map(Id::from);
    }
    Ok(Value::Object(entries))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fields::rows::{Network, row_classes};
    use crate::network::random::Dice;

    fn problems(text: &str) -> Vec<String> {
        read_json(text.as_bytes()).unwrap().problems.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn reading_goes_on_past_each_problem() {
        let text = r#"{"settings": {"step_h": 0}, "loads": [{"node": 1.50, "id": 7.0, "custmers": 1, "peak_kw": NaN,
            "chain": {"kw": [1], "transition": [[0, 2]]}}], "islands": [{"switch": "s", "method": "given", "poa": 1,
            "poa": 1, "shedding": [{"load": "a"}, {"shed": 1}]}]}"#;
        let expected = [
            "settings, step_h: must be above 0, not 0",
            "loads, 7, custmers: unknown field; did you mean 'customers'?",
            "loads, 7, peak_kw: must be a finite number, not NaN",
            "loads, 7, chain.transition: entry [0][1] must be at most 1, not 2",
            "islands, s, poa: duplicate key: it stands twice in its object",
            "islands, s, shedding[1].shed: must be true or false, not 1",
            "islands, s, shedding[1].load: is missing",
        ];
        assert_eq!(problems(text), expected);
        assert_eq!(read_json(text.as_bytes()).unwrap().network.loads[0].node, "1.50");
    }

    #[test]
    fn rows_read_back_as_they_were_written() {
        for seed in 0..50 {
            let network = Network { settings: Default::default(), ..Dice::new(seed).network(12, 0.7, true) };
            let (mut source, mut draft) = (network.clone(), Draft::default());
            for &table in Table::ALL {
                for (index, (_, row)) in source.take_rows(table).enumerate() {
                    let Value::Row(_, fields) = row else { panic!("{row} is no row") };
                    draft.add_row(
                        table,
                        index,
                        Value::Object(fields.into_iter().map(|(name, value)| (name.into(), value)).collect()),
                    );
                }
            }
            assert_eq!((draft.network, draft.problems), (network, Vec::new()));
        }
    }

    #[test]
    fn stretches_read_as_one_pass_does_whatever_misleads_their_guesses() {
        let rows = [
            r#"{"switch": "a}, {b", "method": "given"}"#,
            r#"{"switch": "c", "method": "microgrid", "shedding": [{"load": "x"}, {"load": "y"},{"load": 3}]}"#,
            r#"{"switch": "d", "method": "guessed"}"#,
            "7",
        ];
        for seed in 0..200 {
            let mut dice = Dice::new(seed);
            let listed: Vec<&str> = (0..dice.below(60)).map(|_| dice.pick(&rows)).collect();
            let mut text = format!(
                r#"{{"islands": [{}], "nodes": [{{"id": 1}}, {{"id": 2}}]}}"#,
                listed.join(dice.pick(&[",", " ,\n "]))
            );
            if seed % 4 == 0 {
                text.remove(dice.below(text.len()));
            }
            let read = |stretch| match read_document(text.as_bytes(), stretch) {
                Ok(draft) => Ok(draft.map(|draft| (draft.network, draft.problems))),
                Err(error) => Err(describe(&error, text.as_bytes())),
            };
            assert_eq!(read(1 + dice.below(200)), read(STRETCH), "{text}");
        }
    }

    #[test]
    fn every_row_fits_the_readers_masks() {
        let classes = row_classes();
        assert!(
            classes.iter().all(|class| class.fields.len() + classes[0].fields.len() <= u64::BITS as usize)
        );
    }
}
