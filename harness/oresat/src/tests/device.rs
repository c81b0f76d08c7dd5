use std::time::Duration;

use batt_bench::device::{MilBus, RemoteTerminal, Status, Terminal, Transport, Wiring};
use batt_core::Outcome;
use batt_core::units::{Unit, volts};

use super::seeded::seeded;
use super::support::TestCables;

use proptest::prelude::*;

const DEVICE: (&str, &[Terminal]) = (
    "box",
    &[
        Terminal::output("supply", Unit::Volt, [0.0, 12.0, 15.0], "aux1"),
        Terminal::input("current", Unit::Ampere, "-aux1.i"),
        Terminal::signal("alarm", "in1"),
    ],
);

/// Gives one reply to everything, and keeps what it was sent.
struct Script(Vec<u16>, Vec<u16>);

impl Transport for Script {
    async fn transfer(
        &mut self,
        _: MilBus,
        message: &[u16],
        then: Option<(Duration, u16)>,
    ) -> Outcome<Vec<u16>> {
        self.1 = message.iter().copied().chain(then.map(|(_, command)| command)).collect();
        Ok(self.0.clone())
    }
}

#[tokio::test]
async fn command_and_status_words_are_laid_out_as_the_standard_says() {
    let (terminal, bus) =
        (RemoteTerminal { address: 5, bus: MilBus::A }, &mut Script(vec![0x2800], vec![]));
    assert_eq!(terminal.write(bus, 15, &[0x0400, 0]).await.unwrap(), Some(Status::CLEAR));
    assert_eq!(bus.1, [0b0010_1001_1110_0010, 0x0400, 0]);
    terminal.mode_code(bus, 8).await.unwrap();
    assert_eq!(bus.1, [0x2C08]);
    assert!(terminal.broadcast(bus, 17, &[7]).await.unwrap());
    assert_eq!(bus.1, [0xFA21, 7]);

    // Thirty-two words are asked for as zero, and a short, flagged or foreign reply is a failure.
    let short = terminal.write_then_read(bus, (20, 0xAAAA), Duration::ZERO, (20, 32)).await;
    assert!(short.is_err() && bus.1 == [0x2A81, 0xAAAA, 0x2E80]);
    for (reply, sound) in [
        (vec![0x2800, 9], true),
        (vec![0x2C00, 9], false),
        (vec![0x3000, 9], false),
        (vec![], false),
    ] {
        bus.0 = reply;
        assert_eq!(terminal.read(bus, 21, 1).await.ok(), sound.then(|| vec![9]));
    }
}

#[tokio::test]
async fn our_own_board_says_that_it_has_no_auxiliary_channels() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = TestCables::new(&[])
        .bench(state.path(), |setup| setup.wiring = Some(Wiring::of_twin(DEVICE).unwrap()));
    let refusal = bench.generic.prepare_device().await.unwrap_err().to_string();
    assert!(
        refusal.contains("`read aux1.i` was refused: this fixture has no such channel"),
        "{refusal}"
    );
    for wrong in [15.1, -0.1, f64::NAN] {
        assert!(
            bench
                .set("supply", volts(wrong))
                .await
                .unwrap_err()
                .to_string()
                .contains("takes 0 V to 15 V")
        );
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_wiring_is_taken_only_if_each_terminal_has_a_channel_that_suits_it(
        supply in "(aux|cell|in|AUX)[0-9]{1,2}",
        current in "-?(aux|cell|pack)[0-9]\\.[vi]",
        alarm in "(in|aux)[0-9]|vbusp",
    ) {
        let suits = (1..=12).any(|n| supply.to_lowercase() == format!("aux{n}"))
            && ((1..=8).any(|n| current.ends_with(&format!("aux{n}.i"))) || (1..=2).any(|n| current.ends_with(&format!("pack{n}.i"))))
            && ["in1", "in2", "in3", "in4", "vbusp"].contains(&alarm.as_str());
        let wiring = Wiring::new(DEVICE, [("supply", &*supply), ("current", &current), ("ALARM", &alarm)]);
        prop_assert_eq!(wiring.is_ok(), suits);
    }
}
