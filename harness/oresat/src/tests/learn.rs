use std::time::Duration;

use batt_core::units::{amps, celsius, milliamp_hours, volts};

use super::seeded::seeded;
use super::support::TestCables;
use crate::bench::CutPoint;
use crate::card::Pack;
use crate::card::{Entry, History, Slot};
use crate::learn::{Address, Port, Prompts, refuse_fixture_thermistors};

use proptest::prelude::*;

#[tokio::test]
async fn learning_is_refused_while_the_fixture_stands_in_for_the_thermistors() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = TestCables::new(&[]).prepared(state.path()).await;
    bench.await_telemetry().await.unwrap();
    let (trial, follows, wait) = (celsius(40.0), celsius(4.0), Duration::from_secs(5));
    let refusal =
        refuse_fixture_thermistors(&mut bench, trial, follows, wait).await.unwrap_err().to_string();
    assert!(refusal.contains("pack 1's temperature follows the fixture"), "{refusal}");
}

#[tokio::test]
async fn live_cells_are_never_charged_past_8_2_volts() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = TestCables::new(&[]).bench(state.path(), |setup| setup.live_cells = true);
    bench.generic.connect().await.unwrap();
    assert!(bench.charge_to(volts(8.21), amps(1.0)).await.is_err());
    assert!(bench.charge_at(amps(1.0)).await.is_err());
    bench.charge_to(volts(8.2), amps(1.0)).await.unwrap();
}

#[tokio::test]
async fn a_cut_lands_on_its_half_word_or_inside_the_erase() {
    let entry = Entry::new([milliamp_hours(1000.0); 2], 0, 5);
    let page_after = async |entries: usize, point| {
        let state = tempfile::tempdir().unwrap();
        let mut bench = TestCables::new(&[]).prepared(state.path()).await;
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
    let tcp = |host: &str| Ok(Address { port: Port::Tcp(host.into(), 5025), channel: None });
    assert_eq!("TCP://psu.lab:5025".parse(), tcp("psu.lab"));
    assert_eq!(" [::1]:5025 ".parse(), tcp("::1"));
    let serial =
        |path: &str, baud, channel| Ok(Address { port: Port::Serial(path.into(), baud), channel });
    assert_eq!("/dev/ttyUSB0".parse(), serial("/dev/ttyUSB0", 9600, None));
    assert_eq!("/dev/ttyUSB0@19200#2".parse(), serial("/dev/ttyUSB0", 19200, Some(2)));
    assert_eq!("/dev/psu#1@9600".parse(), serial("/dev/psu#1", 9600, None));
    for bad in [
        "",
        "psu",
        ":5025",
        "psu:0",
        "psu:1#",
        "psu:1#0",
        "psu:1#CH1",
        "psu:65536",
        "http://psu:80",
        "/dev/ttyS0@fast",
    ] {
        assert!(bad.parse::<Address>().is_err(), "{bad}");
    }
}

#[test]
fn an_offer_in_zephyrs_log_stands_until_it_is_answered_and_a_bare_one_lapses() {
    let offer = "Write NV memory on MAX17205 for Pack 2 ? y/n? ";
    let logged =
        format!("[00:02:08.101,000] \x1b[0m<dbg> calib: prompt_nv_write: {offer}\x1b[0m\r\n");
    let later =
        "[00:02:08.900,000] \x1b[0m<inf> app_battery: Read Pack 1 data\x1b[0m\r\n".repeat(40);
    for split in 0..logged.len() {
        let mut prompts = Prompts::default();
        let taken = [&logged[..split], &(logged[split..].to_owned() + &later), &later];
        let offers: Vec<_> = taken.into_iter().filter_map(|text| prompts.take(text)).collect();
        assert_eq!(offers, [Pack::ALL[1]], "{split}");
    }
    let mut prompts = Prompts::default();
    prompts.take("<dbg> max17205_intf: NV writes remaining: 7\r\n");
    assert!(prompts.has_told_write_count);
    assert_eq!(Prompts::default().take(&format!("{offer}\r\n")), None);
    assert_eq!(Prompts::default().take(&format!("{logged}*** Booting Zephyr OS")), None);
}

#[test]
fn an_offer_is_counted_on_only_if_the_console_has_given_reason_to() {
    let mut prompts = Prompts::default();
    prompts.take("\0");
    assert!(prompts.doubt([7, 7]).unwrap().contains("silent"));
    prompts.take("booted\r\nMemory Upd");
    prompts.take("ate Masking of register");
    assert!(prompts.has_told_write_count);
    assert_eq!(prompts.doubt([2, 7]), None);
    assert!(prompts.doubt([1, 1]).unwrap().contains("pack 1 with one write left"));
    prompts.take("Write NV memory on MAX17205 for Pack 1 ? y/n? ");
    assert_eq!(prompts.doubt([1, 7]), None);
    assert!(prompts.doubt([1, 1]).unwrap().contains("pack 2 with one write left"));
    assert!(prompts.doubt([0, 7]).unwrap().contains("pack 1 with none"));
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn an_address_that_is_accepted_reads_back_as_it_is_shown(text in "(tcp://|/|\\[)?[a-c1é.:@\\]]{0,6}[:@][0-9]{0,5}(#[0-9]{0,3})?") {
        if let Ok(address) = text.parse::<Address>() {
            prop_assert_eq!(address.to_string().parse(), Ok(address));
        }
    }
}
