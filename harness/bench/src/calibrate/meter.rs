//! A SCPI meter, read while the fixture's watchdog goes on being fed.

use std::time::{Duration, Instant};

use batt_core::InputError;
use batt_core::input::suggestion;
use batt_protocol::board;

use super::Failure;
use super::fit::POINTS;
use super::procedure::steady_mean;
use crate::instrument::{Kind, Lines, Model, Port, Stream, error_code};
use crate::plug::Plug;

const PATIENCE: Duration = Duration::from_secs(3);
/// The longest that the fixture is left alone.
const GLANCE: Duration = Duration::from_millis(5);
const SAMPLES: usize = 5;
const LONGEST_ERROR_QUEUE: usize = 64;
/// What the error budget allows for the meter, as a fraction of its reading.
const BUDGETED: f64 = 50e-6;

pub struct Meter {
    model: Model,
    port: Port,
    stream: Stream,
}

impl Meter {
    /// One of our models by its name, or a file. It must be a meter that is good enough.
    pub fn model(name: &str) -> Result<Model, InputError> {
        let mut meters = Model::names();
        meters.retain(|name| Model::named(name).is_ok_and(|model| model.kind == Kind::Meter));
        let refused = |cause: String| Err(InputError::new("--meter", cause));
        let model = match Model::file_of(name) {
            _ if name.to_lowercase().ends_with(".toml") => Model::open(name.as_ref())?,
            Some(_) => Model::named(name)?,
            None => {
                return refused(format!("unknown model `{name}`; {}", suggestion(name, &meters)));
            }
        };
        let (error, volts) = (Self::error_of(&model), POINTS[1]);
        let budget = board::CELL_VOLTS_ERROR.0 * volts + board::CELL_VOLTS_ERROR.1;
        if model.kind != Kind::Meter {
            refused(format!("the {} is {}, and not a meter", model.name, model.kind.described()))
        } else if error > budget {
            refused(format!(
                "the {} may be {:.1} mV out at {volts} V, and a cell's whole budget is {:.1} mV",
                model.name,
                error * 1e3,
                budget * 1e3
            ))
        } else {
            Ok(model)
        }
    }

    /// In volts, at the highest point.
    fn error_of(model: &Model) -> f64 {
        let first = model.channels.first();
        first.map_or(f64::INFINITY, |channel| channel.voltage_reading.uncertainty(POINTS[1]))
    }

    /// What the operator must see to, since the model's file does not settle it.
    pub fn advice(model: Option<&Model>) -> Vec<String> {
        let need = format!(
            "The error budget needs a meter that is within {:.0} ppm at {} V",
            BUDGETED * 1e6,
            POINTS[1]
        );
        let Some(model) = model else { return vec![format!("{need}.")] };
        let promised = Self::error_of(model) / POINTS[1];
        let accuracy = (promised > BUDGETED).then(|| {
            format!(
                "{need}. The file for the {} promises {:.0} ppm over all its ranges, so check the \
                 data sheet for this one.",
                model.name,
                promised * 1e6
            )
        });
        let panel = model.check_first.as_ref().map(|task| format!("On the meter: {task}"));
        accuracy.into_iter().chain(panel).collect()
    }

    /// Connects, and sends nothing.
    pub fn open(model: Model, port: Port) -> Result<Self, Failure> {
        match Stream::open(&port, PATIENCE) {
            Ok(stream) => Ok(Self { model, port, stream }),
            Err(error) => Err(Failure::of_bench(format!(
                "the {} at {port} cannot be reached ({error}): check its cable and --address",
                model.name
            ))),
        }
    }

    fn trouble(&self, what: impl std::fmt::Display) -> Failure {
        Failure::of_bench(format!("the {} at {} {what}", self.model.name, self.port))
    }

    /// Sets it up, once it has said that it is the model named. Returns what it said.
    pub async fn prepare(&mut self, plug: &mut Plug) -> Result<String, Failure> {
        let identity = self.ask(plug, &Lines(vec!["*IDN?".into()])).await?;
        if !self.model.answers_to(&identity) {
            return Err(self.trouble(format!("says that it is `{identity}`: check --meter")));
        }
        let commands = self.model.commands.clone();
        if matches!(self.port, Port::Serial(..)) {
            self.send(plug, &commands.begin_serial).await?;
        }
        self.send(plug, &commands.begin).await?;
        // What others have left in its queue is not ours.
        for _ in 0..LONGEST_ERROR_QUEUE {
            if self.next_error(plug).await?.is_none() {
                break;
            }
        }
        self.send(plug, &commands.prepare).await?;
        match self.next_error(plug).await? {
            None => Ok(identity),
            Some(error) => Err(self.trouble(format!("refused a command, with `{error}`"))),
        }
    }

    async fn next_error(&mut self, plug: &mut Plug) -> Result<Option<String>, Failure> {
        let question = self.model.commands.error.lines.clone();
        if question.0.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.ask(plug, &question).await?).filter(|reply| error_code(reply) != Some(0)))
    }

    async fn send(&mut self, plug: &mut Plug, lines: &Lines) -> Result<(), Failure> {
        for line in lines.filled(1, 0.0) {
            plug.wait(self.model.pause).await?;
            let sent = self.stream.send(&(line + &self.model.line_end));
            sent.map_err(|error| self.trouble(format!("is lost ({error}): check its cable")))?;
        }
        Ok(())
    }

    async fn ask(&mut self, plug: &mut Plug, lines: &Lines) -> Result<String, Failure> {
        self.send(plug, lines).await?;
        let asked = Instant::now();
        while asked.elapsed() < PATIENCE {
            match self.stream.receive(GLANCE) {
                Ok(Some(reply)) => return Ok(reply),
                Ok(None) => plug.wait(Duration::from_millis(1)).await?,
                Err(error) => {
                    return Err(self.trouble(format!("is lost ({error}): check its cable")));
                }
            }
        }
        let question = lines.0.last().map_or("", String::as_str);
        Err(self.trouble(format!("did not answer `{question}`: check its cable and --address")))
    }

    /// The mean of a few readings, or why there is none.
    pub(super) async fn average(
        &mut self,
        plug: &mut Plug,
    ) -> Result<Result<f64, String>, Failure> {
        let (query, mut readings) = (self.model.commands.measure_voltage.clone(), Vec::new());
        for _ in 0..SAMPLES {
            plug.wait(self.model.refresh).await?;
            let reply = self.ask(plug, &query.lines).await?;
            match query.number_in(&reply) {
                Some(volts) => readings.push(volts),
                None => {
                    return Ok(Err(format!("the meter answers `{reply}`, which is no reading")));
                }
            }
        }
        Ok(steady_mean(&readings).map_err(|why| format!("the meter's {why}: see to its leads")))
    }
}
