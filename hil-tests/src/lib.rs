//! The OreSat battery card's test suite and the batt-hil runner
