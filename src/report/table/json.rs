//! Tables through serde, and the versioned JSON file.

use super::cell::non_finite_name;
use super::{Cell, Table};
use crate::{Error, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::borrow::Cow;

const FORMAT: &str = "dualmin-table";
const VERSION: u64 = 1;

impl Table {
    /// The table as versioned JSON, one row a line.
    ///
    /// An empty cell is `null`, and numbers that are not finite are `"inf"`, `"-inf"` and `"nan"`.
    pub fn to_json(&self) -> String {
        fn json(value: impl Serialize) -> String {
            serde_json::to_string(&value).expect("lists of names and cells always serialise")
        }
        let rows: Vec<_> = self.rows().map(|row| format!("\n    {}", json(row))).collect();
        format!(
            "{{\n  \"format\": \"{FORMAT}\",\n  \"version\": {VERSION},\n  \"columns\": {},\n  \
             \"rows\": [{}\n  ]\n}}\n",
            json(&self.columns),
            rows.join(",")
        )
    }

    /// Reads what [`to_json`](Self::to_json) wrote. A later version or a cut file is an error.
    pub fn from_json(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let unreadable = |cause: serde_json::Error| {
            let what = if cause.is_eof() { "is cut short" } else { "is not a dualmin table" };
            Error::format(format!("the JSON {what}: {cause}"))
        };
        // The version comes first, since a later one may lay out its rows in another way.
        let header: Header = serde_json::from_str(text).map_err(unreadable)?;
        check_version(&header.format, header.version)?;
        serde_json::from_str(text).map_err(unreadable)
    }
}

fn check_version(format: &str, version: u64) -> Result<()> {
    if format != FORMAT {
        return Err(Error::format(format!("the file's format is {format:?}, not {FORMAT:?}")));
    }
    if version != VERSION {
        return Err(Error::format(format!(
            "the table has format version {version}, but this dualmin reads version {VERSION}"
        )));
    }
    Ok(())
}

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Stored<Name, Row> {
    format: Name,
    version: u64,
    columns: Vec<Name>,
    rows: Vec<Row>,
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (columns, rows) = (self.columns().collect(), self.rows().collect());
        Stored { format: FORMAT, version: VERSION, columns, rows }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = Stored::<String, Vec<Cell>>::deserialize(deserializer)?;
        check_version(&stored.format, stored.version).map_err(de::Error::custom)?;
        let mut table = Self::new(stored.columns);
        for row in stored.rows {
            table.push_loaded(row).map_err(de::Error::custom)?;
        }
        Ok(table)
    }
}

/// A cell in a binary format, which cannot tell its kind from its value.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Cell")]
enum Tagged {
    Empty,
    Int(i64),
    Number(f64),
    Text(Cow<'static, str>),
}

/// A cell in a text format.
#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a cell must be null, a number or text")]
enum Plain {
    Empty,
    Int(i64),
    Number(f64),
    /// With its feature `arbitrary_precision`, which any crate in a build may turn on, serde_json
    /// hands over a fraction in a form that only its own number reads.
    Digits(serde_json::Number),
    Word(Cow<'static, str>),
    /// Text that as a word would be read as a number.
    Quoted {
        text: Cow<'static, str>,
    },
}

fn non_finite_value(word: &str) -> Option<f64> {
    word.parse().ok().filter(|&value| non_finite_name(value) == Some(word))
}

impl Serialize for Cell {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !serializer.is_human_readable() {
            return Tagged::serialize(self, serializer);
        }
        let plain = match self.clone() {
            Self::Empty => Plain::Empty,
            Self::Int(count) => Plain::Int(count),
            Self::Number(value) => {
                non_finite_name(value).map_or(Plain::Number(value), |name| Plain::Word(name.into()))
            }
            Self::Text(text) if non_finite_value(&text).is_some() => Plain::Quoted { text },
            Self::Text(text) => Plain::Word(text),
        };
        plain.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Cell {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Tagged::deserialize(deserializer);
        }
        Ok(match Plain::deserialize(deserializer)? {
            Plain::Empty => Self::Empty,
            Plain::Int(count) => Self::Int(count),
            Plain::Number(value) => Self::Number(value),
            Plain::Digits(digits) => Self::Number(
                digits.as_f64().ok_or_else(|| de::Error::custom("number out of range"))?,
            ),
            Plain::Word(word) => non_finite_value(&word).map_or(Self::Text(word), Self::Number),
            Plain::Quoted { text } => Self::Text(text),
        })
    }
}
