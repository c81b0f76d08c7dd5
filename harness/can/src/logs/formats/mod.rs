//! One parser for each format. Those of text take a line at a time.

pub(super) mod asc;
pub(super) mod blf;
mod blf_objects;
pub(super) mod candump;
pub(super) mod csv;
mod entry;
mod fields;
pub(super) mod foreign;
pub(super) mod hex_lines;
pub(super) mod kiss;
pub(super) mod pcap;
mod pcap_links;
pub(super) mod raw;
pub(super) mod trc;

pub(super) use entry::{Binary, Entry, Parsed};
