//! Each thermistor over its range, as the plug's ADS1115 reads it through a pull-up.

use std::time::Duration;

use batt_bench::capability::Capability;
use batt_bench::plug::is_near;
use batt_core::{BenchError, Outcome};
use batt_protocol::{CELLS, Command, I2cBus, Thermistor, board};

use super::checker::Checker;

/// The least, the fixed resistor, the rheostat near each end, each step above it, and the most.
const OHMS: [u32; 8] =
    [1_000, 10_000, 30_000, 95_000, 120_000, 240_000, 360_000, board::MOST_THERMISTOR_OHMS as u32];
/// The rheostat's 1 %, the pull-up's and the steps' 0.1 %; the wiper, one code, and the wires.
const TOLERANCE: board::Error = (0.015, 150.0 + board::THERMISTOR_RETURN_OHMS);
/// How far OPD_PWR may move between two conversions, with the converter's own noise.
const NOISE_VOLTS: f64 = 1.2e-3;
/// OPD_PWR, and how far it may be from that.
const SUPPLY: (f64, board::Error) = (3.3, (0.05, 0.0));

const RESULT: u8 = 0;
const CONFIG: u8 = 1;
/// One conversion of input 0 against ground, on the 4.096 V range, at 128 a second, with no comparator.
const CONVERT: u16 = 0xC383;
const IS_IDLE: u16 = 1 << 15;
const VOLTS_PER_COUNT: f64 = 4.096 / 32_768.0;
const CONVERSION: Duration = Duration::from_millis(9);

impl Checker<'_, '_> {
    async fn register(&mut self, write: &[u8]) -> Outcome<u16> {
        let lost = |refusal| {
            BenchError::Wiring(format!(
                "the plug's converter has stopped answering ({refusal}): look at the backplane cable"
            ))
        };
        Ok(self.plug.converter(I2cBus::Opd, write).await?.map_err(lost)?)
    }

    async fn input_volts(&mut self, input: usize) -> Outcome<f64> {
        let [high, low] = (CONVERT | (input as u16) << 12).to_be_bytes();
        self.register(&[CONFIG, high, low]).await?;
        for _ in 0..3 {
            self.plug.wait(CONVERSION).await?;
            if self.register(&[CONFIG]).await? & IS_IDLE != 0 {
                return Ok(f64::from(self.register(&[RESULT]).await? as i16) * VOLTS_PER_COUNT);
            }
        }
        Err(BenchError::Wiring("the plug's converter never finishes: look at its U1".into()).into())
    }

    async fn set_thermistor(&mut self, channel: usize, state: Thermistor) -> Outcome {
        self.plug.command(Command::Thermistor(channel as u8 + 1, state)).await.map(drop)
    }

    pub(super) async fn check_thermistors(&mut self) -> Outcome {
        if !self.is_fitted(Capability::Thermistors, "thermistors") {
            return Ok(());
        }
        for channel in 0..CELLS {
            self.set_thermistor(channel, Thermistor::Open).await?;
        }
        for channel in 0..CELLS {
            let subject = format!("thermistor{}", channel + 1);
            match self.examine_thermistor(channel).await? {
                Ok(seen) => self.findings.judge(subject, true, seen, ""),
                Err((seen, fix)) => self.findings.judge(subject, false, seen, &fix),
            };
            self.set_thermistor(channel, Thermistor::Open).await?;
        }
        Ok(())
    }

    /// What was seen, and if it is wrong, where to look. The other three are open.
    async fn examine_thermistor(
        &mut self,
        channel: usize,
    ) -> Outcome<Result<String, (String, String)>> {
        let (wire, first) = (format!("THERM{}", channel + 1), 810 + 10 * channel);
        let wiring =
            format!("look at {wire} and its return in the thermistors' cable, and at U{first}");
        let open = self.input_volts(channel).await?;
        if !is_near(open, SUPPLY.0, SUPPLY.1) {
            return Ok(Err((
                format!("open, it has {open:.2} V on it, and not OPD_PWR's 3.3 V"),
                wiring,
            )));
        }
        // As a share of the open circuit's voltage, neither OPD_PWR nor the converter's gain matters.
        let ohms_at = |volts: f64| board::PLUG_PULL_UP_OHMS * volts / (open - volts).max(1e-4);
        let is_short = |volts| is_near(ohms_at(volts), 0.0, TOLERANCE);

        self.set_thermistor(channel, Thermistor::Short).await?;
        let shorted = self.input_volts(channel).await?;
        for other in (0..CELLS).filter(|&other| other != channel) {
            // One that is low whatever this channel does has a fault of its own.
            if self.input_volts(other).await? < open / 2.0 {
                self.set_thermistor(channel, Thermistor::Open).await?;
                if self.input_volts(other).await? > open / 2.0 {
                    let seen = format!("its short shows on THERM{}", other + 1);
                    return Ok(Err((
                        seen,
                        "they are crossed or joined in the thermistors' cable".into(),
                    )));
                }
                self.set_thermistor(channel, Thermistor::Short).await?;
            }
        }
        if !is_short(shorted) {
            return Ok(Err((format!("shorted, it still has {shorted:.2} V on it"), wiring)));
        }

        let mut worst: f64 = 0.0;
        for set in OHMS {
            self.set_thermistor(channel, Thermistor::Ohms(set)).await?;
            let (volts, set) = (self.input_volts(channel).await?, f64::from(set));
            let (ohms, pull_up) = (ohms_at(volts), board::PLUG_PULL_UP_OHMS);
            let noise = NOISE_VOLTS * (set + pull_up).powi(2) / (pull_up * open);
            if !is_near(ohms, set, (TOLERANCE.0, TOLERANCE.1 + noise)) {
                let seen = format!("set to {} kΩ, it is {:.2} kΩ", set / 1e3, ohms / 1e3);
                let fix = format!(
                    "look at its rheostat U{}, its selector U{first}, and R{first} to R{}",
                    first + 1,
                    first + 4
                );
                return Ok(Err((seen, fix)));
            }
            worst = worst.max((ohms / set - 1.0).abs() * f64::from(set >= pull_up));
        }
        let most = board::MOST_THERMISTOR_OHMS / 1e3;
        Ok(Ok(format!("open, short and 1 to {most} kΩ; within {:.1} % from 10 kΩ up", worst * 1e2)))
    }
}
