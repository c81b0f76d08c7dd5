//! The bench that a batt-hil test drives: links, card, measuring and records
