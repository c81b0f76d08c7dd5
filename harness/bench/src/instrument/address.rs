//! Where an instrument is.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;

const DEFAULT_BAUD: u32 = 9600;

/// A port, and after a `#` the channel, if one is named.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// How to reach the instrument.
    pub port: Port,
    /// From 1. Without it, the channel that is selected at the start is used throughout.
    pub channel: Option<u8>,
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        // A path may have a `#` of its own, and then more than a number follows it.
        let is_suffix = |(_, tail): &(&str, &str)| !tail.contains(['/', '@']);
        let Some((port, channel)) = text.rsplit_once('#').filter(is_suffix) else {
            return Ok(Self { port: text.parse()?, channel: None });
        };
        match channel.parse() {
            Ok(number @ 1..) => Ok(Self { port: port.parse()?, channel: Some(number) }),
            _ => Err(format!("`{channel}` is not a channel: write its number, as in psu:5025#2")),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.port.fmt(f)?;
        self.channel.map_or(Ok(()), |channel| write!(f, "#{channel}"))
    }
}

/// `HOST:PORT`, or a serial port's path with an optional `@BAUD`, or a usbtmc device's.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Port {
    /// A raw SCPI socket.
    Tcp(String, u16),
    /// A serial port, 8N1.
    Serial(PathBuf, u32),
    /// A device of Linux's driver for USB instruments. Its name begins with `usbtmc`.
    Usbtmc(PathBuf),
}

impl Port {
    /// With a relative path taken from this folder.
    pub fn from_folder(self, folder: &Path) -> Self {
        match self {
            Self::Serial(path, baud) => Self::Serial(folder.join(path), baud),
            Self::Usbtmc(path) => Self::Usbtmc(folder.join(path)),
            tcp => tcp,
        }
    }

    /// The same for any two that are one instrument.
    pub fn device(&self) -> String {
        match self {
            Self::Tcp(..) => self.to_string().to_lowercase(),
            Self::Serial(path, _) | Self::Usbtmc(path) => path.display().to_string(),
        }
    }

    /// Whether it can be a program on this machine: a loopback address, or a pty.
    pub fn could_be_a_mock(&self) -> bool {
        match self {
            Self::Tcp(host, _) => {
                host.eq_ignore_ascii_case("localhost")
                    || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
            }
            Self::Serial(path, _) | Self::Usbtmc(path) => {
                path.canonicalize().is_ok_and(|path| path.starts_with("/dev/pts"))
            }
        }
    }
}

impl FromStr for Port {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.starts_with(['/', '.']) {
            if text.rsplit('/').next().is_some_and(|name| name.starts_with("usbtmc")) {
                return Ok(Self::Usbtmc(text.into()));
            }
            let Some((path, baud)) = text.rsplit_once('@') else {
                return Ok(Self::Serial(text.into(), DEFAULT_BAUD));
            };
            let speed = baud.parse().ok().filter(|baud| (300..=4_000_000).contains(baud));
            return Ok(Self::Serial(
                path.into(),
                speed.ok_or(format!("`{baud}` is not a baud rate"))?,
            ));
        }
        let scheme = text.get(..6).filter(|scheme| scheme.eq_ignore_ascii_case("tcp://"));
        let parts = text[scheme.map_or(0, str::len)..].rsplit_once(':');
        let parsed = parts.and_then(|(host, port)| {
            let host = host.trim_start_matches('[').trim_end_matches(']');
            let sound = |c: char| c.is_ascii_alphanumeric() || ".-_:".contains(c);
            let port = port.parse().ok().filter(|&port| port != 0)?;
            (!host.is_empty() && !host.starts_with('.') && host.chars().all(sound))
                .then(|| Self::Tcp(host.into(), port))
        });
        parsed.ok_or_else(|| {
            "it should be HOST:PORT, or a serial port such as /dev/ttyUSB0@9600, or such as /dev/usbtmc0".into()
        })
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(host, port) if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp(host, port) => write!(f, "{host}:{port}"),
            Self::Serial(path, baud) => write!(f, "{}@{baud}", path.display()),
            Self::Usbtmc(path) => path.display().fmt(f),
        }
    }
}
