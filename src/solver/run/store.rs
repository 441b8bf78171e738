//! The checkpoint format.
//!
//! argmin's checkpoints are positional, so a solver's own fields cannot be the format. Version 1 is
//! the version number, the settings as JSON, and a map from names to lists of numbers.

use serde::de::{DeserializeOwned, Error as _};
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Version(u32);

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        if version == VERSION {
            return Ok(Self(version));
        }
        Err(format!(
            "the checkpoint has format version {version}, and this dualmin reads version {VERSION}: \
             upgrade dualmin, or remove the file if another solver wrote it"
        ))
    }
}

#[derive(Serialize, Deserialize)]
struct Checkpoint {
    version: Version,
    settings: String,
    numbers: BTreeMap<String, Vec<f64>>,
}

/// A search that a checkpoint can hold.
pub(crate) trait Stored: Clone {
    type Settings: Serialize + DeserializeOwned + std::fmt::Debug;

    /// A search that has not started.
    fn with_settings(settings: Self::Settings) -> Self;

    fn settings(&self) -> &Self::Settings;

    /// Saves or restores all but the settings.
    fn exchange(&mut self, store: &mut Store);
}

/// A solver's state, on its way to or from a checkpoint. One function describes both directions.
pub(crate) struct Store {
    numbers: BTreeMap<String, Vec<f64>>,
    restoring: bool,
    missing: Option<String>,
}

impl Store {
    /// Serialises `settings` and what `exchange` names.
    pub(crate) fn save<S: Serializer>(
        serializer: S,
        settings: &impl Serialize,
        exchange: impl FnOnce(&mut Self),
    ) -> Result<S::Ok, S::Error> {
        let mut store = Self { numbers: BTreeMap::new(), restoring: false, missing: None };
        exchange(&mut store);
        let settings = serde_json::to_string(settings).map_err(S::Error::custom)?;
        Checkpoint { version: Version(VERSION), settings, numbers: store.numbers }
            .serialize(serializer)
    }

    /// Deserialises the settings, from which `rebuild` makes a solver and restores its state.
    pub(crate) fn load<'de, D: Deserializer<'de>, Settings: DeserializeOwned, T>(
        deserializer: D,
        rebuild: impl FnOnce(Settings, &mut Self) -> T,
    ) -> Result<T, D::Error> {
        let damaged =
            |what: String| D::Error::custom(format!("the checkpoint cannot be read: {what}"));
        let Checkpoint { settings, numbers, .. } =
            Checkpoint::deserialize(deserializer).map_err(|error| damaged(error.to_string()))?;
        let settings =
            serde_json::from_str(&settings).map_err(|error| damaged(error.to_string()))?;
        let mut store = Self { numbers, restoring: true, missing: None };
        let solver = rebuild(settings, &mut store);
        store.missing.map_or(Ok(solver), |name| {
            Err(damaged(format!("`{name}` is missing or has the wrong length")))
        })
    }

    pub(crate) fn vector(&mut self, name: &str, values: &mut Vec<f64>) {
        if !self.restoring {
            self.numbers.insert(name.into(), values.clone());
        } else if let Some(stored) = self.numbers.remove(name) {
            *values = stored;
        } else {
            self.require(name, false);
        }
    }

    /// As `vector`, for one that older checkpoints lack. Returns whether it was there.
    pub(crate) fn optional_vector(&mut self, name: &str, values: &mut Vec<f64>) -> bool {
        let is_there = !self.restoring || self.numbers.contains_key(name);
        if is_there {
            self.vector(name, values);
        }
        is_there
    }

    /// Fails a restore unless `sound`, which says that what was read under `name` fits.
    pub(crate) fn require(&mut self, name: &str, sound: bool) {
        if !sound {
            self.missing.get_or_insert_with(|| name.into());
        }
    }

    pub(crate) fn number(&mut self, name: &str, value: &mut f64) {
        let mut values = vec![*value];
        self.vector(name, &mut values);
        self.require(name, values.len() == 1);
        *value = values.first().copied().unwrap_or_default();
    }

    pub(crate) fn count(&mut self, name: &str, count: &mut u64) {
        let mut value = *count as f64;
        self.number(name, &mut value);
        *count = value as u64;
    }

    pub(crate) fn flag(&mut self, name: &str, flag: &mut bool) {
        let mut value = f64::from(*flag);
        self.number(name, &mut value);
        *flag = value != 0.0;
    }

    /// Any small value, as the bytes of its JSON.
    pub(crate) fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) {
        let text = serde_json::to_vec(value).unwrap_or_default();
        let mut bytes: Vec<f64> = text.into_iter().map(f64::from).collect();
        self.vector(name, &mut bytes);
        match serde_json::from_slice(&bytes.iter().map(|&byte| byte as u8).collect::<Vec<_>>()) {
            Ok(stored) => *value = stored,
            Err(_) => self.require(name, false),
        }
    }
}
