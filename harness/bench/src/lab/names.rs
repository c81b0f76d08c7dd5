//! Gives serde a list of pairs whose first parts are written by their names.

use std::fmt::Display;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(super) fn serialize<K: Display, V: Serialize, S: Serializer>(
    pairs: &[(K, V)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(pairs.iter().map(|(key, value)| (key.to_string(), value)))
}

pub(super) fn deserialize<'de, K: FromStr, V: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<(K, V)>, D::Error> {
    let named = |(name, value): (String, V)| match name.parse() {
        Ok(key) => Ok((key, value)),
        Err(_) => Err(serde::de::Error::custom(format!("unknown name `{name}`"))),
    };
    Vec::deserialize(deserializer)?.into_iter().map(named).collect()
}
