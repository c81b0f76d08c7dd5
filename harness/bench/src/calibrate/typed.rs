//! A meter's reading, as a person types it.

use batt_core::units::Unit;

/// The last digit must be worth no more than this, in volts.
const COARSEST: f64 = 1e-4;

/// Reads `2.50012`, `2,50012 V`, `2500.12 mV`, `+2.50012E+00` or `2.500 12 VDC`.
pub fn parse_volts(typed: &str) -> Result<f64, String> {
    let typed = typed.trim();
    let not_one = || format!("`{typed}` is not a reading: write one like 2.50012, or 2500.12 mV");
    let text = typed.to_ascii_lowercase().replace('\u{2212}', "-").replace(',', ".");
    if text.matches('.').count() > 1 {
        return Err(format!(
            "`{typed}` has more than one point or comma: write one reading, with only its decimal mark"
        ));
    }
    let text = text.strip_suffix("dc").unwrap_or(&text).trim_end();
    // A meter's display groups its decimals. A space before the mark may be a slip for the mark itself.
    let (whole, rest) = text.split_once('.').unwrap_or((text, ""));
    let rest: String = rest.split_whitespace().collect();
    let mark = if text.contains('.') { "." } else { "" };
    let volts = Unit::Volt.parse(&format!("{whole}{mark}{rest}")).map_err(|_| not_one())?;
    // What the same digits would be worth if all were 0 but a last 1.
    let decimals = rest.bytes().take_while(u8::is_ascii_digit).count();
    let scale = if mark.is_empty() {
        whole.trim_start_matches(|c| "+-0123456789".contains(c))
    } else {
        &rest[decimals..]
    };
    let step = Unit::Volt.parse(&format!("1{scale}")).map_err(|_| not_one())?
        / 10_f64.powf(decimals as f64);
    if step > COARSEST * 1.01 && volts.abs() < 100.0 {
        return Err(format!(
            "`{typed}` has too few digits: give all that the meter shows, even zeros, to 0.1 mV at least"
        ));
    }
    Ok(volts)
}
