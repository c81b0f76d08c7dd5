//! A card leaves as it came: saving its flash, putting it back, and recording what was done.

use std::fs;
use std::sync::Arc;
use std::time::Duration;

use batt_bench::image::{Image, ImageKind};
use batt_core::Verdict;
use batt_core::record::{Handling, TestRecord};

use super::support::TestCables;
use crate::bench::Custody;
use crate::card::chibios;
use crate::prelude::*;

use tempfile::{TempDir, tempdir};

/// A card that came with a firmware and a history of its own, on a rig.
struct Rig {
    cables: TestCables,
    state: TempDir,
    as_it_came: Vec<u8>,
}

fn page(capacity: f64) -> History {
    History::blank().with(Entry::new([milliamp_hours(capacity); 2], 1, 5))
}

/// A firmware that works, and differs from the reference in its first page and in its length.
fn own_image(filler: u8) -> Vec<u8> {
    let mut bytes = crate::card::reference_image(chibios(), &[]).unwrap().segments.remove(0).data;
    // A reserved vector.
    bytes[0x20] = filler;
    bytes.resize(0x9000, filler);
    bytes
}

impl Rig {
    fn new() -> Self {
        let cables = TestCables::new(&[]);
        let as_it_came = cables.inside.with(|twin| {
            twin.mcu().preload(chibios().application, &own_image(0x5A));
            twin.mcu().preload(chibios().data.start, page(1234.0).bytes());
            twin.mcu().preload(chibios().data.end - 4, b"mine");
            twin.mcu().flash().to_vec()
        });
        Self { cables, state: tempdir().unwrap(), as_it_came }
    }

    fn flash(&self) -> Vec<u8> {
        self.cables.inside.with(|twin| twin.mcu().flash().to_vec())
    }

    fn is_as_it_came(&self) -> bool {
        self.flash() == self.as_it_came && fs::read_dir(self.state.path()).unwrap().count() == 0
    }

    /// A bench whose image, the reference firmware, is only a tool.
    fn bench(&self) -> Bench {
        let mut bench = self.cables.bench(self.state.path(), |_| {});
        bench.custody = Custody::new(Some("C1".into()), true);
        bench
    }

    async fn powered(&self) -> Bench {
        let mut bench = self.bench();
        bench.generic.connect().await.unwrap();
        bench.power_up().await.unwrap();
        bench
    }

    async fn prepared(&self) -> Bench {
        let mut bench = self.bench();
        bench.prepare().await.unwrap();
        bench
    }

    /// What any command does first. Returns its notes.
    async fn next_command(&self) -> Vec<String> {
        let mut bench = self.powered().await;
        bench.receive_card().await.unwrap();
        bench.close(Ok(())).await.unwrap();
        bench.generic.notes
    }
}

#[tokio::test]
async fn however_a_test_ends_the_flash_is_as_it_came_after_the_next_command() {
    for ending in [None, Some(Ok(())), Some(Err(Stop::fail("a", "b"))), Some(Err(Stop::Aborted(2)))]
    {
        let (rig, is_orderly) =
            (Rig::new(), matches!(ending, Some(Ok(()) | Err(Stop::Fail { .. }))));
        let mut bench = rig.prepared().await;
        bench.plant_history(&page(100.0)).await.unwrap();
        bench.plant_history(&page(200.0)).await.unwrap();
        bench.power_off().await.unwrap();
        if let Some(outcome) = ending {
            _ = bench.close(outcome).await;
        }
        drop(bench);
        assert_eq!(rig.flash()[0x3F000..] == rig.as_it_came[0x3F000..], is_orderly);
        assert!(!rig.is_as_it_came());
        assert_eq!(rig.next_command().await.len(), if is_orderly { 1 } else { 2 });
        assert!(rig.is_as_it_came());
    }
}

#[tokio::test]
async fn what_firmware_stores_about_emulated_cells_is_undone_with_no_help_from_the_test() {
    let rig = Rig::new();
    let mut bench = rig.prepared().await;
    bench.wait(Duration::from_secs(301)).await.unwrap();
    assert_eq!(bench.read_history().await.unwrap().used(), 2);
    bench.close(Ok(())).await.unwrap();
    assert_eq!(rig.flash()[0x3F000..], rig.as_it_came[0x3F000..]);
}

#[tokio::test]
async fn a_kill_at_any_point_of_flashing_or_putting_back_loses_nothing() {
    let (rig, mut changed) = (Rig::new(), 0);
    for lines in (0..90).step_by(3) {
        let mut bench = rig.powered().await;
        let mut left = lines;
        // The fixture falls silent, so its watchdog cuts the card's power in mid-flash.
        rig.cables.edit_lines(move |line| {
            left -= i32::from(left > 0);
            (left > 0).then_some(line)
        });
        if bench.install().await.is_ok() {
            _ = bench.check_out(true).await;
        }
        drop(bench);
        rig.cables.meddle(Some);
        changed += usize::from(rig.flash() != rig.as_it_came);
        rig.cables.inside.with(|twin| twin.run_until(twin.now() + Duration::from_secs(1)));
        rig.next_command().await;
        assert!(rig.is_as_it_came(), "after {lines} lines");
    }
    assert!(changed >= 3, "{changed}");
}

