use std::time::Duration;

use proptest::prelude::*;

use super::support::{Cables, seeded};
use crate::learn::{Address, refuse_fixture_thermistors};
use crate::units::{amps, milliamp_hours, volts};
use crate::{CutPoint, Entry, History, Slot};

#[tokio::test]
async fn learning_is_refused_while_the_fixture_stands_in_for_the_thermistors() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = Cables::new(&[]).prepared(state.path()).await;
    bench.await_telemetry().await.unwrap();
    let refusal = refuse_fixture_thermistors(&mut bench).await.unwrap_err().to_string();
    assert!(refusal.contains("pack 1's temperature follows the fixture"), "{refusal}");
}

#[tokio::test]
async fn live_cells_are_never_charged_past_8_2_volts() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = Cables::new(&[]).bench(state.path(), |setup| setup.live_cells = true);
    bench.connect().await.unwrap();
    assert!(bench.charge_to(volts(8.21), amps(1.0)).await.is_err());
    assert!(bench.charge_at(amps(1.0)).await.is_err());
    bench.charge_to(volts(8.2), amps(1.0)).await.unwrap();
}

#[tokio::test]
async fn a_cut_lands_on_its_half_word_or_inside_the_erase() {
    let entry = Entry::new([milliamp_hours(1000.0); 2], 0, 5);
    let page_after = async |entries: usize, point| {
        let state = tempfile::tempdir().unwrap();
        let mut bench = Cables::new(&[]).prepared(state.path()).await;
        let page = (0..entries).fold(History::blank(), |page, _| page.with(entry));
        bench.plant_history(&page).await.unwrap();
        bench.power_cycle().await.unwrap();
        bench.await_telemetry().await.unwrap();
        bench.cut_power_in_store(point, Duration::from_secs(315)).await.unwrap();
        bench.power_on().await.unwrap();
        bench.read_history().await.unwrap()
    };
    for half_word in 0..7 {
        let page = page_after(1, CutPoint::AfterHalfWord { slot: 1, half_word }).await;
        let written = page.bytes()[14..].chunks(2).take_while(|bytes| *bytes != [0xFF; 2]);
        assert_eq!(written.count(), half_word + 1);
    }
    let page = page_after(History::SLOTS, CutPoint::InErase).await;
    assert!(page.slots().iter().all(|slot| matches!(slot, Slot::Damaged(_))));
}

#[test]
fn an_instrument_is_a_host_and_port_or_a_path() {
    let tcp = |host: &str| Ok(Address::Tcp(host.into(), 5025));
    assert_eq!("TCP://psu.lab:5025".parse(), tcp("psu.lab"));
    assert_eq!(" [::1]:5025 ".parse(), tcp("::1"));
    assert_eq!("/dev/ttyUSB0".parse(), Ok(Address::Serial("/dev/ttyUSB0".into(), 9600)));
    for bad in ["", "psu", ":5025", "psu:0", "psu:65536", "http://psu:80", "/dev/ttyS0@fast"] {
        assert!(bad.parse::<Address>().is_err(), "{bad}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn an_address_that_is_accepted_reads_back_as_it_is_shown(text in "(tcp://|/|\\[)?[a-c1é.:@\\]]{0,6}[:@][0-9]{0,5}") {
        if let Ok(address) = text.parse::<Address>() {
            prop_assert_eq!(address.to_string().parse(), Ok(address));
        }
    }
}