#[tokio::test]
async fn a_tool_is_flashed_once_for_a_run_and_the_erases_are_counted() {
    let rig = Rig::new();
    let mut bench = rig.prepared().await;
    let size = bench.generic.mcu().unwrap().firmware.segments[0].data.len();
    assert_eq!(bench.generic.judge.handling.firmware_erases as usize, size.div_ceil(2048));
    bench.close(Ok(())).await.unwrap();
    let first_seen = bench.custody.first_seen.clone();
    drop(bench);

    let mut bench = rig.bench();
    bench.custody.first_seen = first_seen;
    bench.prepare().await.unwrap();
    bench.override_breaker().await.unwrap();
    bench.skip_clock(Duration::from_secs(10)).await.unwrap();
    bench.plant_history(&page(1.0)).await.unwrap();
    bench.close(Ok(())).await.unwrap();
    let Handling {
        firmware_erases,
        data_erases,
        clock_moves,
        pages_planted,
        breaker_overrides,
        halts,
        ..
    } = bench.generic.judge.handling;
    assert_eq!(
        [firmware_erases, data_erases, clock_moves, pages_planted, breaker_overrides],
        [0, 2, 1, 1, 1]
    );
    assert!(halts >= 2);
    drop(bench);

    rig.powered().await.check_out(true).await.unwrap();
    assert!(rig.is_as_it_came());
}

#[tokio::test]
async fn an_image_under_test_stays_and_is_not_undone_by_an_older_copy() {
    let rig = Rig::new();
    drop(rig.prepared().await);
    let image =
        Image::parse("new.bin", &own_image(0x11), chibios(), ImageKind::Application).unwrap();
    let mut bench = rig.cables.bench(rig.state.path(), |setup| setup.firmware = Arc::new(image));
    bench.prepare().await.unwrap();
    bench.close(Ok(())).await.unwrap();
    drop(bench);
    assert_eq!(rig.next_command().await, [""; 0]);
    assert_eq!(rig.flash()[..0x9000], own_image(0x11));
}

#[tokio::test]
async fn firmware_flashed_by_other_means_meanwhile_is_left_alone() {
    let rig = Rig::new();
    rig.prepared().await.close(Ok(())).await.unwrap();
    rig.cables.inside.with(|twin| twin.mcu().preload(chibios().application, &own_image(0x22)));
    assert!(rig.next_command().await[0].contains("flashed by other means"));
    assert_eq!(rig.flash()[..0x9000], own_image(0x22));
    assert_eq!(fs::read_dir(rig.state.path()).unwrap().count(), 1);
}

#[tokio::test]
async fn a_page_saved_as_raw_bytes_is_put_back_and_a_damaged_copy_is_not() {
    let rig = Rig::new();
    let id = rig.powered().await.receive_card().await.unwrap().mcu_id.unwrap();
    fs::write(rig.state.path().join(format!("{id}.history")), page(777.0).bytes()).unwrap();
    assert!(rig.next_command().await[0].contains("put back the history page"));
    assert_eq!(&rig.flash()[0x3F000..0x3F800], page(777.0).bytes());

    drop(rig.prepared().await);
    let (copy, before) = (rig.state.path().join(format!("{id}.firmware.hex")), rig.flash());
    let text = fs::read(&copy).unwrap();
    fs::write(&copy, &text[..text.len() / 2]).unwrap();
    let error = rig.powered().await.receive_card().await.unwrap_err().to_string();
    assert!(error.contains("own firmware is damaged") && rig.flash() == before, "{error}");
}

#[tokio::test]
async fn another_card_in_the_middle_of_a_run_is_refused_before_it_is_flashed() {
    let rig = Rig::new();
    let mut chips = rig.powered().await.receive_card().await.unwrap();
    chips.mcu_id = Some("another".into());
    let mut bench = rig.bench();
    bench.custody.first_seen = Some(chips);
    let error = bench.prepare().await.unwrap_err().to_string();
    assert!(
        error.contains("not the card that the run began with") && rig.is_as_it_came(),
        "{error}"
    );
}

#[tokio::test]
async fn a_failure_stands_when_the_bench_breaks_while_the_page_is_put_back() {
    let rig = Rig::new();
    let mut bench = rig.prepared().await;
    bench.plant_history(&page(1.0)).await.unwrap();
    let sent = rig.cables.sent.clone();
    sent.borrow_mut().clear();
    rig.cables
        .edit_lines(move |line| sent.borrow().iter().all(|s| !s.contains("safe")).then_some(line));
    let outcome = bench.close(Err(Stop::fail("a heartbeat", "none"))).await;
    let test = bench
        .generic
        .judge
        .write_up(TestRecord::new("t", None, &["R-1"], Verdict::Aborted), &outcome);
    assert_eq!((test.verdict, test.cut_short()), (Verdict::Fail, Some(Verdict::Error)));
    assert!(test.reason.unwrap().contains("expected a heartbeat, saw none; then"));
}
